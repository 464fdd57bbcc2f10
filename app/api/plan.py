"""Routes for the plan, which leads to a proven target."""

from fastapi import APIRouter
from pydantic import Field

from app.api.schemas import Reply
from app.api.trust import Claim
from app.services.trust.steps import Obstacle, Step
from app.web.dependencies import Annotator, Wired

router = APIRouter(prefix="/sessions/{session_id}", tags=["The plan"])


class Proof(Reply):
    target: float
    statement: str
    claim: Claim
    rows: int = Field(description="Those that the target speaks of: all but junk and rows without data.")
    audit: int | None = Field(description="Null if people answered so many rows that none was needed.")
    attempt: int | None
    risk: float | None = Field(description="The part of the 5% that this attempt was given.")
    most_errors: int | None = Field(
        description="Among all rows, or with tags among all tags. Null if the claim is withdrawn."
    )
    unproven: list[str] = Field(description="The classes of which most rows may have another label.")


class Plan(Reply):
    step: Step = Field(description="Use `next`, `next-batch`, or `proof` and then `next`; or stop.")
    target: float
    advice: str
    effort_spent: float = Field(description="In answers. A glance at a row of a screenful is 0.25.")
    effort_left: float = Field(description="A forecast.")
    effort_by_hand: float = Field(description="One answer for each row.")
    obstacle: Obstacle | None = Field(description="What must change before the plan can reach the target.")
    in_reach: float | None = Field(description="A lower target, if this one means checking nearly every row.")
    proof: Proof | None = Field(description="Once it is done.")


@router.get("/plan")
def get_plan(session_id: str, annotator: Annotator, services: Wired) -> Plan:
    """What pays best now. It changes nothing."""
    return Plan.model_validate(services.plans.plan(session_id, annotator=annotator))


@router.post("/proof")
def start_proof(session_id: str, annotator: Annotator, services: Wired) -> Plan:
    """Open the audit that proves the target, unless one is open. `next` serves it, and it ends by itself."""
    services.plans.prove(session_id)
    return get_plan(session_id, annotator, services)
