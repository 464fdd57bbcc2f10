"""What screenfuls mean for single questions: rows on loan, and odd ones out. Every step asks for both."""

from weakref import WeakKeyDictionary

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.services.state.ledger import Entry
from app.services.state.snapshot import State
from app.store.db.models import Kind, Screenful, now

_OF_OTHERS = select(Screenful.rows).where(
    Screenful.session_id == bindparam("session_id"),
    Screenful.annotator != bindparam("annotator"),
    Screenful.expires_at > bindparam("now"),
)
_waiting: WeakKeyDictionary[State, list[Entry]] = WeakKeyDictionary()


def rows_on_loan(db: Session, state: State, annotator: str) -> list[int]:
    """The rows of other people's live screenfuls, less those that have been dealt with."""
    values = {"session_id": state.session.id, "annotator": annotator, "now": now()}
    lent = {row for rows in db.connection().scalars(_OF_OTHERS, values) for row in rows}
    if lent:
        lent.difference_update(odd_rows(state, annotator))
    return sorted(row for row in lent if not state.ledger.last_word(row))


def odd_rows(state: State, annotator: str) -> list[int]:
    """The odd ones out that wait to be asked about singly: one's own first, and the oldest first."""
    if (marks := _waiting.get(state)) is None:
        ledger, odd = state.ledger, Kind.ODD.value
        marks = [e for e in ledger.unpainted if e.kind == odd and not ledger.last_word(e.row)]
        _waiting[state] = marks
    return list(dict.fromkeys(e.row for e in sorted(marks, key=lambda e: e.annotator != annotator)))
