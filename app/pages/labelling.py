"""The Label page, which shows the step that is due: a question, a screenful, the proof or "done".

Answers go through the API.
"""

from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse

from app.pages.rendering import render
from app.pages.screenfuls import ScreenfulQuery, screenful
from app.services.labelling.sessions import DEFAULT_ACCURACY, shown_target
from app.services.review.notes import MAX_NOTE_LENGTH
from app.session import finding
from app.session.blind import BlindRows
from app.session.state import State
from app.store.db.models import Kind
from app.views.answering import KEYS, lacks_model, similar_to
from app.views.columns import columns_of
from app.views.kinds import view_of
from app.views.kinds.text import whole_text
from app.web.dependencies import Annotator, HiddenColumns, Wired
from app.web.urls import url
from app.wiring import Services

router = APIRouter()

LIKELIEST, LIKELIEST_TAGS = 5, 7  # how many likely classes are offered once there are more classes than keys
MOST_BUTTONS = 24  # with more classes, typing a name is quicker than finding its button
COLUMNS = 14  # that a screenful shows of a table, until the user picks some

Context = dict[str, Any]


class LabelQuery(ScreenfulQuery):
    row: int | None = None  # a row that the user has picked
    step: Literal["answer", "check"] | None = None  # the user's choice, which overrules the plan
    # The step that the page knows to be due. That saves planning, which needs the labels of all rows.
    due: Literal["answer", "check"] | None = None


FromQuery = Annotated[LabelQuery, Query()]


@router.get("/sessions/{session_id}")
def labelling_page(
    request: Request, services: Wired, annotator: Annotator, session_id: str, query: FromQuery
) -> Response:
    shown = _shown(services, session_id, annotator, query)
    no_model = lacks_model(shown["state"].prepared.rows)
    offer = services.model_runs.is_offered(shown["state"])
    return render(
        request,
        "labelling/page.html",
        no_model=no_model,
        offers_language_model=offer,
        longest_note=MAX_NOTE_LENGTH,
        **shown,
    )


@router.get("/fragments/sessions/{session_id}/question")
def question_fragment(
    request: Request, services: Wired, annotator: Annotator, session_id: str, query: FromQuery
) -> Response:
    return render(request, "labelling/step.html", **_shown(services, session_id, annotator, query))


@router.post("/fragments/sessions/{session_id}/proof", status_code=204)
def begin_proof(services: Wired, session_id: str) -> None:
    """Unlike the API's route, this gives a session without a target the one that the page has shown."""
    services.plans.prove(session_id, DEFAULT_ACCURACY)


@router.get("/sessions/{session_id}/check")
def check_page(request: Request, session_id: str) -> Response:
    query = urlencode([*request.query_params.multi_items(), ("step", "check")])
    return RedirectResponse(f"{url(request, 'labelling_page', session_id=session_id)}?{query}")


@router.get("/datasets/{dataset_id}/rows/{row}/text")
def row_text(
    services: Wired, dataset_id: str, row: int, hidden: HiddenColumns, blind: bool = False
) -> Response:
    prepared = services.datasets.open(dataset_id)
    prepared.check_row(row)
    return PlainTextResponse(
        whole_text(BlindRows(prepared.rows, *hidden) if blind or any(hidden) else prepared.rows, row)
    )


def _shown(services: Services, session_id: str, annotator: str, query: LabelQuery) -> Context:
    """The screen that is due, with what all screens need."""
    shown = _screen(services, session_id, annotator, query)
    state: State = shown["state"]
    can_stop = bool(state.sought) and not state.prepared.sample and finding.recall(state).can_stop
    if state.session.blind:
        state = state.seen_by(annotator)
    last, action = state.last_audit, state.ledger.last_action(annotator)
    just_audited = last is not None and last.ended_by == state.session.version
    return shown | {
        "query": query,
        "sought": state.sought,
        "state": state,
        "can_stop": can_stop,
        "audit": state.audit is not None,
        "report": services.audits.get(session_id, last.number) if last and just_audited else None,
        "target": shown_target(state),
        "columns": columns_of(state.rows, query.columns, COLUMNS),
        "last_action": action,
        "last_step": "check" if any(e.way.glance or e.kind == Kind.ODD for e in action) else "answer",
    }


def _screen(services: Services, session_id: str, annotator: str, query: LabelQuery) -> Context:
    def serve(step: str | None) -> Context | None:
        if step == "check" and not services.sessions.state(session_id).session.blind:
            shown = screenful(services, session_id, annotator, query)
            return shown if shown["batch"] or query.step else None
        asked = services.questions.next(session_id, annotator) if step == "answer" else None
        return _question(services, asked.state, asked.row, annotator) if asked else None

    if query.row is not None:
        return _question(services, services.sessions.state(session_id), query.row, annotator)
    if shown := serve(query.step or query.due):
        return shown
    state = services.sessions.state(session_id)
    waiting = state.audit is not None  # there is work, so if none comes then other people hold it
    if not (state.sought or state.audit):
        plan = services.plans.plan(session_id, DEFAULT_ACCURACY, annotator)
        if plan.step in ("audit", "done"):
            return {"screen": "done" if plan.step == "done" else "proof", "state": state, "plan": plan}
        shown = None if query.step else serve(plan.step)
        waiting = not (query.step or plan.obstacle)
    if shown := shown or serve("answer"):
        return shown
    labelled = services.sessions.labels(session_id).labelled > 0
    return {"screen": "finished", "state": state, "labelled": labelled, "waiting": waiting}


def _question(services: Services, state: State, row: int, annotator: str) -> Context:
    state.prepared.check_row(row)
    # This holds for a row opened by choice too, since an answer to it would count as the second opinion.
    second = state.awaits_second(row, annotator)
    hidden = state.suggested or second or state.awaits_audit(row) or state.session.blind
    # Suggestions show beside the guess, and are hidden with it, so the row's own cells must not have them.
    rows = state.blind_rows if hidden else state.rows
    context = {
        "screen": "question",
        "state": state,
        "row": row,
        "view": view_of(rows, row),
        "second": second,
        "own_note": state.note_of(row, annotator),
        "may_keep": state.may_look_again(row, annotator),
        "few_classes": len(KEYS),
        "most_buttons": MOST_BUTTONS,
    }
    if state.sought:  # a screener should judge the row itself, with no guess or similar rows
        return context | {"guess": None}
    offered = (LIKELIEST_TAGS if state.multilabel else LIKELIEST) if len(state.classes) > len(KEYS) else 0
    return context | {
        "guess": None if state.audit or second else services.trust.label_in(state, row, offered),
        "similar": [near._replace(answer=None) if second else near for near in similar_to(state, rows, row)],
    }
