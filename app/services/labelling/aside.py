"""Setting rows aside, as junk or as outside a study area, and bringing them back.

Repeating any of these changes nothing.
"""

from collections.abc import Iterable, Sequence

from app.errors import Conflict, TooLarge
from app.services.labelling.sessions import Sessions
from app.session.change import Change, Outcome
from app.session.state import State
from app.store.db.models import Kind, Via

MAX_ROWS = 10_000
MAX_OUTSIDE = 500_000  # Each pixel is a line of the log.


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


def study_area_changes(state: State, outside: Sequence[int]) -> set[int]:
    """The pixels that enter or leave the study area if just these are outside it."""
    if state.audit:
        raise Conflict("An audit is open. Finish or end it before you change the study area.")
    if len(outside) > MAX_OUTSIDE:
        raise TooLarge(
            f"The study area leaves out {len(outside):,} pixels, and the limit is {MAX_OUTSIDE:,}. "
            "Clip the scene to it in a GIS, and upload that."
        )
    return state.ledger.outside.keys() ^ outside


def set_study_area(change: Change, outside: Sequence[int]) -> None:
    """It replaces any earlier one. Junk inside it stays junk."""
    ledger, moving = change.state.ledger, study_area_changes(change.state, outside)
    wanted = set(outside)
    for entry in ledger.live:
        if entry.via == Via.MASK and entry.row not in wanted:
            change.retract(entry)
    for row in sorted(moving - ledger.outside.keys()):
        change.log(Kind.ASIDE, row, via=Via.MASK)


def remove_study_area(sessions: Sessions, session_id: str, annotator: str) -> int | None:
    with sessions.changing(session_id, annotator) as change:
        set_study_area(change, [])
    return change.action_id
