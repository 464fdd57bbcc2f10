"""The panel beside the question while a class is sought."""

from collections.abc import Sequence

from fastapi import APIRouter, Request, Response

from app.pages.rendering import render
from app.services.labelling.aims import sought_class
from app.services.review.team import contributions
from app.session.state import State
from app.web.dependencies import Wired
from app.wiring import Services

router = APIRouter()

MOST_STEPS = 200


@router.get("/fragments/sessions/{session_id}/recall")
def recall_fragment(request: Request, services: Wired, session_id: str) -> Response:
    return recall_panel(request, services, services.sessions.state(session_id))


def recall_panel(request: Request, services: Services, state: State) -> Response:
    recall = services.finding.recall(state)
    return render(
        request,
        "labelling/recall.html",
        state=state,
        sought=sought_class(state),
        recall=recall,
        steps=staircase(recall.found_at, recall.read),
        team=contributions(state),
    )


def staircase(found_at: Sequence[int], read: int) -> list[tuple[float, float]]:
    """Members found against rows read, in percent of the plot's width and height from its top left corner."""
    corners = [(0.0, 100.0)]
    for found in reversed(range(len(found_at), 0, -(len(found_at) // MOST_STEPS + 1))):
        across = round(100 * found_at[found - 1] / read, 1)
        corners += [(across, corners[-1][1]), (across, round(100 - 100 * found / len(found_at), 1))]
    return [*corners, (100.0, corners[-1][1])]
