"""Routes for going over labels and past answers."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import Field

from app.api.answers import Action
from app.api.schemas import ClassName, Limit, Offset, Reply
from app.services.review.history import Standing, history
from app.services.review.rows import RowFilter, Source, review_rows
from app.web.dependencies import Annotator, Visiting, Wired

router = APIRouter(prefix="/sessions/{session_id}", tags=["Review"])

Share = Annotated[float | None, Query(ge=0, le=1)]


class ReviewRow(Reply):
    row: int
    label: ClassName
    source: Literal["answered", "propagated"] | None
    confidence: float | None
    skipped: bool
    aside: bool = Field(description="Such rows are listed only with `source=aside`.")
    machine: bool = Field(description="Only a machine has answered it.")


class ReviewPage(Reply):
    total: int = Field(description="The rows that pass the filter.")
    withheld: int = Field(description="The rows left out because an open audit is waiting for them.")
    rows: list[ReviewRow]


class HistoryLine(Reply):
    id: int
    action_id: int
    row: int
    kind: Literal["answer", "skip", "audit", "imported", "ruling", "odd", "aside"]
    via: str | None = Field(description="How it came, such as `grid`, `paint`, `selection` or `machine`.")
    label: ClassName = Field(
        description="Null for a skip, an odd one out or junk, or if the class has been deleted."
    )
    annotator: str
    created_at: datetime
    status: Standing
    taken_back_by: str | None
    taken_back_at: datetime | None


class HistoryPage(Reply):
    total: int
    entries: list[HistoryLine]


@router.get("/labels")
def list_labels(
    session_id: str,
    services: Wired,
    class_id: int | None = None,
    source: Source | None = None,
    min_confidence: Share = None,
    max_confidence: Share = None,
    region: Annotated[str | None, Query(description="A polygon on the map: x1,y1,x2,y2,...")] = None,
    offset: Offset = 0,
    limit: Limit = 100,
) -> ReviewPage:
    """Rows with their labels, least confident first."""
    wanted = RowFilter(class_id, source, min_confidence, max_confidence, region)
    return ReviewPage.model_validate(review_rows(services.sessions.labels(session_id), wanted, offset, limit))


@router.get("/history")
def list_history(
    session_id: str, services: Wired, row: int | None = None, offset: Offset = 0, limit: Limit = 100
) -> HistoryPage:
    """Every answer and skip, newest first."""
    return HistoryPage.model_validate(history(services.sessions.state(session_id), offset, limit, row))


@router.delete("/history/{entry_id}")
def take_back(
    session_id: str,
    entry_id: int,
    annotator: Annotator,
    visitor: Visiting,
    services: Wired,
    together: Annotated[bool, Query(description="With the rest of its screenful or painted area.")] = False,
) -> Action:
    """Take back an entry: one's own, or as an administrator anyone's. The history says who took it back."""
    taken = services.answers.take_back(
        session_id, annotator, entry_id, admin=visitor.admin, together=together
    )
    return Action(action_id=taken)
