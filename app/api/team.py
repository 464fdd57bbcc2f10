"""Routes for working together: progress, agreement and conflicts."""

from datetime import datetime

from fastapi import APIRouter
from pydantic import Field

from app.api.answers import Decision, Recorded
from app.api.schemas import ClassName, Limit, Offset, Reply
from app.services.review import team
from app.web.dependencies import Annotator, Wired

router = APIRouter(prefix="/sessions/{session_id}", tags=["Team"])


class Version(Reply):
    version: int = Field(description="Grows with every change to the answers, classes or settings.")


class Contribution(Reply):
    annotator: str
    answers: int = Field(description="The rows that they have answered.")
    skips: int
    last_at: datetime


class Agreement(Reply):
    alpha: float | None = Field(description="Krippendorff's α. Null until shared rows hold two classes.")
    shared: int = Field(description="The rows that two or more people have answered.")
    agreed: int = Field(description="The shared rows on which all gave the same class.")
    unsettled: int = Field(description="The other shared rows, less those with a ruling.")
    awaiting_second: int = Field(description="The rows that wait for a second person.")


class Opinion(Reply):
    annotator: str
    label: ClassName
    created_at: datetime


class RowConflict(Reply):
    row: int
    label: ClassName = Field(description="The class that counts now.")
    answers: list[Opinion] = Field(description="Each annotator's latest.")
    ruling: Opinion | None


class ConflictPage(Reply):
    total: int
    conflicts: list[RowConflict]


@router.get("/version")
def get_version(session_id: str, services: Wired) -> Version:
    """Cheap enough to poll."""
    return Version(version=services.sessions.version(session_id))


@router.get("/annotators")
def list_annotators(session_id: str, services: Wired) -> list[Contribution]:
    """Who has answered how many rows, most first."""
    return [
        Contribution.model_validate(one) for one in team.contributions(services.sessions.state(session_id))
    ]


@router.get("/agreement")
def get_agreement(session_id: str, services: Wired) -> Agreement:
    return Agreement.model_validate(team.agreement(services.sessions.state(session_id)))


@router.get("/conflicts")
def list_conflicts(
    session_id: str, services: Wired, settled: bool = False, offset: Offset = 0, limit: Limit = 100
) -> ConflictPage:
    """The rows on which annotators differ and nobody has ruled, or with `settled` those with a ruling."""
    state = services.sessions.state(session_id)
    return ConflictPage.model_validate(team.conflicts(state, settled, offset, limit))


@router.put("/rulings/{row}")
def put_ruling(session_id: str, row: int, body: Decision, annotator: Annotator, services: Wired) -> Recorded:
    """Settle a row. The ruling wins over earlier and later answers, which all stay in the log."""
    return Recorded(
        row=row, action_id=services.answers.rule(session_id, annotator, row, body.chosen, body.reason)
    )


@router.delete("/rulings/{row}", status_code=204)
def delete_ruling(session_id: str, row: int, annotator: Annotator, services: Wired) -> None:
    services.answers.reopen(session_id, annotator, row)
