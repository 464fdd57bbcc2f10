"""The screenful that the Label page shows, and the query that narrows it."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field, field_validator

from app.pages.rendering import render
from app.services.labelling.checking import outlook
from app.services.review.rows import RowFilter, Source
from app.views.columns import columns_of
from app.views.kinds import preview_of
from app.web.dependencies import Annotator, Wired

router = APIRouter()
COLUMNS = 14  # shown of a table until the user picks some


class ScreenfulQuery(BaseModel):
    class_id: int | None = None
    source: Source | None = None
    min_percent: float | None = Field(None, ge=0, le=100)
    max_percent: float | None = Field(None, ge=0, le=100)
    max_confidence: float | None = Field(None, ge=0, le=1)  # unrounded, for links that LAND writes
    uncertified: float | None = Field(None, gt=0, lt=1)  # an accuracy, whose certified rows are left out
    region: str | None = None
    columns: list[int] = []

    @field_validator("class_id", "source", "min_percent", "max_percent", "region", mode="before")
    @classmethod
    def _blank_is_any(cls, value: Any) -> Any:
        return None if value == "" else value

    @property
    def row_filter(self) -> RowFilter:
        least, most = (None if end is None else end / 100 for end in (self.min_percent, self.max_percent))
        most = most if self.max_confidence is None else self.max_confidence
        return RowFilter(self.class_id, self.source, least, most, self.region)


FromQuery = Annotated[ScreenfulQuery, Query()]


@router.get("/sessions/{session_id}/check")
def check_page(request: Request, services: Wired, session_id: str, choices: FromQuery) -> Response:
    """The grid is fetched afterwards, once the browser has sent any confirmation that it still holds."""
    state = services.sessions.state(session_id)
    columns = columns_of(state.prepared.rows, choices.columns, COLUMNS)
    return render(request, "check/page.html", state=state, choices=choices, columns=columns)


@router.get("/fragments/sessions/{session_id}/screenful")
def screenful_fragment(
    request: Request, services: Wired, annotator: Annotator, session_id: str, choices: FromQuery
) -> Response:
    claims = services.audits.claims(session_id)
    wanted = replace(choices.row_filter, unseen=not claims.rows.propagated)
    if choices.uncertified is not None and claims.audit and claims.audit.stands:
        wanted = replace(wanted, without=~claims.certified(choices.uncertified).rest.rows, unseen=True)
    batch = services.checking.next(session_id, annotator, None, wanted)
    labels = services.sessions.labels(session_id)
    state = labels.state
    return render(
        request,
        "check/screenful.html",
        state=state,
        batch=batch,
        choices=choices,
        filtered=choices.row_filter != RowFilter() or choices.uncertified is not None,
        labelled=any(labels.counts.values()),
        outlook=outlook(labels, wanted),
        last_action=state.ledger.last_action(annotator),
        preview_of=partial(preview_of, state.prepared.rows),
        columns=columns_of(state.prepared.rows, choices.columns, COLUMNS),
    )
