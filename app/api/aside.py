"""Routes: setting rows aside."""

from fastapi import APIRouter
from pydantic import Field

from app.api.answers import Action, Changed, RowChanged
from app.api.review import Limit, Offset
from app.api.schemas import Body, Reply
from app.services.labelling import aside
from app.web.dependencies import Annotator, Visiting, Wired

router = APIRouter(prefix="/sessions/{session_id}", tags=["Setting rows aside"])


class ManyRows(Body):
    rows: list[int] = Field(min_length=1, max_length=aside.MAX_ROWS)
    aside: bool = Field(True, description="False brings the rows back.")


class RowsAside(Reply):
    total: int
    rows: list[int]


@router.get("/aside")
def list_aside(session_id: str, services: Wired, offset: Offset = 0, limit: Limit = 100) -> RowsAside:
    """The rows that are set aside, in ascending order."""
    rows = sorted(services.sessions.state(session_id).ledger.aside)
    return RowsAside(total=len(rows), rows=rows[offset : offset + limit])


@router.put("/aside/{row}")
def put_aside(
    session_id: str, row: int, annotator: Annotator, visitor: Visiting, services: Wired
) -> RowChanged:
    """Set a row aside as junk: it gets no label, teaches nothing and is not asked about."""
    outcome = aside.set_aside(services.sessions, session_id, annotator, [row], admin=visitor.admin)
    return RowChanged.model_validate({"row": row, **outcome._asdict()})


@router.delete("/aside/{row}")
def delete_aside(session_id: str, row: int, annotator: Annotator, services: Wired) -> Action:
    """Bring a row back, with any answer that it had."""
    return Action(action_id=aside.bring_back(services.sessions, session_id, annotator, [row]))


@router.post("/aside")
def post_aside(
    session_id: str, body: ManyRows, annotator: Annotator, visitor: Visiting, services: Wired
) -> Changed:
    """Set several rows aside, or bring them back, as one step of undo: all of them, or none."""
    if not body.aside:
        return Changed(action_id=aside.bring_back(services.sessions, session_id, annotator, body.rows))
    outcome = aside.set_aside(services.sessions, session_id, annotator, body.rows, admin=visitor.admin)
    return Changed.model_validate(outcome)
