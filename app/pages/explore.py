"""The Explore page."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from app.web.urls import url

router = APIRouter()


@router.get("/sessions/{session_id}/explore")
def explore_page(request: Request, session_id: str) -> Response:
    return RedirectResponse(f"{url(request, 'review_page', session_id=session_id)}?{request.url.query}")
