"""The route that paints an area of a scene."""

from typing import Annotated, Self

from fastapi import APIRouter
from pydantic import Field, model_validator

from app.api.answers import Action
from app.api.schemas import Body, Text
from app.services.labelling import painting
from app.web.dependencies import Annotator, Wired

router = APIRouter(prefix="/sessions/{session_id}", tags=["Painting"])

Place = Annotated[list[float], Field(min_length=2, max_length=2, description="x and y, from the top left.")]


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


@router.post("/paint")
def paint(session_id: str, body: Paint, annotator: Annotator, services: Wired) -> Painted:
    """Answer every pixel of an area: one step of undo, outside the budget, and safe to repeat."""
    drawing = painting.Drawing(body.outline or body.stroke or [], None if body.outline else body.radius)
    if body.erase:
        return Painted.model_validate(painting.erase(services.sessions, session_id, annotator, drawing))
    label = body.label or "" if body.class_id is None else body.class_id
    return Painted.model_validate(painting.paint(services.sessions, session_id, annotator, drawing, label))
