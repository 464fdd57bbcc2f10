"""The Settings tab: the session's own settings, its classes and guidelines, and importing labels."""

from collections import Counter

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from starlette.concurrency import run_in_threadpool

from app.api.files import import_corrections
from app.pages.rendering import render
from app.services.labelling.classes import answer_counts
from app.services.labelling.imports import label_sources, untrusted_decisions
from app.services.labelling.sessions import MAX_GUIDELINES_LENGTH
from app.session.class_names import DISTINCT
from app.views.answering import key_choices, last_action_of, scheme_of
from app.views.reading import spare_numbers
from app.web.dependencies import Annotator, Wired

router = APIRouter()


@router.get("/sessions/{session_id}/settings")
def settings_page(request: Request, services: Wired, session_id: str) -> Response:
    state = services.sessions.state(session_id)
    rows, taken = state.prepared.rows, state.suggested.columns
    return render(
        request,
        "settings/page.html",
        state=state,
        sources=[name for name in label_sources(rows) if name not in taken],
        untrusted=untrusted_decisions(state),
        certainties=spare_numbers(rows),
    )


@router.get("/sessions/{session_id}/classes")
def classes_page(request: Request, services: Wired, session_id: str) -> Response:
    state = services.sessions.state(session_id)
    return render(
        request,
        "classes/page.html",
        state=state,
        answers=answer_counts(state),
        rows=Counter(tag for own in state.answers.values() for tag in state.classes.tags_of(own)),
        max_guidelines=MAX_GUIDELINES_LENGTH,
    )


@router.get("/fragments/sessions/{session_id}/classes/{class_id}")
def class_fragment(request: Request, services: Wired, session_id: str, class_id: int) -> Response:
    state = services.sessions.state(session_id)
    edited = state.live_class(class_id)
    choices = key_choices(state, edited)
    return render(request, "classes/edit.html", state=state, edited=edited, choices=choices, palette=DISTINCT)


@router.get("/fragments/sessions/{session_id}/classes/{class_id}/merge")
def merge_fragment(
    request: Request, services: Wired, session_id: str, class_id: int, into: int | None = None
) -> Response:
    state = services.sessions.state(session_id)
    return render(request, "classes/merge.html", state=state, merged=state.live_class(class_id), into=into)


@router.get("/fragments/sessions/{session_id}/answering")
def answering_fragment(services: Wired, annotator: Annotator, session_id: str) -> Response:
    """What an open page needs in order to keep up with the classes, and to undo."""
    state = services.sessions.state(session_id)
    now = {"version": state.session.version, "scheme": scheme_of(state)}
    return JSONResponse(
        now | {"last_action": last_action_of(state, annotator)}, 200, {"Cache-Control": "no-store"}
    )


@router.get("/sessions/{session_id}/import")
def import_page(request: Request, services: Wired, session_id: str) -> Response:
    return render(request, "corrections/page.html", state=services.sessions.state(session_id))


@router.post("/fragments/sessions/{session_id}/imports")
async def import_fragment(
    request: Request,
    services: Wired,
    annotator: Annotator,
    session_id: str,
    apply: bool = False,
    id_column: str | None = None,
    label_column: str | None = None,
    study_area: bool = False,
) -> Response:
    report = await import_corrections(
        session_id, request, services, annotator, not apply, id_column, label_column, study_area
    )
    context = {"report": report, "applied": apply, "session_id": session_id, "study_area": study_area}
    response = await run_in_threadpool(render, request, "corrections/report.html", 200, **context)
    if apply and study_area:
        response.headers["HX-Trigger"] = "outdated"
    return response
