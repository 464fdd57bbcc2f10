"""The panels beside the question: progress, a second look, and recall while a class is sought.

They need many rows' labels, so the browser fetches them after the question.
"""

from fastapi import APIRouter, Request, Response

from app.pages.rendering import render
from app.services.explore.late_tags import recent_tag
from app.services.labelling.sessions import DEFAULT_ACCURACY
from app.services.review.overruled import overruled_rows
from app.services.review.team import contributions
from app.session import finding
from app.session.state import State
from app.views.answering import KEYS
from app.views.screening import staircase
from app.web.dependencies import Annotator, Wired
from app.wiring import Services

router = APIRouter()


@router.get("/fragments/sessions/{session_id}/progress")
def progress_fragment(request: Request, services: Wired, annotator: Annotator, session_id: str) -> Response:
    if (state := services.sessions.state(session_id)).session.blind:
        return own_panel(request, state, annotator)
    if state.sought and not state.prepared.sample:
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


def own_panel(request: Request, state: State, annotator: str) -> Response:
    """In a blind session the count of finds would tell what the other screener said."""
    waiting = sum(1 for _ in state.second_questions(annotator))
    own = state.seen_by(annotator)
    may_pause = not (waiting or state.prepared.sample or any(map(state.awaits_second, own.ledger.skips)))
    return render(
        request,
        "labelling/own_progress.html",
        state=own,
        sought=state.sought,
        waiting=waiting,
        ahead=sum(1 for _ in state.second_questions()),
        can_stop=may_pause and finding.recall_so_far(state).can_stop,
    )
