"""Which answered rows go to a second person."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from itertools import chain
from typing import NamedTuple
from weakref import WeakKeyDictionary

from sqlalchemy.orm import Session

from app.services.labelling.ahead.background import Background
from app.services.labelling.ahead.rehearsal import rehearse
from app.services.labelling.aims import sought_class
from app.services.labelling.screenfuls import odd_rows, rows_on_loan
from app.services.labelling.sessions import Sessions
from app.session.change import Change
from app.session.finding import Finding
from app.session.leases import Held, held_in, held_on, hold
from app.session.machines import is_machine
from app.session.open_session import OpenSession
from app.session.reserve import Reserve
from app.session.state import State
from app.store.db.database import Database
from app.store.db.models import Kind, now

_GOLDEN_STEP = 0x9E3779B97F4A7C15  # 2⁶⁴/φ, whose multiples spread evenly


def in_overlap(row: int, share: float) -> bool:
    """By the row's number alone, so every process agrees, and a larger share keeps a smaller one's rows."""
    return (row + 1) * _GOLDEN_STEP % 2**64 < share * 2**64


def awaits_second(state: State, row: int, annotator: str | None = None) -> bool:
    """Whether the row still needs its second answer, and if one is named, could get it from `annotator`."""
    ledger = state.ledger
    if not in_overlap(row, state.session.overlap) or row in ledger.rulings:
        return False
    if annotator and is_machine(annotator):
        return False
    opinions = ledger.opinions.get(row, {})
    if len(opinions) != 1 or ledger.given[row].kind != Kind.ANSWER:
        return False
    return annotator not in opinions and (row, annotator) not in ledger.own_skips


def second_questions(state: State, annotator: str | None = None) -> Iterator[int]:
    """Oldest first."""
    rows = state.ledger.opinions if state.session.overlap else ()
    return (row for row in rows if awaits_second(state, row, annotator))


class Question(NamedTuple):
    row: int
    audit: bool  # if so, the row's label must not be shown
    second: bool  # someone else has answered it; nor must it then
    state: State  # in which it was asked


class Questions:
    def __init__(
        self, database: Database, sessions: Sessions, finding: Finding, lease_seconds: float
    ) -> None:
        self._database, self._sessions, self._finding = database, sessions, finding
        self._term = timedelta(seconds=lease_seconds)
        self._reserves: WeakKeyDictionary[OpenSession, Reserve] = WeakKeyDictionary()
        self.background = Background()

    def next_row(self, session_id: str, annotator: str) -> int | None:
        question = self.next(session_id, annotator)
        return question.row if question else None

    def next(self, session_id: str, annotator: str) -> Question | None:
        """An open audit's rows come first, then those that need a second answer. Neither needs budget."""
        opened = self._sessions.open(session_id)
        with opened.asking:
            if question := self._from_reserve(opened, annotator):
                return question
            while True:
                with opened.lock, self._database.read() as db:
                    state = opened.refresh(db)
                    own, held = _held(db, state, annotator)
                if own and own.expires_at > now() + self._term / 2:
                    return _question(state, own.row)
                # The choice is made outside the transaction, so that nobody's answer waits for it.
                row = own.row if own else self._choose(opened, state, annotator, held)
                if row is None:
                    return None
                with self._sessions.changing(session_id, annotator) as change:
                    same_task = _task(change.state) == _task(state)
                    if same_task and _stands(change.state, row, annotator) and self.lease(change, row):
                        return _question(change.state, row)

    def _from_reserve(self, opened: OpenSession, annotator: str) -> Question | None:
        """A busy team's usual case needs no choice, and so holds the session for just one transaction."""
        reserve = self._reserves.get(opened)
        if not (reserve and reserve.is_stocked) or is_machine(annotator):
            return None
        with self._sessions.changing(opened.id, annotator) as change:
            state = change.state
            own, held = _held(change.db, state, annotator)
            if own or state.audit or state.budget_spent or sought_class(state):
                return None
            if _waiting_row(state, annotator, held) is not None:
                return None
            if (row := reserve.take(state, annotator, held)) is None:
                return None
            hold(change.db, opened.id, Held(annotator, row, now() + self._term))
        self._restock(opened, reserve, state)
        return _question(state, row)

    def think_ahead(self, state: State, annotator: str, row: int) -> None:
        """Use the time that a person takes over a row. A busy team has its reserve instead."""
        opened = self._sessions.open(state.session.id)
        reserve = self._reserves.get(opened)
        if not (sought_class(state) or state.audit or (reserve and reserve.size)):
            with self._database.read() as db:
                steps = rehearse(opened, state, row, _held(db, state, annotator)[1])
            self.background.start(opened.id, partial(next, steps, False))

    def _choose(self, opened: OpenSession, state: State, annotator: str, held: list[int]) -> int | None:
        if is_machine(annotator):
            row = self._new_row(opened, state, annotator, held)
            if state.audit and row is not None and state.audits(row):
                return self._new_row(opened, state, annotator, held + state.audit.pending)
            return row
        row = _waiting_row(state, annotator, held)
        return self._new_row(opened, state, annotator, held) if row is None else row

    def _new_row(self, opened: OpenSession, state: State, annotator: str, held: list[int]) -> int | None:
        if state.budget_spent:
            return None
        if sought_class(state):
            return self._finding.ask(opened, state, held)
        reserve = self._reserves.setdefault(opened, Reserve())
        row = reserve.take(state, annotator, held)
        if row is None and reserve.wait():
            row = reserve.take(state, annotator, held)
        if row is None:
            row = opened.learners.ask(state, held)
        self._restock(opened, reserve, state)
        return row

    def _restock(self, opened: OpenSession, reserve: Reserve, state: State) -> None:
        if reserve.is_short:
            self.background.start(opened.id, lambda: reserve.fill(opened.state or state, opened.learners))

    def holds(self, change: Change, row: int) -> bool:
        """Whether this is the row that the annotator was last asked."""
        leases = held_on(change.db, change.state.session.id, row)
        return any(lease.annotator == change.annotator for lease in leases)

    def lease(self, change: Change, row: int, *, seize: bool = False) -> bool:
        """Make `row` the annotator's question. One that someone else holds is taken only with `seize`."""
        state, annotator = change.state, change.annotator
        for other in () if seize else held_on(change.db, state.session.id, row):
            if (
                other.annotator != annotator
                and other.expires_at > now()
                and _stands(state, row, other.annotator)
            ):
                return False
        hold(change.db, state.session.id, Held(annotator, row, now() + self._term))
        return True


