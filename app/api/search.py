"""The route that finds rows."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import Field

from app.api.review import ClassName
from app.api.schemas import Reply
from app.services.search import queries
from app.services.search.results import search
from app.web.dependencies import Annotator, Wired

router = APIRouter(prefix="/sessions/{session_id}", tags=["Search"])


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
