"""Routes that search for rows, and that say whether enough members of a class have been found."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import Field

from app.api.schemas import ClassName, Reply
from app.services.search import queries
from app.services.search.results import search
from app.session import finding
from app.web.dependencies import Annotator, Wired

router = APIRouter(prefix="/sessions/{session_id}", tags=["Search"])
finding_router = APIRouter(prefix="/sessions/{session_id}", tags=["Finding every member"])
Target = Annotated[float | None, Query(gt=0, le=1, description="The session's `recall_target` by default.")]


class SearchResult(Reply):
    row: int
    match: queries.Match = Field(description="Why the row was found.")
    label: ClassName
    source: Literal["answered", "propagated"] | None
    confidence: float | None
    withheld: bool = Field(description="The label is hidden, for an audit or a second answer.")


class SearchResults(Reply):
    rows: list[SearchResult]
    more: bool = Field(description="A larger limit would give more rows.")


@router.get("/search")
def search_rows(
    session_id: str,
    annotator: Annotator,
    services: Wired,
    q: Annotated[
        str | None, Query(max_length=queries.MAX_QUERY, description="Words, an ID, a file or a row's number.")
    ] = None,
    like: Annotated[int | None, Query(description="A row, to find others like it.")] = None,
    column: Annotated[str | None, Query(description="Only here. Numbers take 40, >40 or 30..40.")] = None,
    meaning: Annotated[bool, Query(description="Rank texts by their likeness to q.")] = False,
    limit: Annotated[int, Query(ge=1, le=queries.MAX_RESULTS)] = 20,
) -> SearchResults:
    """Rows, best first. Give either q or like."""
    query = queries.Query(q, like, column, meaning)
    return SearchResults.model_validate(search(services.sessions, session_id, annotator, query, limit))


class RecallReply(Reply):
    """Copies of a row count once."""

    target: float
    found: int = Field(description="Rows answered with the class sought, also if that is in dispute.")
    can_stop: bool = Field(description="The target share of the members is found, with 95% confidence.")
    read: int
    unread: int
    skipped: int = Field(description="Each counts as a missed member until it is answered.")
    to_read: int = Field(
        description="Further questions, if neither they nor skipped rows are members. Exact once `at_random`."
    )
    at_random: bool = Field(description="Finds have dried up, so the questions are drawn at random.")
    found_at: list[int] = Field(description="For each member, the rows read when it was found.")


@finding_router.get("/recall")
def get_recall(session_id: str, services: Wired, target: Target = None) -> RecallReply:
    """Whether the search for the class sought can stop. It may be asked after every answer."""
    return RecallReply.model_validate(finding.recall(services.sessions.state(session_id), target))
