"""Routes for checking rows by the screenful."""

from typing import Self

from fastapi import APIRouter, Response
from pydantic import Field, model_validator

from app.api.answers import Answer, Changed
from app.api.schemas import Body, Reply, Text
from app.services.labelling.checking import MAX_SIZE
from app.services.review.rows import RowFilter
from app.web.checking import Checks
from app.web.dependencies import Annotator

router = APIRouter(prefix="/sessions/{session_id}", tags=["Screenfuls"])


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
    session_id: str, annotator: Annotator, checks: Checks, body: BatchWanted | None = None
) -> Batch | Response:
    """Rows that LAND believes are one class. Each stays until it is answered, skipped or marked as odd."""
    size, ceiling = (body.size, body.max_confidence) if body else (None, None)
    batch = checks.next(session_id, annotator, size, RowFilter(max_confidence=ceiling))
    if batch is None:
        return Response(status_code=204)
    return Batch(label=batch.label.name, class_id=batch.label.id, rows=batch.rows)


@router.post("/batches")
def settle_batch(session_id: str, body: CheckedBatch, annotator: Annotator, checks: Checks) -> SettledBatch:
    """Confirm a screenful and mark its odd ones out, as one step of undo. It is safe to send twice."""
    odd = {one.row: one.label if one.class_id is None else one.class_id for one in body.odd}
    return SettledBatch.model_validate(checks.settle(session_id, annotator, body.chosen, body.rows, odd))
