"""The page that shows what is new in each upload."""

from fastapi import APIRouter, Request, Response

from app.errors import NotFound
from app.pages.rendering import render
from app.services.explore.sight import sight_of
from app.services.explore.uploads import groups_of, uploads_of
from app.views.kinds import preview_of
from app.web.dependencies import Annotator, Wired

router = APIRouter()


@router.get("/sessions/{session_id}/uploads")
def uploads_page(request: Request, services: Wired, session_id: str, upload: int | None = None) -> Response:
    """It shows the groups of `upload`, or of the latest."""
    state = services.sessions.state(session_id)
    additions = state.rows.manifest.additions
    if upload is not None and not 1 <= upload <= len(additions):
        raise NotFound("This dataset has no such later upload.")
    return render(
        request, "uploads/page.html", state=state, additions=additions, upload=upload or len(additions)
    )


@router.get("/fragments/sessions/{session_id}/uploads/{upload}")
def upload_fragment(
    request: Request, services: Wired, annotator: Annotator, session_id: str, upload: int
) -> Response:
    sight = sight_of(services.sessions, session_id, annotator)
    return render(
        request,
        "uploads/upload.html",
        state=sight.state,
        sight=sight,
        groups=groups_of(sight, upload),
        uploads=uploads_of(sight),
        upload=upload,
        preview_of=lambda row: preview_of(sight.rows_for(row), row),
    )
