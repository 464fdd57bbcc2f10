"""Routes for questions, answers, skips and undo."""

from typing import Self

from fastapi import APIRouter, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field, model_validator

from app.api.schemas import Body, Reply, Text
from app.services.labelling.answers import MAX_ROWS, Label
from app.session.tags import MAX_TAGS
from app.views.answering import undo_summary
from app.web.dependencies import Annotator, Visiting, Wired

router = APIRouter(prefix="/sessions/{session_id}", tags=["Answers"])


class Answer(Body):
    """One field names the class, or all of the row's tags. An ID still holds after a rename."""

    label: Text | None = None
    class_id: int | None = None
    labels: list[Text | int] | None = Field(
        None, max_length=MAX_TAGS, description="With several labels a row: names or IDs, or [] for none."
    )

    @model_validator(mode="after")
    def _names_one_class(self) -> Self:
        if [self.label, self.class_id, self.labels].count(None) != 2:
            raise ValueError("give either a label or a class_id, or for several tags their labels")
        return self

    @property
    def chosen(self) -> Label:
        if self.labels is not None:
            return tuple(self.labels)
        return self.label or "" if self.class_id is None else self.class_id


class Decision(Answer):
    reason: Text | None = Field(None, description="Why the row is excluded: one of the session's `reasons`.")


class RowAnswer(Answer):
    row: int


class ManyAnswers(Body):
    answers: list[RowAnswer] = Field(min_length=1, max_length=MAX_ROWS)
    reaffirm: bool = Field(False, description="Record that answers which stand already were checked.")
    report: bool = Field(False, description="Add `replaced` and `disputed` to the reply.")

    @model_validator(mode="after")
    def _one_answer_a_row(self) -> Self:
        if len({answer.row for answer in self.answers}) < len(self.answers):
            raise ValueError("a row can be given only once")
        return self


class Undo(Body):
    action_id: int | None = Field(None, description="Undo only if this is the latest action.")
    report: bool = Field(False, description="Add `summary` to the reply.")


class Question(Reply):
    row: int
    audit: bool = Field(description="The row belongs to an audit: do not show its label.")
    second: bool = Field(description="Someone else has answered the row: do not show its label.")


class Action(Reply):
    action_id: int | None = Field(description="Null if the request changed nothing.")


class Recorded(Action):
    row: int


class Replaced(Reply):
    row: int
    class_id: int | None
    label: str | None = Field(description="Null if the row was set aside.")
    annotator: str


class Changed(Action):
    replaced: list[Replaced] = Field(
        [],
        description="What people had said of these rows until now, where that differs. Absent if nothing.",
        exclude_if=lambda replaced: not replaced,
    )
    settled: list[int] = Field(
        [],
        description="The rows whose label stays, since someone else has ruled otherwise. Absent if none.",
        exclude_if=lambda rows: not rows,
    )
    disputed: list[int] = Field(
        [],
        description="The rows on which people disagreed, and still do until a ruling. Absent if none.",
        exclude_if=lambda rows: not rows,
    )


class RowChanged(Changed):
    row: int


class Undone(Reply):
    rows: list[int]
    summary: str = Field("", description="What was taken back, in words.", exclude_if=lambda text: not text)


# These two routes are async and call the thread pool themselves, to save time on every answer. For a plain
# function FastAPI would use the pool twice: once to run it, and again to validate its reply.
@router.post("/next", response_model=Question, responses={204: {"description": "No question is left."}})
async def next_question(session_id: str, annotator: Annotator, services: Wired) -> Question | Response:
    """The row to answer. It stays the same until it is answered or skipped."""
    question = await run_in_threadpool(services.questions.next, session_id, annotator)
    return Response(status_code=204) if question is None else Question.model_validate(question)


@router.put("/answers/{row}")
async def put_answer(
    session_id: str, row: int, body: Decision, annotator: Annotator, services: Wired
) -> RowChanged:
    """Answer any row. The reply comes once the answer is on disk."""
    outcome = await run_in_threadpool(
        services.answers.give, session_id, annotator, {row: body.chosen}, body.reason
    )
    return RowChanged.model_validate({"row": row, **outcome._asdict()})


@router.post("/answers")
def post_answers(session_id: str, body: ManyAnswers, annotator: Annotator, services: Wired) -> Changed:
    """Answer several rows as one step of undo: all of them, or none."""
    labels = {answer.row: answer.chosen for answer in body.answers}
    outcome = services.answers.review(session_id, annotator, labels, reaffirm=body.reaffirm)
    # Without `report` the reply has only `action_id`, because callers send it on as the body of an undo.
    return Changed.model_validate(outcome) if body.report else Changed(action_id=outcome.action_id)


@router.delete("/answers/{row}", status_code=204)
def delete_answer(session_id: str, row: int, annotator: Annotator, services: Wired) -> None:
    services.answers.withdraw(session_id, annotator, row)


@router.put("/skips/{row}")
def put_skip(session_id: str, row: int, annotator: Annotator, services: Wired) -> Recorded:
    return Recorded(row=row, action_id=services.answers.skip(session_id, annotator, row))


@router.delete("/skips/{row}", status_code=204)
def delete_skip(session_id: str, row: int, annotator: Annotator, visitor: Visiting, services: Wired) -> None:
    services.answers.unskip(session_id, annotator, row, admin=visitor.admin)


@router.post("/undo")
def undo(session_id: str, annotator: Annotator, services: Wired, body: Undo | None = None) -> Undone:
    """Take back one's own latest action, and any class that only it made. Repeat it to go further back."""
    undone = services.answers.undo(session_id, annotator, body.action_id if body else None)
    rows = list(dict.fromkeys(entry.row for entry in undone.entries))
    return Undone(rows=rows, summary=undo_summary(undone) if body and body.report else "")
