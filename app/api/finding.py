"""The route that says whether enough members are found."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from app.api.schemas import Reply
from app.web.dependencies import Wired

router = APIRouter(prefix="/sessions/{session_id}", tags=["Finding every member"])
Target = Annotated[float | None, Query(gt=0, le=1, description="The session's `recall_target` by default.")]


class RecallReply(Reply):
    """Copies of a row count once."""

    target: float
    found: int = Field(description="Rows answered with the class sought, also if that is in dispute.")
    can_stop: bool = Field(description="The target share of the members is found, with 95% confidence.")
    read: int
    unread: int
    skipped: int = Field(description="Each counts as a missed member until it is answered.")
    to_read: int = Field(
        description="Further questions, if neither they nor skipped rows are members. Exact once `at_random`."
    )
    at_random: bool = Field(description="Finds have dried up, so the questions are drawn at random.")
    found_at: list[int] = Field(description="For each member, the rows read when it was found.")


@router.get("/recall")
def get_recall(session_id: str, services: Wired, target: Target = None) -> RecallReply:
    """Whether the search for the class sought can stop. It may be asked after every answer."""
    return RecallReply.model_validate(services.finding.recall(services.sessions.state(session_id), target))
