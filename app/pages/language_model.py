"""The part of Settings where an administrator sends rows to a language model."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.pages.rendering import render
from app.services.language_model.prompt import EXAMPLES, has_pictures
from app.services.language_model.runs import MOST_ROWS, USUAL_ROWS, Progress
from app.session.state import State
from app.views.kinds import preview_of
from app.views.kinds.base import Preview
from app.web.dependencies import Wired

router = APIRouter()


def _previews(state: State, progress: Progress | None) -> dict[int, Preview]:
    rows = state.blind_rows
    return {reply.row: preview_of(rows, reply.row) for reply in progress.replies} if progress else {}


@router.get("/sessions/{session_id}/language-model")
def language_model_page(request: Request, services: Wired, session_id: str) -> Response:
    found = services.model_runs.overview(session_id)
    return render(
        request,
        "language_model/page.html",
        200,
        **vars(found),
        previews=_previews(found.state, found.progress),
        pictures=has_pictures(found.state.rows),
        most_examples=EXAMPLES,
        usual_rows=min(USUAL_ROWS, found.state.rows.manifest.rows),
        most_rows=min(MOST_ROWS, found.state.rows.manifest.rows),
    )


@router.get("/fragments/sessions/{session_id}/language-model/prompt")
def prompt_fragment(
    request: Request,
    services: Wired,
    session_id: str,
    examples: bool,
    column: Annotated[list[str] | None, Query()] = None,
) -> Response:
    found = services.model_runs.overview(session_id, column or [], examples)
    return render(request, "language_model/prompt.html", proposal=found.proposal, obstacle=found.obstacle)


@router.get("/fragments/sessions/{session_id}/language-model/run")
def model_run_fragment(request: Request, services: Wired, session_id: str) -> Response:
    state, progress = services.sessions.state(session_id), services.model_runs.progress(session_id)
    previews = _previews(state, progress)
    response = render(request, "language_model/run.html", state=state, progress=progress, previews=previews)
    if progress.status != "running":
        response.headers["HX-Trigger"] = "outdated"
    return response