def _held(db: Session, state: State, annotator: str) -> tuple[Held | None, list[int]]:
    """The annotator's question, if it still stands, and the rows that others have."""
    leases, on_loan = held_in(db, state.session.id), rows_on_loan(db, state, annotator)
    standing = {each.annotator: each for each in leases if _stands(state, each.row, each.annotator)}
    own, present = standing.pop(annotator, None), now()
    return own, [lease.row for lease in standing.values() if lease.expires_at > present] + on_loan


def _waiting_row(state: State, annotator: str, held: list[int]) -> int | None:
    """One that comes before any new question."""
    odd = () if state.budget_spent else odd_rows(state, annotator)
    rows = chain(state.audit.pending if state.audit else (), second_questions(state, annotator), odd)
    return next((row for row in rows if row not in held), None)


def _stands(state: State, row: int, annotator: str) -> bool:
    """Whether this annotator's answer on the row is still wanted."""
    if state.audits(row):
        return not is_machine(annotator)
    if state.ledger.last_word(row):
        return awaits_second(state, row, annotator) or (row in state.ledger.odd and not is_machine(annotator))
    return not state.budget_spent


def _question(state: State, row: int) -> Question:
    return Question(row, state.audits(row), state.ledger.seen(row), state)


def _task(state: State) -> tuple[int | None, int | None]:
    """The open audit and the class sought. A question that was chosen under others is not asked."""
    return state.audit.record.number if state.audit else None, state.session.find_id
