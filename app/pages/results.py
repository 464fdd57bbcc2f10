"""The page of a labelling session's results."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.pages.rendering import render
from app.services.explore.sight import visible_rows
from app.services.trust import audits
from app.services.trust.groups import group_columns
from app.views.kinds import preview_of
from app.views.results import groups_context, has_class_map, results_context
from app.views.screening import screening_context
from app.web.dependencies import Wired

router = APIRouter()

MISSES_SHOWN = 50
# What the forms for a new audit propose.
SIZES = {"usual": audits.DEFAULT_SIZE, "most": audits.MAX_SIZE, "per_class": 10, "per_group": 40}


@router.get("/sessions/{session_id}/results")
def results_page(
    request: Request,
    services: Wired,
    session_id: str,
    target: Annotated[float | None, Query(ge=1, lt=100)] = None,
    audit: int | None = None,
    by: str | None = None,
) -> Response:
    """A `target` in the address is for the certified rows alone, as in links from earlier releases."""
    claims = services.audits.claims(session_id, audit)
    accuracy, state = round(target / 100, 8) if target else claims.target, claims.labels.state
    sought = None if state.prepared.sample else state.sought
    return render(
        request,
        "results/page.html",
        **results_context(claims, accuracy),
        has_class_map=has_class_map(state),
        **(screening_context(state) if sought else {"sought": None, "recall": None}),
        target=f"{100 * claims.target:g}",
        accuracy=accuracy,
        sizes=SIZES,
        group_columns=group_columns(visible_rows(state)),
        by=by or claims.sampled_by,
        misses_shown=MISSES_SHOWN,
        preview_of=partial(preview_of, state.rows),
    )


@router.get("/fragments/sessions/{session_id}/groups")
def groups_fragment(
    request: Request,
    services: Wired,
    session_id: str,
    by: str = "",
    audit: int | None = None,
    offset: Annotated[int, Query(ge=0)] = 0,
) -> Response:
    context = groups_context(services.audits.claims(session_id, audit), by, offset)
    return render(request, "results/by_group.html", **context, sizes=SIZES)
