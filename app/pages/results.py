"""The page of a labelling session's results."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from app.errors import Conflict
from app.pages.rendering import render
from app.services.trust import audits, certifying
from app.views import preview_of
from app.views.figures import Figures
from app.web.dependencies import Wired

router = APIRouter()

MISSES_SHOWN = 50
PER_CLASS = 10  # offered


@router.get("/sessions/{session_id}/results")
def results_page(
    request: Request,
    services: Wired,
    session_id: str,
    target: Annotated[float, Query(ge=1, lt=100)] = 100 * certifying.DEFAULT_ACCURACY,
) -> Response:
    accuracy = round(target / 100, 8)
    context: dict[str, Any]
    try:
        audited = services.audits.latest(session_id)
    except Conflict:
        labels = services.sessions.labels(session_id)
        plan, other_ways = certifying.first_audit(labels, accuracy)
        context = {"figures": None, "plan": plan, "other_ways": other_ways}
    else:
        labels = audited.labels
        figures = Figures.of(audited, services.audits.get(session_id, audited.record.number), accuracy)
        context = {"figures": figures, "plan": figures.certified.next_audit}
    return render(
        request,
        "results/page.html",
        state=labels.state,
        can_audit=sum(labels.counts.values()) > len(labels.state.answers),
        target=f"{target:g}",
        accuracy=accuracy,
        sizes={"usual": audits.DEFAULT_SIZE, "most": audits.MAX_SIZE, "per_class": PER_CLASS},
        misses_shown=MISSES_SHOWN,
        preview_of=partial(preview_of, labels.state.prepared.rows),
        **context,
    )
