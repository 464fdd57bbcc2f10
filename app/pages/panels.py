"""The panels beside the question: progress, a second look, and recall while a class is sought.

They need many rows' labels, so the browser fetches them after the question.
"""

from collections.abc import Sequence

from fastapi import APIRouter, Request, Response

from app.pages.rendering import render
from app.services.explore.late_tags import recent_tag
from app.services.labelling.sessions import DEFAULT_ACCURACY
from app.services.review.overruled import overruled_rows
from app.services.review.team import contributions
from app.session import finding
from app.session.state import State
from app.views.answering import KEYS
from app.web.dependencies import Annotator, Wired
from app.wiring import Services

router = APIRouter()
MOST_STEPS = 200  # drawn in the recall curve


@router.get("/fragments/sessions/{session_id}/progress")
def progress_fragment(request: Request, services: Wired, annotator: Annotator, session_id: str) -> Response:
    if (state := services.sessions.state(session_id)).sought and not state.prepared.sample:
        return recall_panel(request, services, state)
    plan = None if state.sought else services.plans.plan(session_id, DEFAULT_ACCURACY, annotator)
    claims = services.audits.claims(session_id)
    labels = claims.labels
    return render(
        request,
        "labelling/progress.html",
        plan=plan,
        labels=labels,
        state=labels.state,
        rows=claims.rows,
        overruled=int(overruled_rows(labels).sum()),
        audit=claims.audit,
        sought=state.sought,
        late_tag=recent_tag(labels.state),
        few_classes=len(KEYS),
        team=contributions(labels.state),
    )


@router.get("/fragments/sessions/{session_id}/second-look")
def second_look_fragment(
    request: Request, services: Wired, annotator: Annotator, session_id: str
) -> Response:
    row = services.trust.second_look(session_id, annotator)
    return render(request, "labelling/second_look.html", row=row)


@router.get("/fragments/sessions/{session_id}/recall")
def recall_fragment(request: Request, services: Wired, session_id: str) -> Response:
    return recall_panel(request, services, services.sessions.state(session_id))


def recall_panel(request: Request, services: Services, state: State) -> Response:
    recall = finding.recall(state)
    return render(
        request,
        "labelling/recall.html",
        state=state,
        sought=state.sought,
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
