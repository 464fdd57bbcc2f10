"""Routes for all the rows that pass a filter: counting them, and labelling them in one step."""

from typing import Annotated, Literal, Self

from fastapi import APIRouter, Query
from pydantic import Field, model_validator

from app.api.answers import Action
from app.api.schemas import Body, Reply, Text
from app.services.explore import selection
from app.services.explore.filters import Filter, matches
from app.services.review.rows import MAX_PAGE
from app.web.dependencies import Annotator, Visiting, Wired

router = APIRouter(prefix="/sessions/{session_id}", tags=["Review"])


class PagedFilter(Filter):
    offset: int = Field(0, ge=0)
    limit: int = Field(100, ge=1, le=MAX_PAGE)


class Selection(Reply):
    total: int = Field(description="The rows that pass the filter, less those `withheld`.")
    withheld: int = Field(description="The rows left out because an open audit is waiting for them.")
    fingerprint: str = Field(description="Stands for these rows and their labels.")
    rows: list[int] = Field(description="The best match first, or else in ascending order.")


class Settlement(Body):
    fingerprint: str = Field(description="From `GET /selection`. If the rows have changed, the reply is 409.")
    label: Text | None = None
    class_id: int | None = None
    action: Literal["confirm", "junk", "bring_back"] | None = Field(
        None, description="Instead of a class. `confirm` gives each row the label that it shows."
    )

    @model_validator(mode="after")
    def _has_one_effect(self) -> Self:
        if [self.label, self.class_id, self.action].count(None) != 2:
            raise ValueError("give one of label, class_id and action")
        return self


class Settled(Action):
    changed: int
    summary: str = Field(description="What was done, in words.")


@router.get("/selection")
def get_selection(
    session_id: str, annotator: Annotator, services: Wired, wanted: Annotated[PagedFilter, Query()]
) -> Selection:
    """The rows that pass all the parts of a filter, as on the Explore page."""
    found = matches(services.sessions, session_id, annotator, wanted)
    rows = found.rows[found.selectable[found.rows]]
    return Selection(
        total=len(rows),
        withheld=len(found.rows) - len(rows),
        fingerprint=selection.fingerprint(found),
        rows=rows[wanted.offset : wanted.offset + wanted.limit].tolist(),
    )


@router.post("/selection")
def settle_selection(
    session_id: str,
    body: Settlement,
    annotator: Annotator,
    visitor: Visiting,
    services: Wired,
    wanted: Annotated[Filter, Query()],
) -> Settled:
    """Label all the rows that pass the filter: one step of undo, outside the budget, and safe to repeat."""
    found = matches(services.sessions, session_id, annotator, wanted)
    label = body.label or "" if body.class_id is None else body.class_id
    effect: selection.Effect = body.action or "label"
    return Settled.model_validate(
        selection.settle(
            services.sessions, annotator, found, body.fingerprint, effect, label, admin=visitor.admin
        )
    )
