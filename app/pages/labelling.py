"""The labelling page and its fragments. Answers go through the API."""

from typing import Any

from fastapi import APIRouter, Request, Response

from app.pages.rendering import render
from app.views import view_of
from app.web.dependencies import Annotator, Wired
from app.wiring import Services

router = APIRouter()

CLASS_KEYS = "1234567890"  # by the class's position


@router.get("/sessions/{session_id}")
def labelling_page(request: Request, services: Wired, annotator: Annotator, session_id: str) -> Response:
    question = _question(services, session_id, annotator)
    return render(request, "labelling/page.html", labels=services.sessions.labels(session_id), **question)


@router.get("/fragments/sessions/{session_id}/question")
def question_fragment(request: Request, services: Wired, annotator: Annotator, session_id: str) -> Response:
    return render(request, "labelling/question.html", **_question(services, session_id, annotator))


@router.get("/fragments/sessions/{session_id}/progress")
def progress_fragment(request: Request, services: Wired, session_id: str) -> Response:
    return render(request, "labelling/progress.html", labels=services.sessions.labels(session_id))


def _question(services: Services, session_id: str, annotator: str) -> dict[str, Any]:
    row = services.questions.next_row(session_id, annotator)
    state = services.sessions.state(session_id)
    return {
        "state": state,
        "row": row,
        "view": None if row is None else view_of(state.prepared.rows, row),
        "last_action": state.ledger.last_action(annotator),
        "class_keys": CLASS_KEYS,
    }
