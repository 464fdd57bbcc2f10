"""The page for classes and guidelines. It changes things only through the API."""

from collections import Counter

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from app.pages.rendering import render
from app.services.labelling.classes import answer_counts
from app.services.labelling.sessions import MAX_GUIDELINES_LENGTH
from app.session.class_names import DISTINCT
from app.views.answering import last_action_of, scheme_of
from app.web.dependencies import Annotator, Wired

router = APIRouter()


@router.get("/sessions/{session_id}/classes")
def classes_page(request: Request, services: Wired, session_id: str) -> Response:
    state = services.sessions.state(session_id)
    return render(
        request,
        "classes/page.html",
        state=state,
        answers=answer_counts(state),
        rows=Counter(state.answers.values()),
        palette=DISTINCT,
        max_guidelines=MAX_GUIDELINES_LENGTH,
    )


@router.get("/fragments/sessions/{session_id}/answering")
def answering_fragment(services: Wired, annotator: Annotator, session_id: str) -> Response:
    """What an open page needs in order to keep up with the classes, and to undo."""
    state = services.sessions.state(session_id)
    now = {"version": state.session.version, "scheme": scheme_of(state)}
    return JSONResponse(
        now | {"last_action": last_action_of(state, annotator)}, 200, {"Cache-Control": "no-store"}
    )
