"""The Explore page: a map beside a list of rows, which one filter narrows together."""

from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from app.pages.rendering import render
from app.services.explore.filters import USUAL_NEAREST, matches
from app.services.explore.selection import fingerprint
from app.services.explore.sight import visible_rows
from app.services.review.notes import noted_rows
from app.services.search.columns import column_named
from app.services.search.queries import MAX_QUERY, has_texts
from app.services.search.words import Words
from app.views.columns import columns_of
from app.views.excerpts import excerpt_of
from app.views.kinds import preview_of, view_of
from app.views.listing import ExploreQuery, listing, offered_columns, offered_values
from app.web.dependencies import Annotator, Blinded, Wired
from app.web.urls import url

router = APIRouter()
NOTES_SHOWN = 50
COLUMNS = 7  # shown of a table until the user picks some


@router.get("/sessions/{session_id}/explore")
def explore_page(request: Request, services: Wired, session_id: str) -> Response:
    """The page's script reads the filter from the address, and fetches the list."""
    state = services.sessions.state(session_id)
    rows = visible_rows(state)
    return render(
        request,
        "explore/page.html",
        state=state,
        has_meaning=has_texts(rows),
        usual_nearest=USUAL_NEAREST,
        offered=offered_columns(rows),
        columns=columns_of(rows, [], COLUMNS),
    )


@router.get("/fragments/sessions/{session_id}/explore")
def explore_fragment(
    request: Request,
    services: Wired,
    annotator: Annotator,
    session_id: str,
    choices: Annotated[ExploreQuery, Query()],
) -> Response:
    found = matches(services.sessions, session_id, annotator, choices)
    state, rows = found.sight.state, found.sight.rows
    named = [column_named(rows, name).position for name, _ in choices.conditions]
    marker = Words.of(choices.words, whole=choices.by == "whole_words").marker
    return render(
        request,
        "explore/results.html",
        state=state,
        sight=found.sight,
        annotator=annotator,
        choices=choices,
        listed=listing(services.trust, found, choices, choices.page),
        duplicates=int(found.passing[state.duplicates].sum()),
        fingerprint=fingerprint(found),
        steady=choices.sort is not None or found.ranked is not None,  # answers do not change the order
        selectable=int(found.selectable.sum()),
        answered=int(found.sight.labels.prediction.answered[found.selectable].sum()),
        last_action=state.ledger.last_action(annotator),
        has_meaning=has_texts(rows),
        offered_values=[offered_values(rows, name) for name in choices.column],
        columns=columns_of(rows, choices.columns, COLUMNS, named),
        preview_of=lambda row: preview_of(found.sight.rows_for(row), row),
        excerpt_of=lambda row: excerpt_of(found.sight.rows_for(row), row, marker, named),
    )


@router.get("/fragments/sessions/{session_id}/rows/{row}")
def row_fragment(
    request: Request, services: Wired, annotator: Annotator, session_id: str, row: int
) -> Response:
    """One row in full, to be answered without leaving a list."""
    state = services.sessions.state(session_id)
    state.prepared.check_row(row)
    second = state.awaits_second(row, annotator)
    view = view_of(state.blind_rows if second else visible_rows(state), row)
    return render(request, "review/row.html", state=state, row=row, view=view, second=second)


@router.get("/sessions/{session_id}/notes")
def notes_page(
    request: Request,
    services: Wired,
    annotator: Annotator,
    blinded: Blinded,
    session_id: str,
    q: Annotated[str, Query(max_length=MAX_QUERY)] = "",
    maybe: bool = False,
    offset: Annotated[int, Query(ge=0)] = 0,
) -> Response:
    whole = services.sessions.state(session_id)
    state, following = whole.seen_by(blinded), offset + NOTES_SHOWN
    found = noted_rows(state, annotator, q, maybe)
    return render(
        request,
        "screening/notes.html",
        state=state,
        q=q,
        maybe=maybe,
        total=len(found),
        found=found[offset:following],
        following=following,
        preview_of=lambda row: preview_of(whole.blind_rows, row),
    )


@router.get("/sessions/{session_id}/map")
@router.get("/sessions/{session_id}/review")
def review_page(request: Request, session_id: str, tab: str = "") -> Response:
    """The addresses of the pages that Explore has replaced."""
    query = [(name, value) for name, value in request.query_params.multi_items() if name != "tab" and value]
    query += [("view", tab)] if tab in ("suspects", "history") else []
    target = url(request, "check_page" if tab == "grid" else "explore_page", session_id=session_id)
    return RedirectResponse(f"{target}?{urlencode(query, safe=',')}".rstrip("?"))
