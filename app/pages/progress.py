"""The panel beside the question. It needs every row's label, so it is fetched after the question."""

from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from app.pages.finding import recall_panel
from app.pages.labelling import CLASS_KEYS
from app.pages.rendering import render
from app.services.labelling.aims import sought_class
from app.services.review.team import contributions
from app.web.dependencies import Wired
from land_core.trust.stability import FEWEST_ANSWERS, SETTLED_BELOW, SLOWING_BELOW, Stability

router = APIRouter()


class Curve(NamedTuple):
    """In percent of the plot's width and height, from its top left corner."""

    points: list[tuple[float, float]]
    settled: float


@router.get("/fragments/sessions/{session_id}/progress")
def progress_fragment(request: Request, services: Wired, session_id: str) -> Response:
    if sought_class(state := services.sessions.state(session_id)) and not state.prepared.sample:
        return recall_panel(request, services, state)
    claims, stability = services.audits.claims(session_id), services.trust.stability(session_id)
    labels = claims.labels
    return render(
        request,
        "labelling/progress.html",
        labels=labels,
        sought=None,
        stability=stability,
        curve=curve_of(stability),
        fewest_answers=FEWEST_ANSWERS,
        settled_below=SETTLED_BELOW,
        few_classes=len(CLASS_KEYS),
        budget_used=labels.state.budget_used,
        team=contributions(labels.state),
        claims=claims,
    )


def curve_of(stability: Stability) -> Curve | None:
    steps = stability.curve
    if len(steps) < 2:
        return None
    first, last = steps[0].answers, steps[-1].answers
    top = max(SLOWING_BELOW, *(step.changed for step in steps))

    def height(changed: float) -> float:
        return round(100 - 100 * changed / top, 1)

    points = [(round(100 * (s.answers - first) / (last - first), 1), height(s.changed)) for s in steps]
    return Curve(points, height(SETTLED_BELOW))
