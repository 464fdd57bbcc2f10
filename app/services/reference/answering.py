"""Letting the reference answer. The learner sees a row's reference only once it has asked about that row."""

import time
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from app.errors import Conflict, Forbidden
from app.services.labelling.checking import Checking
from app.services.labelling.sessions import DEFAULT_ACCURACY, Sessions
from app.services.reference.truth import Truth
from app.services.review.rows import RowFilter
from app.services.trust.plans import Plans
from app.session.change import Change, Label
from app.session.leases import rows_with_others
from app.session.machines import Machine
from app.session.open_session import OpenSession
from app.store.db.models import Kind, Via

USUAL_ANSWERS, MOST_ANSWERS = 20, 1000
SECONDS = 10  # after which it makes do with fewer
AUDIT_SECONDS = 2  # A proof is tested after each row inside the transaction, where others wait.


class Answered(NamedTuple):
    action_id: int | None
    rows: list[int]


class ReferenceAnswers:
    def __init__(self, sessions: Sessions, plans: Plans, checking: Checking) -> None:
        self._sessions, self._plans, self._checking = sessions, plans, checking

    def give(self, session_id: str, annotator: str, count: int | None = None) -> Answered:
        """Take the step that is due, or with a `count` answer so many questions, as one step of undo."""
        if isinstance(annotator, Machine):
            raise Forbidden("Only a person may let the reference answer.")
        opened = self._sessions.open(session_id)
        truth = Truth.of(opened.state())
        if truth.state.sought:
            raise Conflict("The reference answers only while the aim is to label every row.")
        step = "answer" if count else self._plans.plan(session_id, DEFAULT_ACCURACY).step
        if step == "audit":
            self._plans.prove(session_id, DEFAULT_ACCURACY)
        # The rows are chosen outside the transaction and the locks, so that nobody waits for them.
        batch = self._checking.next(session_id, annotator, None, RowFilter()) if step == "check" else None
        shown_as, rows = None, []
        if batch and np.any(truth.codes[batch.rows] >= 0):
            shown_as, rows = batch.label.id, batch.rows
        elif not opened.state().audit:
            rows = _questions(opened, annotator, count or USUAL_ANSWERS)
        with opened.changing(annotator) as change:
            rows = _answer_audit(change, count) if change.state.audit else _answer(change, rows, shown_as)
        return Answered(change.action_id, rows)


def _questions(opened: OpenSession, annotator: str, count: int) -> list[int]:
    with opened.reading() as (db, state):
        held = rows_with_others(db, state, annotator)
    if state.budget_spent:
        raise Conflict("The budget is spent. Raise it in the session’s settings to go on.")
    if not (rows := list(islice(_asked_in_turn(opened, Truth.of(state), held), count))):
        raise Conflict("No row that has a reference is left to ask about.")
    return rows


def _asked_in_turn(opened: OpenSession, truth: Truth, held: list[int]) -> Iterator[int]:
    state, learner, until = truth.state, opened.learners.copy(truth.state), time.monotonic() + SECONDS
    # To this copy, rows without a reference are junk, so that it never asks about them.
    blank = np.setdiff1d(np.flatnonzero(truth.codes < 0), np.fromiter(state.answers, int))
    learner.restore(state.training_labels, state.ledger.skips, opened.learners.painted(state), aside=blank)
    while (row := learner.ask(held)) is not None:
        yield row
        if time.monotonic() > until:
            return
        label = _label(truth, row)
        learner.answer(row, state.class_now(label).id if isinstance(label, int) else label)


def _answer(change: Change, asked: Iterable[int], shown_as: int | None) -> list[int]:
    """For a screenful, `shown_as` is the class to confirm. Rows that people dealt with meanwhile stay."""
    state, truth, budget = change.state, Truth.of(change.state), change.state.session.budget
    rows = [row for row in asked if truth.codes[row] >= 0 and not state.ledger.checked(row)]
    rows = rows[: None if budget is None else max(budget - state.budget_used, 0)]
    change.reserve_keys(truth.labels.names)
    for row in rows:
        class_id = change.class_id(_label(truth, row))
        via = Via.REFERENCE_GRID if state.ledger.resolved(class_id) == shown_as else Via.REFERENCE
        change.log(Kind.ANSWER, row, class_id, via)
    return rows


def _answer_audit(change: Change, count: int | None) -> list[int]:
    """Up to where the audit ends by itself. Rows without a reference are left for a person."""
    truth, audit = Truth.of(change.state), change.state.audit
    assert audit
    rows, until = [], time.monotonic() + AUDIT_SECONDS
    known = takewhile if audit.design.proof else filter  # a proof counts its rows in their order
    for row in islice(known(lambda row: truth.codes[row] >= 0, audit.pending), count):
        change.log(Kind.AUDIT, row, change.class_id(_label(truth, row)), Via.REFERENCE)
        rows.append(row)
        if audit.design.proof and (change.audit_ending() or time.monotonic() > until):
            break
    if not rows:
        raise Conflict("The reference has no label for the audit’s next row. Answer that one yourself.")
    return rows


def _label(truth: Truth, row: int) -> Label:
    """A merged class keeps its own ID, so that the merge can be taken back."""
    at = truth.labels.codes[row]
    known = truth.classes[at]
    return known.id if known else truth.labels.names[at]
