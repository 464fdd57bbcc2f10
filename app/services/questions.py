"""Who is asked what. A question stays an annotator's until it is settled."""

from datetime import timedelta

from sqlalchemy import delete, select

from app.db.database import Database
from app.db.models import Lease, now
from app.services.change import Change
from app.services.sessions import Sessions


class Questions:
    def __init__(self, database: Database, sessions: Sessions, lease_seconds: float) -> None:
        self._database, self._sessions = database, sessions
        self._term = timedelta(seconds=lease_seconds)

    def next_row(self, session_id: str, annotator: str) -> int | None:
        opened = self._sessions.open(session_id)
        with opened.asking:
            while True:
                state = self._sessions.state(session_id)
                if state.budget_spent:
                    return None
                with self._database.read() as db:
                    leases = db.scalars(
                        select(Lease).where(Lease.session_id == session_id).order_by(Lease.row)
                    )
                    pending = {
                        lease.annotator: lease for lease in leases if not state.ledger.settled(lease.row)
                    }
                own = pending.pop(annotator, None)
                if own and own.expires_at > now() + self._term / 2:
                    return own.row
                # The choice is made outside the transaction, so that nobody's answer waits for it.
                held = [lease.row for lease in pending.values() if lease.expires_at > now()]
                row = own.row if own else opened.ask(state, held)
                if row is None:
                    return None
                with self._sessions.changing(session_id, annotator) as change:
                    if not change.state.ledger.settled(row) and self.lease(change, row):
                        return row

    def lease(self, change: Change, row: int) -> bool:
        """Make `row` the annotator's question, unless someone else holds it."""
        session_id = change.state.session.id
        others = (Lease.session_id == session_id, Lease.row == row, Lease.annotator != change.annotator)
        if change.db.scalar(select(Lease.row).where(*others, Lease.expires_at > now())) is not None:
            return False
        change.db.execute(delete(Lease).where(*others))
        change.db.merge(
            Lease(session_id=session_id, annotator=change.annotator, row=row, expires_at=now() + self._term)
        )
        return True
