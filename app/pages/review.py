"""The review page, the page that checks rows by the screenful, and the grid that both show."""

from functools import partial
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel, Field, field_validator

from app.pages.rendering import render
from app.services.review.history import folded_history, history
from app.services.review.rows import RowFilter, Source, review_rows
from app.session.state import State
from app.views.columns import column_order, columns_of
from app.views.kinds import preview_of, view_of
from app.web.dependencies import Annotator, Wired
from app.wiring import Services

router = APIRouter()
PAGE_SIZE = 50
LIST_COLUMNS, GRID_COLUMNS = 7, 14  # shown of a table until the user picks some


class ReviewQuery(BaseModel):
    tab: Literal["labels", "grid", "suspects", "history"] = "labels"
    page: int = Field(1, ge=1)
    class_id: int | None = None
    source: Source | None = None
    min_percent: float | None = Field(None, ge=0, le=100)
    max_percent: float | None = Field(None, ge=0, le=100)
    max_confidence: float | None = Field(None, ge=0, le=1)  # unrounded, for links that LAND writes
    uncertified: float | None = Field(None, gt=0, lt=1)  # an accuracy, whose certified rows are left out
    region: str | None = None
    columns: list[int] = []
    sort: int | None = None  # a column's position; by confidence without one
    descending: bool = False
    action: int | None = None  # the history of one step, row by row

    @field_validator("class_id", "source", "min_percent", "max_percent", "region", mode="before")
    @classmethod
    def _blank_is_any(cls, value: Any) -> Any:
        return None if value == "" else value

    @property
    def row_filter(self) -> RowFilter:
        least, most = (None if end is None else end / 100 for end in (self.min_percent, self.max_percent))
        most = most if self.max_confidence is None else self.max_confidence
        return RowFilter(self.class_id, None if self.tab == "grid" else self.source, least, most, self.region)

    def query(self, **changes: Any) -> str:
        given = self.model_copy(update=changes).model_dump(exclude_defaults=True)
        return "?" + urlencode(given, doseq=True, safe=",")

    @property
    def api_query(self) -> str:
        """The same filter for the API's list of labels."""
        return "?" + urlencode(
            {key: value for key, value in vars(self.row_filter).items() if value is not None}
        )


@router.get("/sessions/{session_id}/review")
def review_page(
    request: Request,
    services: Wired,
    annotator: Annotator,
    session_id: str,
    choices: Annotated[ReviewQuery, Query()],
) -> Response:
    if choices.tab == "grid":
        return RedirectResponse(f"check?{request.url.query}")
    state, total, items = _listing(services, session_id, choices)
    last_page = max(1, -(-total // PAGE_SIZE))
    if choices.page > last_page:  # the page's last rows have just been answered, and left the list
        choices.page = last_page
        state, total, items = _listing(services, session_id, choices)
    rows, of_labels = state.prepared.rows, choices.tab in ("labels", "grid")
    return render(
        request,
        "review/page.html",
        state=state,
        annotator=annotator,
        choices=choices,
        filtered=choices.row_filter != RowFilter(),
        labelled=of_labels and any(services.sessions.labels(session_id).counts.values()),
        total=total,
        items=items,
        offset=(choices.page - 1) * PAGE_SIZE,
        last_page=last_page,
        last_action=state.ledger.last_action(annotator),
        preview_of=partial(preview_of, rows),
        columns=columns_of(rows, choices.columns, GRID_COLUMNS if choices.tab == "grid" else LIST_COLUMNS),
    )


@router.get("/fragments/sessions/{session_id}/rows/{row}")
def row_fragment(request: Request, services: Wired, session_id: str, row: int) -> Response:
    """One row in full, to be answered without leaving a list."""
    state = services.sessions.state(session_id)
    state.prepared.check_row(row)
    view = view_of(state.prepared.rows, row)
    return render(request, "review/row.html", state=state, row=row, view=view)


def _listing(services: Services, session_id: str, choices: ReviewQuery) -> tuple[State, int, list[Any]]:
    offset = (choices.page - 1) * PAGE_SIZE
    if choices.tab == "labels":
        labels = services.sessions.labels(session_id)
        rows = labels.state.prepared.rows
        order = None if choices.sort is None else column_order(rows, choices.sort, choices.descending)
        if order is None and choices.descending:
            order = -labels.prediction.confidence
        found = review_rows(labels, choices.row_filter, offset, PAGE_SIZE, order)
        return labels.state, found.total, found.rows
    state = services.sessions.state(session_id)
    if choices.tab == "grid":  # the grid fetches its rows in a request of its own
        return state, 0, []
    if choices.tab == "history":
        if choices.action is None:
            lines = folded_history(state, offset, PAGE_SIZE)
        else:
            lines = history(state, offset, PAGE_SIZE, action_id=choices.action)
        return state, lines.total, lines.entries
    suspects = sorted(services.trust.suspects(session_id), key=lambda s: s.row in state.ledger.reaffirmed)
    return state, len(suspects), suspects[offset : offset + PAGE_SIZE]
