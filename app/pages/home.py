"""The home page with its fragments, and the API's documentation. They change things only through the API."""

from fastapi import APIRouter, Request, Response

from app.pages.rendering import render
from app.web.dependencies import Visiting, Wired

router = APIRouter()


@router.get("/")
def home_page(request: Request, services: Wired, visitor: Visiting) -> Response:
    if not visitor.admin:
        given = [session for session in services.sessions.all() if visitor.may_open(session.id)]
        own = [(session, services.datasets.get(session.dataset_id)) for session in given]
        return render(request, "access/own_sessions.html", own=own)
    services.runner.expect_work()
    return render(
        request,
        "home/page.html",
        max_bytes=services.settings.max_upload_bytes,
        datasets=services.datasets.all(),
        all_sessions=services.sessions.all(),
    )


@router.get("/fragments/sessions/{session_id}/summary")
def session_summary_fragment(request: Request, services: Wired, session_id: str) -> Response:
    return render(request, "home/session_summary.html", state=services.sessions.state(session_id))


@router.get("/docs")
def api_docs(request: Request) -> Response:
    return render(request, "api_docs.html")
