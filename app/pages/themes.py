"""The pages on which themes become classes: a dataset's, a class's, and those that fit no class."""

from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from app.api.themes import NameWanted, name_theme
from app.errors import Conflict, Refusal
from app.pages.rendering import render
from app.services.explore.sight import sight_of
from app.services.labelling.sessions import DEFAULT_ACCURACY
from app.services.language_model.naming import unlabelled_rows
from app.services.language_model.prompt import sendable_columns, why_unsendable
from app.services.themes.finding import Found, class_themes, dataset_themes, misfit_themes
from app.session.class_names import MAX_NAME_LENGTH
from app.session.prepared import Prepared
from app.views.kinds import preview_of
from app.web.dependencies import Annotator, Wired
from app.wiring import Services

router = APIRouter()


@router.get("/datasets/{dataset_id}/themes")
def themes_page(request: Request, services: Wired, dataset_id: str, count: int | None = None) -> Response:
    dataset = services.datasets.get(dataset_id)
    return render(request, "themes/page.html", dataset=dataset, broad=None, count=count)


@router.get("/fragments/datasets/{dataset_id}/themes")
def themes_fragment(request: Request, services: Wired, dataset_id: str, count: int | None = None) -> Response:
    try:
        prepared = services.datasets.open(dataset_id)
        context = _editing(services, prepared, dataset_themes(prepared, count))
    except Refusal as refusal:
        return render(request, "themes/refusal.html", refusal=refusal, count=count)
    return render(request, "themes/editor.html", broad=None, accuracy=DEFAULT_ACCURACY, **context)


@router.get("/sessions/{session_id}/classes/{class_id}/split")
def split_page(
    request: Request, services: Wired, session_id: str, class_id: int, count: int | None = None
) -> Response:
    state = services.sessions.state(session_id)
    broad = state.live_class(class_id)
    return render(request, "themes/page.html", state=state, dataset=state.dataset, broad=broad, count=count)


@router.get("/fragments/sessions/{session_id}/classes/{class_id}/split")
def split_fragment(
    request: Request,
    services: Wired,
    annotator: Annotator,
    session_id: str,
    class_id: int,
    count: int | None = None,
) -> Response:
    sight = sight_of(services.sessions, session_id, annotator)
    state = sight.state
    try:
        context = _editing(services, state.prepared, class_themes(sight, class_id, count))
    except Refusal as refusal:
        return render(request, "themes/refusal.html", refusal=refusal, count=count)
    return render(request, "themes/editor.html", state=state, broad=state.live_class(class_id), **context)


@router.get("/fragments/sessions/{session_id}/themes")
def misfits_fragment(request: Request, services: Wired, annotator: Annotator, session_id: str) -> Response:
    """It is offered unasked, so where it cannot be had it shows nothing."""
    sight = sight_of(services.sessions, session_id, annotator)
    try:
        found = misfit_themes(sight)
    except Conflict:
        return Response(status_code=204)
    context = _showing(services, sight.state.prepared, found)
    return render(request, "themes/misfits.html", state=sight.state, **context)


@router.post("/fragments/datasets/{dataset_id}/themes/name")
def naming_fragment(
    request: Request, services: Wired, annotator: Annotator, dataset_id: str, body: NameWanted
) -> Response:
    messages = name_theme(dataset_id, body.model_copy(update={"agree": None}), services, annotator).messages
    return render(request, "themes/prompt.html", messages=messages)


def _showing(services: Services, prepared: Prepared, found: Found) -> dict[str, Any]:
    return {
        "dataset": services.datasets.get(prepared.dataset_id),
        "found": found,
        "preview_of": partial(preview_of, found.rows),
        "longest_name": MAX_NAME_LENGTH,
    }


def _editing(services: Services, prepared: Prepared, found: Found) -> dict[str, Any]:
    blind = unlabelled_rows(services.sessions, prepared)
    return _showing(services, prepared, found) | {
        "endpoint": None if why_unsendable(blind, None) else services.model_runs.sender.endpoint,
        "sendable": list(sendable_columns(blind)),
    }
