"""Routes that settle many rows in one step: screenfuls, painting a scene, and setting rows aside."""

from typing import Annotated, Self

from fastapi import APIRouter, Response
from pydantic import Field, model_validator

from app.api.answers import Action, Answer, Changed, RowChanged
from app.api.schemas import Body, Limit, Offset, Reply, Text
from app.services.labelling import aside, painting
from app.services.labelling.checking import MAX_SIZE
from app.services.review.rows import RowFilter
from app.web.dependencies import Annotator, Visiting, Wired

router = APIRouter(prefix="/sessions/{session_id}", tags=["Screenfuls"])
painting_router = APIRouter(prefix="/sessions/{session_id}", tags=["Painting"])
Place = Annotated[list[float], Field(min_length=2, max_length=2, description="x and y, from the top left.")]
aside_router = APIRouter(prefix="/sessions/{session_id}", tags=["Setting rows aside"])


class BatchWanted(Body):
    size: int | None = Field(
        None, ge=1, le=MAX_SIZE, description="Without it, up to 24 that are worth a look."
    )
    max_confidence: float | None = Field(None, ge=0, le=1, description="Leave out rows that are surer.")


class Batch(Reply):
    label: str
    class_id: int
    rows: list[int]


class OddOne(Body):
    """Without a class, it is asked about singly."""

    row: int
    label: Text | None = None
    class_id: int | None = None

    @model_validator(mode="after")
    def _names_at_most_one_class(self) -> Self:
        if self.label is not None and self.class_id is not None:
            raise ValueError("give a label or a class_id, but not both")
        return self


class CheckedBatch(Answer):
    rows: list[int] = Field(max_length=MAX_SIZE, description="The rows confirmed as that class.")
    odd: list[OddOne] = Field([], max_length=MAX_SIZE)

    @model_validator(mode="after")
    def _names_each_row_once(self) -> Self:
        rows = [*self.rows, *(one.row for one in self.odd)]
        if not rows or len(set(rows)) < len(rows):
            raise ValueError("give one or more rows, and each only once, as confirmed or as odd")
        return self


class SettledBatch(Changed):
    kept: list[int] = Field(description="Confirmed rows that keep an answer of another class.")


@router.post("/next-batch", response_model=Batch, responses={204: {"description": "No row is left."}})
def next_batch(
    session_id: str, annotator: Annotator, services: Wired, body: BatchWanted | None = None
) -> Batch | Response:
    """Rows that LAND believes are one class. Each stays until it is answered, skipped or marked as odd."""
    size, ceiling = (body.size, body.max_confidence) if body else (None, None)
    batch = services.checking.next(session_id, annotator, size, RowFilter(max_confidence=ceiling))
    if batch is None:
        return Response(status_code=204)
    return Batch(label=batch.label.name, class_id=batch.label.id, rows=batch.rows)


@router.post("/batches")
def settle_batch(session_id: str, body: CheckedBatch, annotator: Annotator, services: Wired) -> SettledBatch:
    """Confirm a screenful and mark its odd ones out, as one step of undo. It is safe to send twice."""
    odd = {one.row: one.label if one.class_id is None else one.class_id for one in body.odd}
    return SettledBatch.model_validate(
        services.checking.settle(session_id, annotator, body.chosen, body.rows, odd)
    )


class Paint(Body):
    """An outline or a stroke, with a label, a class_id or erase."""

    outline: list[Place] | None = Field(None, min_length=3, max_length=painting.MAX_PLACES)
    stroke: list[Place] | None = Field(None, min_length=1, max_length=painting.MAX_PLACES)
    radius: float = Field(1, ge=0.5, le=painting.MAX_RADIUS, description="Of the stroke's brush, in pixels.")
    label: Text | None = None
    class_id: int | None = None
    erase: bool = Field(False, description="Take back one's own paint in the area.")

    @model_validator(mode="after")
    def _one_area_and_one_effect(self) -> Self:
        if (self.outline is None) == (self.stroke is None):
            raise ValueError("give either an outline or a stroke")
        if (self.label is not None) + (self.class_id is not None) + self.erase != 1:
            raise ValueError("give one of label, class_id and erase")
        return self


class Painted(Action):
    changed: int = Field(description="The pixels that were painted or erased.")
    kept: int = Field(description="The pixels left alone, such as junk and those answered singly.")


@painting_router.post("/paint")
def paint(session_id: str, body: Paint, annotator: Annotator, services: Wired) -> Painted:
    """Answer every pixel of an area: one step of undo, outside the budget, and safe to repeat."""
    drawing = painting.Drawing(body.outline or body.stroke or [], None if body.outline else body.radius)
    if body.erase:
        return Painted.model_validate(painting.erase(services.sessions, session_id, annotator, drawing))
    label = body.label or "" if body.class_id is None else body.class_id
    return Painted.model_validate(painting.paint(services.sessions, session_id, annotator, drawing, label))


class ManyRows(Body):
    rows: list[int] = Field(min_length=1, max_length=aside.MAX_ROWS)
    aside: bool = Field(True, description="False brings the rows back.")


class RowsAside(Reply):
    total: int
    rows: list[int]


@aside_router.get("/aside")
def list_aside(session_id: str, services: Wired, offset: Offset = 0, limit: Limit = 100) -> RowsAside:
    """The rows that are set aside, in ascending order."""
    rows = sorted(services.sessions.state(session_id).ledger.aside)
    return RowsAside(total=len(rows), rows=rows[offset : offset + limit])


@aside_router.put("/aside/{row}")
def put_aside(
    session_id: str, row: int, annotator: Annotator, visitor: Visiting, services: Wired
) -> RowChanged:
    """Set a row aside as junk: it gets no label, teaches nothing and is not asked about."""
    outcome = aside.set_aside(services.sessions, session_id, annotator, [row], admin=visitor.admin)
    return RowChanged.model_validate({"row": row, **outcome._asdict()})


@aside_router.delete("/aside/{row}")
def delete_aside(session_id: str, row: int, annotator: Annotator, services: Wired) -> Action:
    """Bring a row back, with any answer that it had."""
    return Action(action_id=aside.bring_back(services.sessions, session_id, annotator, [row]))


@aside_router.post("/aside")
def post_aside(
    session_id: str, body: ManyRows, annotator: Annotator, visitor: Visiting, services: Wired
) -> Changed:
    """Set several rows aside, or bring them back, as one step of undo: all of them, or none."""
    if not body.aside:
        return Changed(action_id=aside.bring_back(services.sessions, session_id, annotator, body.rows))
    outcome = aside.set_aside(services.sessions, session_id, annotator, body.rows, admin=visitor.admin)
    return Changed.model_validate(outcome)


@aside_router.delete("/study-area")
def delete_study_area(session_id: str, annotator: Annotator, services: Wired) -> Action:
    """Bring back the pixels outside a scene's study area, as one step of undo."""
    return Action(action_id=aside.remove_study_area(services.sessions, session_id, annotator))
