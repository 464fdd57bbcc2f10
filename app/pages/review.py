"""The review page: labels, suspicious answers and the history. It changes things only through the API."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from app.pages.rendering import render
from app.pages.review_choices import Choices
from app.pages.screenfuls import GRID_COLUMNS
from app.services.review.history import folded_history, history
from app.services.review.rows import RowFilter, review_rows
from app.session.state import State
from app.views import preview_of, view_of
from app.views.columns import column_order, columns_of
from app.web.dependencies import Annotator, Wired
from app.wiring import Services

router = APIRouter()

PAGE_SIZE = 50
LIST_COLUMNS = 7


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


def _listing(services: Services, session_id: str, choices: Choices) -> tuple[State, int, list[Any]]:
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
    if choices.tab == "grid":  # which fetches its own rows
        return state, 0, []
    if choices.tab == "history":
        if choices.action is None:
            lines = folded_history(state, offset, PAGE_SIZE)
        else:
            lines = history(state, offset, PAGE_SIZE, action_id=choices.action)
        return state, lines.total, lines.entries
    suspects = sorted(services.trust.suspects(session_id), key=lambda s: s.row in state.ledger.reaffirmed)
    return state, len(suspects), suspects[offset : offset + PAGE_SIZE]
