"""The labelling page and its question. Answers go through the API."""

from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from app.pages.rendering import render
from app.services.trust import audits
from app.services.trust.claims import RowCounts
from app.session import finding
from app.session.blind import BlindRows
from app.views.answering import KEYS, lacks_model, similar_to
from app.views.kinds import view_of
from app.views.kinds.text import whole_text
from app.web.dependencies import Annotator, Wired
from app.wiring import Services

router = APIRouter()

LIKELIEST = 5  # how many likely classes are offered once there are more classes than keys
MOST_BUTTONS = 24  # with more classes, typing a name is quicker than finding its button


@router.get("/sessions/{session_id}")
def labelling_page(
    request: Request, services: Wired, annotator: Annotator, session_id: str, row: int | None = None
) -> Response:
    sizes = {"usual": audits.DEFAULT_SIZE, "most": audits.MAX_SIZE}
    question = _question(services, session_id, annotator, row)
    no_model = lacks_model(question["state"].prepared.rows)
    return render(request, "labelling/page.html", audit_size=sizes, no_model=no_model, **question)


@router.get("/fragments/sessions/{session_id}/question")
def question_fragment(
    request: Request, services: Wired, annotator: Annotator, session_id: str, row: int | None = None
) -> Response:
    question = _question(services, session_id, annotator, row)
    return render(request, "labelling/question.html", **question)


@router.get("/datasets/{dataset_id}/rows/{row}/text")
def row_text(
    services: Wired, dataset_id: str, row: int, blind: bool = False, reference: str = ""
) -> Response:
    prepared = services.datasets.open(dataset_id)
    prepared.check_row(row)
    return PlainTextResponse(
        whole_text(BlindRows(prepared.rows, reference) if blind or reference else prepared.rows, row)
    )


def _question(services: Services, session_id: str, annotator: str, chosen: int | None) -> dict[str, Any]:
    """The `chosen` row, or else the annotator's own question."""
    asked = services.questions.next(session_id, annotator) if chosen is None else None
    row, state = (asked.row, asked.state) if asked else (chosen, services.sessions.state(session_id))
    last = state.last_audit
    just_audited = last is not None and last.ended_by == state.session.version
    # This holds for a row opened by choice too, since an answer to it would count as the second opinion.
    second = row is not None and state.awaits_second(row, annotator)
    sought = state.sought
    context: dict[str, Any] = {
        "state": state,
        "row": row,
        "sought": sought,
        "can_stop": bool(sought) and not state.prepared.sample and finding.recall(state).can_stop,
        "view": None,
        "chosen": chosen is not None,
        "second": second,
        "audit": state.audit is not None,
        "report": services.audits.get(session_id, last.number) if last and just_audited else None,
        "budget_used": state.budget_used,
        "last_action": state.ledger.last_action(annotator),
        "few_classes": len(KEYS),
        "most_buttons": MOST_BUTTONS,
    }
    if row is None:
        labels = services.sessions.labels(session_id)
        return context | {"labelled": any(labels.counts.values()), "unseen": RowCounts.of(labels).unseen}
    offered = LIKELIEST if len(state.classes) > len(KEYS) else 0
    state.prepared.check_row(row)
    rows = BlindRows(state.rows) if state.awaits_audit(row) else state.rows
    if sought:  # no guess or similar rows: a screener should judge the row itself, and needs room to read
        return context | {"view": view_of(rows, row), "guess": None}
    return context | {
        "view": view_of(rows, row),
        "guess": None if state.audit or second else services.trust.label_in(state, row, offered),
        "similar": [near._replace(answer=None) if second else near for near in similar_to(state, rows, row)],
    }
