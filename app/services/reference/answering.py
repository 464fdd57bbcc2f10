"""Letting the reference answer. The learner sees a row's reference only once it has asked about that row."""

import time
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from app.errors import Conflict, Forbidden
from app.services.labelling.sessions import Sessions
from app.services.reference.truth import Truth
from app.session.change import Change, Label
from app.session.leases import held_in, rows_on_loan
from app.session.machines import Machine
from app.session.open_session import OpenSession
from app.store.db.models import Kind, Via, now

USUAL_ANSWERS, MOST_ANSWERS = 20, 1000
SECONDS = 10  # after which it makes do with fewer
AUDIT_SECONDS = 2  # A proof is tested after each row inside the transaction, where others wait.


class Answered(NamedTuple):
    action_id: int | None
    rows: list[int]


def let_answer(sessions: Sessions, session_id: str, annotator: str, count: int | None = None) -> Answered:
    """Answer the open audit, or else the next questions, as one step of the annotator's undo."""
    if isinstance(annotator, Machine):
        raise Forbidden("Only a person may let the reference answer.")
    opened = sessions.open(session_id)
    with opened.reading() as (db, state):
        leases = (each for each in held_in(db, session_id) if each.annotator != annotator)
        held = [each.row for each in leases if each.expires_at > now()] + rows_on_loan(db, state, annotator)
    # The questions are chosen outside the transaction and the locks, so that nobody waits for them.
    asked = [] if state.audit else _questions(opened, Truth.of(state), held, count or USUAL_ANSWERS)
    with opened.changing(annotator) as change:
        truth = Truth.of(change.state)
        rows = _answer_audit(change, truth, count) if change.state.audit else _answer(change, truth, asked)
    return Answered(change.action_id, rows)


def _questions(opened: OpenSession, truth: Truth, held: list[int], count: int) -> list[int]:
    state = truth.state
    if state.sought:
        raise Conflict("The reference answers only while the aim is to label every row.")
    if state.budget_spent:
        raise Conflict("The budget is spent. Raise it in the session’s settings to go on.")
    if not (rows := list(islice(_asked_in_turn(opened, truth, held), count))):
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
        learner.answer(row, label if isinstance(label, str) else state.class_now(label).id)


def _answer(change: Change, truth: Truth, asked: list[int]) -> list[int]:
    state, budget = change.state, change.state.session.budget
    rows = [row for row in asked if truth.codes[row] >= 0 and state.ledger.last_word(row) is None]
    rows = rows[: None if budget is None else max(budget - state.budget_used, 0)]
    change.reserve_keys(truth.labels.names)
    for row in rows:
        change.log(Kind.ANSWER, row, change.class_id(_label(truth, row)), Via.REFERENCE)
    return rows


def _answer_audit(change: Change, truth: Truth, count: int | None) -> list[int]:
    """Up to where the audit ends by itself. Rows without a reference are left for a person."""
    assert change.state.audit
    audit, rows, until = change.state.audit, [], time.monotonic() + AUDIT_SECONDS
    for row in islice((row for row in audit.pending if truth.codes[row] >= 0), count):
        change.log(Kind.AUDIT, row, change.class_id(_label(truth, row)), Via.REFERENCE)
        rows.append(row)
        if audit.design.proof and (change.audit_ending() or time.monotonic() > until):
            break
    if not rows:
        raise Conflict("The reference has no label for the rows that the audit needs. Answer those yourself.")
    return rows


def _label(truth: Truth, row: int) -> Label:
    """A merged class keeps its own ID, so that the merge can be taken back."""
    at = truth.labels.codes[row]
    known = truth.classes[at]
    return known.id if known else truth.labels.names[at]
