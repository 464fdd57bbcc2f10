"""The page that checks rows by the screenful, and the grid that it shares with the review page."""

from dataclasses import replace
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.pages.rendering import render
from app.pages.review_choices import Choices
from app.services.labelling.checking import outlook
from app.services.review.rows import RowFilter
from app.views import preview_of
from app.views.columns import columns_of
from app.web.checking import Checks
from app.web.dependencies import Annotator, Wired

router = APIRouter()

GRID_COLUMNS = 14
Chosen = Annotated[Choices, Query()]


@router.get("/sessions/{session_id}/check")
def check_page(request: Request, services: Wired, session_id: str, choices: Chosen) -> Response:
    """The grid is fetched afterwards, once the browser has sent any confirmation that it still holds."""
    state = services.sessions.state(session_id)
    columns = columns_of(state.prepared.rows, choices.columns, GRID_COLUMNS)
    return render(request, "check/page.html", state=state, choices=choices, columns=columns)


@router.get("/fragments/sessions/{session_id}/screenful")
def screenful_fragment(
    request: Request, services: Wired, checks: Checks, annotator: Annotator, session_id: str, choices: Chosen
) -> Response:
    claims = services.audits.claims(session_id)
    wanted = replace(choices.row_filter, unseen=not claims.rows.propagated)
    if choices.uncertified is not None and claims.audit and claims.audit.stands:
        wanted = replace(wanted, without=~claims.certified(choices.uncertified).rest.rows, unseen=True)
    batch = checks.next(session_id, annotator, None, wanted)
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
        columns=columns_of(state.prepared.rows, choices.columns, GRID_COLUMNS),
    )
