"""The page that checks rows by the screenful."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from app.web.urls import url

router = APIRouter()


@router.get("/sessions/{session_id}/check")
def check_page(request: Request, session_id: str) -> Response:
    return RedirectResponse(url(request, "review_page", session_id=session_id))
