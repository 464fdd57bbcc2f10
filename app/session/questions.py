"""Who is asked what. `ORDER` decides the next question, which stays an annotator's until it is dealt with."""

from collections import Counter
from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy.orm import Session

from app.session import finding
from app.session.change import Change
from app.session.leases import Held, held_in, hold, rows_on_loan
from app.session.machines import Machine
from app.session.open_session import OpenSession, OpenSessions
from app.session.state import State
from app.store.db.models import now


class Question(NamedTuple):
    row: int
    audit: bool  # an audit asks it, so the row's label must not be shown
    second: bool  # someone else has answered it, so that answer must not be shown
    state: State  # in which it was asked


class Asker(NamedTuple):
    """An annotator who needs a question."""

    opened: OpenSession
    state: State
    annotator: str
    held: list[int]  # the rows that others have on their screens

    def first_free(self, rows: Iterable[int]) -> int | None:
        return next((row for row in rows if row not in self.held), None)


def _audit_row(asker: Asker) -> int | None:
    return asker.first_free(asker.state.audit.pending if asker.state.audit else ())


def _second_question(asker: Asker) -> int | None:
    return asker.first_free(asker.state.second_questions(asker.annotator))


def _odd_one_out(asker: Asker) -> int | None:
    """A row that was marked in a screenful without a class: one's own first, and the oldest first."""
    marks = asker.state.ledger.odd
    return asker.first_free(sorted(marks, key=lambda row: marks[row].annotator != asker.annotator))


def _new_row(asker: Asker) -> int | None:
    """The engine's choice: the likeliest member of the class sought, or else the row that teaches most."""
    opened, state, annotator, held = asker
    if state.sought:
        return finding.ask(state, held, opened.query_embeddings)
    return opened.reserve.ask(state, annotator, held)


class QuestionSource(NamedTuple):
    choose: Callable[[Asker], int | None]
    for_machines: bool
    needs_budget: bool


# An annotator who holds no question gets the row of the first source that has one.
ORDER = (
    QuestionSource(_audit_row, for_machines=False, needs_budget=False),
    QuestionSource(_second_question, for_machines=False, needs_budget=False),
    QuestionSource(_odd_one_out, for_machines=False, needs_budget=True),
    QuestionSource(_new_row, for_machines=True, needs_budget=True),
)


def _choose(asker: Asker) -> int | None:
    state, is_machine = asker.state, isinstance(asker.annotator, Machine)
    for source in ORDER:
        if (is_machine and not source.for_machines) or (source.needs_budget and state.budget_spent):
            continue
        row = source.choose(asker)
        if is_machine and state.audit and row is not None and state.awaits_audit(row):
            row = source.choose(asker._replace(held=asker.held + state.audit.pending))
        if row is not None:
            return row
    return None


class Questions:
    def __init__(self, sessions: OpenSessions, lease_seconds: float) -> None:
        self._sessions, self._term = sessions, timedelta(seconds=lease_seconds)

    def next(self, session_id: str, annotator: str) -> Question | None:
        """The question that the annotator holds, or else a new one. None if there is nothing to ask."""
        opened = self._sessions.open(session_id)
        with opened.asking:
            while True:
                with opened.reading() as (db, state):
                    own, held = _held(db, state, annotator)
                if own and own.expires_at > now() + self._term / 2:
                    return _question(state, own.row)
                # The choice is made outside the transaction, so that nobody's answer waits for it.
                row = own.row if own else _choose(Asker(opened, state, annotator, held))
                if row is None:
                    return None
                with opened.changing(annotator) as change:
                    same_task = _task(change.state) == _task(state)
                    if same_task and _is_wanted(change.state, row, annotator) and self.lease(change, row):
                        return _question(change.state, row)

    def lease(self, change: Change, row: int, *, seize: bool = False) -> bool:
        """Make `row` the annotator's question. One that someone else holds is taken only with `seize`."""
        state, annotator = change.state, change.annotator
        if not seize and _taken(state, held_in(change.db, state.session.id, row), annotator):
            return False
        lease = Held(annotator, row, now() + self._term)
        hold(change.db, state.session.id, lease, shared=state.session.blind)
        return True


def was_asked(change: Change, row: int) -> bool:
    """Whether this is the row that the annotator was last asked about."""
    leases = held_in(change.db, change.state.session.id, row)
    return any(lease.annotator == change.annotator for lease in leases)


def _held(db: Session, state: State, annotator: str) -> tuple[Held | None, list[int]]:
    """The annotator's question, if its answer is still wanted, and the rows that others have."""
    leases, on_loan = held_in(db, state.session.id), rows_on_loan(db, state, annotator)
    own = (each for each in leases if each.annotator == annotator and _is_wanted(state, each.row, annotator))
    return next(own, None), _taken(state, leases, annotator) + on_loan


def _taken(state: State, leases: Iterable[Held], annotator: str) -> list[int]:
    """The rows that other people's leases close to the annotator.

    Two blind screeners can hold one row, since both must read it. Otherwise a question that one had left on
    screen would keep the other from being told to pause.
    """
    present = now()
    live = (each for each in leases if each.annotator != annotator and each.expires_at > present)
    holders = Counter(each.row for each in live if _is_wanted(state, each.row, each.annotator))
    return [
        row
        for row, count in holders.items()
        if not state.session.blind or count + len(state.readers(row)) > 1
    ]


def _is_wanted(state: State, row: int, annotator: str) -> bool:
    """Whether this annotator's answer on the row is still wanted."""
    is_person = not isinstance(annotator, Machine)
    if state.awaits_audit(row):
        return is_person
    if state.ledger.last_word(row):
        return state.awaits_second(row, annotator) or (is_person and row in state.ledger.odd)
    return not state.budget_spent


def _question(state: State, row: int) -> Question:
    return Question(row, state.awaits_audit(row), state.ledger.seen(row), state)


def _task(state: State) -> tuple[int | None, int | None]:
    """The open audit and the class sought. If either changes during a choice, the choice is made again."""
    return state.audit.record.number if state.audit else None, state.session.find_id
