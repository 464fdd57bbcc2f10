"""Routes for questions, answers, skips and undo."""

from fastapi import APIRouter, Response
from pydantic import Field

from app.api.schemas import Body, Reply, Text
from app.web.dependencies import Annotator, Wired

router = APIRouter(prefix="/sessions/{session_id}", tags=["Answers"])


class Answer(Body):
    label: Text


class Undo(Body):
    action_id: int | None = Field(None, description="Undo only if this is the latest action.")


class Question(Reply):
    row: int
    audit: bool = Field(description="The row belongs to an audit: do not show its label.")


class Recorded(Reply):
    row: int
    action_id: int | None = Field(description="Null if the request changed nothing.")


class Undone(Reply):
    rows: list[int]


@router.post("/next", response_model=Question, responses={204: {"description": "No question is left."}})
def next_question(session_id: str, annotator: Annotator, services: Wired) -> Question | Response:
    """The row to answer. It stays the same until it is answered or skipped."""
    question = services.questions.next(session_id, annotator)
    return Response(status_code=204) if question is None else Question.model_validate(question)


@router.put("/answers/{row}")
def put_answer(session_id: str, row: int, body: Answer, annotator: Annotator, services: Wired) -> Recorded:
    """Answer any row. The reply comes once the answer is on disk."""
    return Recorded(row=row, action_id=services.answers.give(session_id, annotator, {row: body.label}))


@router.delete("/answers/{row}", status_code=204)
def delete_answer(session_id: str, row: int, annotator: Annotator, services: Wired) -> None:
    services.answers.withdraw(session_id, annotator, row)


@router.put("/skips/{row}")
def put_skip(session_id: str, row: int, annotator: Annotator, services: Wired) -> Recorded:
    return Recorded(row=row, action_id=services.answers.skip(session_id, annotator, row))


@router.delete("/skips/{row}", status_code=204)
def delete_skip(session_id: str, row: int, annotator: Annotator, services: Wired) -> None:
    services.answers.unskip(session_id, annotator, row)


@router.post("/undo")
def undo(session_id: str, annotator: Annotator, services: Wired, body: Undo | None = None) -> Undone:
    """Take back one's own latest action. Repeat it to go further back."""
    entries = services.answers.undo(session_id, annotator, body.action_id if body else None)
    return Undone(rows=list(dict.fromkeys(entry.row for entry in entries)))
