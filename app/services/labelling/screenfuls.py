"""What screenfuls mean for single questions: rows on loan, and odd ones out. Every step asks for both."""

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.session.state import State
from app.store.db.models import Screenful, now

_OF_OTHERS = select(Screenful.rows).where(
    Screenful.session_id == bindparam("session_id"),
    Screenful.annotator != bindparam("annotator"),
    Screenful.expires_at > bindparam("now"),
)


def rows_on_loan(db: Session, state: State, annotator: str) -> list[int]:
    """The rows of other people's live screenfuls, less those that have been dealt with."""
    values = {"session_id": state.session.id, "annotator": annotator, "now": now()}
    lent = {row for rows in db.connection().scalars(_OF_OTHERS, values) for row in rows}
    return sorted(row for row in lent if not state.ledger.checked(row) and row not in state.ledger.odd)


def odd_rows(state: State, annotator: str) -> list[int]:
    """The odd ones out that wait to be asked about singly: one's own first, and the oldest first."""
    marks = state.ledger.odd
    return sorted(marks, key=lambda row: marks[row].annotator != annotator)
