"""Setting rows aside as junk, and bringing them back. Repeating either changes nothing."""

from collections.abc import Iterable

from app.errors import Conflict
from app.services.labelling.sessions import Sessions
from app.session.change import Outcome
from app.store.db.models import Kind

MAX_ROWS = 10_000


def set_aside(
    sessions: Sessions, session_id: str, annotator: str, rows: Iterable[int], *, admin: bool
) -> Outcome:
    """One step of undo. The rows' answers stay in the log, and count again once the rows are back."""
    with sessions.changing(session_id, annotator) as change:
        ledger = change.state.ledger
        for row in dict.fromkeys(rows):
            change.state.prepared.check_row(row)
            if row in ledger.rulings and not admin:
                raise Conflict(f"Row {row} has been settled, so only an administrator can make it junk.")
            if row not in ledger.aside:
                change.log(Kind.ASIDE, row)
    return change.outcome


def bring_back(sessions: Sessions, session_id: str, annotator: str, rows: Iterable[int]) -> int | None:
    """Whoever set them aside: anyone could bring them back by answering them."""
    with sessions.changing(session_id, annotator) as change:
        wanted, ledger = set(rows), change.state.ledger
        for row in wanted:
            change.state.prepared.check_row(row)
        for entry in ledger.live:
            if entry.kind == Kind.ASIDE and entry.row in wanted and entry.row in ledger.aside:
                change.retract(entry)
    return change.action_id
