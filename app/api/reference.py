"""Routes for a session's hidden reference."""

from fastapi import APIRouter
from pydantic import Field

from app.api.schemas import Body, Reply
from app.jobs.comparison import Played
from app.services.reference.answering import MOST_ANSWERS
from app.services.reference.scores import learning_curve, scores
from app.web.dependencies import Annotator, Wired

router = APIRouter(prefix="/sessions/{session_id}/reference", tags=["The reference"])


class ReferenceCell(Reply):
    reference: str
    label: str | None
    rows: int


class ReferenceScores(Reply):
    """The scores are null until a row has a label."""

    rows: int = Field(description="Those that are scored: they have a reference, and are no junk.")
    answers: int
    accuracy: float | None
    unanswered_accuracy: float | None = Field(description="Of the scored rows that have no answer.")
    macro_f1: float | None
    kappa: float | None
    confusion: list[ReferenceCell]
    unmatched: list[str] = Field(description="The classes in use that the reference never gives.")


class CurvePoint(Reply):
    answers: int
    accuracy: float
    macro_f1: float


class AnswersWanted(Body):
    count: int | None = Field(
        None, ge=1, le=MOST_ANSWERS, description="So many single questions, or rows of an open audit."
    )


class AnswersGiven(Reply):
    action_id: int | None
    rows: list[int]


@router.get("")
def get_reference_scores(session_id: str, services: Wired) -> ReferenceScores:
    """How well the present labels agree with the reference."""
    return ReferenceScores.model_validate(scores(services.sessions, session_id))


@router.get("/curve")
def get_learning_curve(session_id: str, services: Wired) -> list[CurvePoint]:
    """The scores after the first answer, the first two, and so on in growing steps."""
    return [CurvePoint.model_validate(point) for point in learning_curve(services.sessions, session_id)]


@router.post("/answers")
def let_reference_answer(
    session_id: str, services: Wired, annotator: Annotator, body: AnswersWanted | None = None
) -> AnswersGiven:
    """Let the reference take the plan's step: some questions, a screenful or the audit."""
    answered = services.reference_answers.give(session_id, annotator, body.count if body else None)
    return AnswersGiven.model_validate(answered)


@router.post("/comparison")
def compare_strategies(session_id: str, services: Wired) -> list[Played]:
    """Play each strategy against the reference, from no answers. The session does not change."""
    return services.comparisons.compare(session_id)
