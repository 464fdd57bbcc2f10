"""The review page: labels, suspicious answers and the history. It changes things only through the API."""

from functools import partial
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field, field_validator

from app.pages.rendering import render
from app.services.history import history
from app.services.review import RowFilter, Source, review_rows
from app.services.state import State
from app.views import preview_of
from app.web.dependencies import Annotator, Wired
from app.wiring import Services

router = APIRouter()

PAGE_SIZE = 50


class Choices(BaseModel):
    tab: Literal["labels", "suspects", "history"] = "labels"
    page: int = Field(1, ge=1)
    class_id: int | None = None
    source: Source | None = None
    min_percent: float | None = Field(None, ge=0, le=100)
    max_percent: float | None = Field(None, ge=0, le=100)
    region: str | None = None

    @field_validator("class_id", "source", "min_percent", "max_percent", "region", mode="before")
    @classmethod
    def _blank_is_any(cls, value: Any) -> Any:
        return None if value == "" else value

    @property
    def row_filter(self) -> RowFilter:
        least, most = (None if end is None else end / 100 for end in (self.min_percent, self.max_percent))
        return RowFilter(self.class_id, self.source, least, most, self.region)

    def query(self, **changes: Any) -> str:
        return "?" + urlencode(self.model_copy(update=changes).model_dump(exclude_defaults=True), safe=",")


@router.get("/sessions/{session_id}/review")
def review_page(
    request: Request,
    services: Wired,
    annotator: Annotator,
    session_id: str,
    choices: Annotated[Choices, Query()],
) -> Response:
    state, total, items = _listing(services, session_id, choices)
    last_page = max(1, -(-total // PAGE_SIZE))
    if choices.page > last_page:  # its rows have just been dealt with
        choices.page = last_page
        state, total, items = _listing(services, session_id, choices)
    return render(
        request,
        "review/page.html",
        state=state,
        annotator=annotator,
        choices=choices,
        filtered=choices.row_filter != RowFilter(),
        labelled=choices.tab == "labels" and any(services.sessions.labels(session_id).counts.values()),
        total=total,
        items=items,
        offset=(choices.page - 1) * PAGE_SIZE,
        last_page=last_page,
        last_action=state.ledger.last_action(annotator),
        preview_of=partial(preview_of, state.prepared.rows),
    )


def _listing(services: Services, session_id: str, choices: Choices) -> tuple[State, int, list[Any]]:
    offset = (choices.page - 1) * PAGE_SIZE
    if choices.tab == "labels":
        labels = services.sessions.labels(session_id)
        found = review_rows(labels, choices.row_filter, offset, PAGE_SIZE)
        return labels.state, found.total, found.rows
    state = services.sessions.state(session_id)
    if choices.tab == "history":
        lines = history(state, offset, PAGE_SIZE)
        return state, lines.total, lines.entries
    suspects = sorted(services.trust.suspects(session_id), key=lambda s: s.row in state.ledger.reaffirmed)
    return state, len(suspects), suspects[offset : offset + PAGE_SIZE]
