"""The page of a labelling session's results."""

from fastapi import APIRouter, Request, Response

from app.pages.rendering import render
from app.web.dependencies import Wired

router = APIRouter()


@router.get("/sessions/{session_id}/results")
def results_page(request: Request, services: Wired, session_id: str) -> Response:
    state = services.sessions.state(session_id)
    return render(request, "results/page.html", state=state, audits=services.audits.all(session_id))
