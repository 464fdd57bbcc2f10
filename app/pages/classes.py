"""The page for classes and guidelines. It changes things only through the API."""

from fastapi import APIRouter, Request, Response

from app.pages.rendering import render
from app.services.classes.editing import answer_counts
from app.services.classes.palette import DISTINCT
from app.services.labelling.sessions import MAX_GUIDELINES_LENGTH
from app.web.dependencies import Wired

router = APIRouter()


@router.get("/sessions/{session_id}/classes")
def classes_page(request: Request, services: Wired, session_id: str) -> Response:
    state = services.sessions.state(session_id)
    return render(
        request,
        "classes/page.html",
        state=state,
        answers=answer_counts(state),
        palette=DISTINCT,
        max_guidelines=MAX_GUIDELINES_LENGTH,
    )
