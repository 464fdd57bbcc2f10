"""The page of a labelling session's results."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.pages.rendering import render
from app.services.labelling.sessions import DEFAULT_ACCURACY
from app.services.trust import audits, certifying
from app.session import finding
from app.views.kinds import preview_of
from app.views.results import results_context
from app.web.dependencies import Wired

router = APIRouter()

MISSES_SHOWN = 50
PER_CLASS = 10  # the rows per class that the form for a new audit suggests


@router.get("/sessions/{session_id}/results")
def results_page(
    request: Request,
    services: Wired,
    session_id: str,
    target: Annotated[float, Query(ge=1, lt=100)] = 100 * DEFAULT_ACCURACY,
    audit: int | None = None,
) -> Response:
    accuracy = round(target / 100, 8)
    claims = services.audits.claims(session_id, audit)
    context = results_context(claims, accuracy)
    state, figures = claims.labels.state, context["figures"]
    sought = None if state.prepared.sample else state.sought
    plan, other_ways = (
        (figures.certified.next_audit, "") if figures else certifying.first_audit(claims.labels, accuracy)
    )
    return render(
        request,
        "results/page.html",
        **context,
        plan=plan,
        other_ways=other_ways,
        sought=sought,
        recall=finding.recall(state) if sought else None,
        target=f"{target:g}",
        accuracy=accuracy,
        sizes={"usual": audits.DEFAULT_SIZE, "most": audits.MAX_SIZE, "per_class": PER_CLASS},
        misses_shown=MISSES_SHOWN,
        preview_of=partial(preview_of, state.rows),
    )
