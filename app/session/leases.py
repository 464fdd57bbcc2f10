"""Who holds which question or screenful. Every step reads this, so the statements are built once."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import bindparam, delete, insert, or_, select
from sqlalchemy.orm import Session

from app.session.machines import Machine
from app.session.state import State
from app.store.db.models import Lease, Screenful, now


class Held(NamedTuple):
    annotator: str
    row: int
    expires_at: datetime


_IN_SESSION = Lease.session_id == bindparam("session_id")
_OF_ROW, _OF_ANNOTATOR = Lease.row == bindparam("row"), Lease.annotator == bindparam("annotator")
_ALL = (
    select(Lease.annotator, Lease.machine, Lease.row, Lease.expires_at).where(_IN_SESSION).order_by(Lease.row)
)
_ON_ROW = _ALL.where(_OF_ROW)
_RELEASE, _ADD = delete(Lease).where(_IN_SESSION, or_(_OF_ROW, _OF_ANNOTATOR)), insert(Lease)
_OTHERS_SCREENFULS = select(Screenful.rows).where(
    Screenful.session_id == bindparam("session_id"),
    Screenful.annotator != bindparam("annotator"),
    Screenful.expires_at > bindparam("now"),
)


def held_in(db: Session, session_id: str, row: int | None = None) -> list[Held]:
    """The session's leases, or those on one row. Expired ones are included."""
    found = db.connection().execute(_ALL if row is None else _ON_ROW, {"session_id": session_id, "row": row})
    return [Held(Machine(name) if machine else name, at, until) for name, machine, at, until in found]


def release(db: Session, session_id: str, annotator: str, row: int | None = None) -> None:
    """End the annotator's lease, and anyone's on `row`."""
    db.connection().execute(_RELEASE, {"session_id": session_id, "annotator": annotator, "row": row})


def release_all(db: Session, session_id: str) -> None:
    db.connection().execute(delete(Lease).where(_IN_SESSION), {"session_id": session_id})


def hold(db: Session, session_id: str, lease: Held, *, shared: bool = False) -> None:
    """Store the lease, in place of the annotator's last one and, unless `shared`, of anyone's on that row."""
    release(db, session_id, lease.annotator, None if shared else lease.row)
    machine = isinstance(lease.annotator, Machine)
    db.connection().execute(_ADD, {"session_id": session_id, "machine": machine, **lease._asdict()})


def rows_on_loan(db: Session, state: State, annotator: str) -> list[int]:
    """The rows of other people's live screenfuls, less those that have been dealt with."""
    values = {"session_id": state.session.id, "annotator": annotator, "now": now()}
    lent = {row for rows in db.connection().scalars(_OTHERS_SCREENFULS, values) for row in rows}
    return sorted(row for row in lent if not state.ledger.checked(row) and row not in state.ledger.odd)


def rows_with_others(db: Session, state: State, annotator: str) -> list[int]:
    """The rows that other people hold, as a question or in a screenful."""
    leases = held_in(db, state.session.id)
    asked = [lease.row for lease in leases if lease.annotator != annotator and lease.expires_at > now()]
    return asked + rows_on_loan(db, state, annotator)
