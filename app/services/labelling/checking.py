"""Lending screenfuls and confirming them. A screenful stays an annotator's until its rows are dealt with."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from sqlalchemy.orm import Session

from app.services.labelling.sessions import Sessions
from app.services.review.rows import RowFilter, rows_passing
from app.session.change import Change, Label, Replaced
from app.session.labels import Labels
from app.session.leases import rows_with_others
from app.session.state import State
from app.store.db.database import Database
from app.store.db.models import Kind, LabelClass, Screenful, Via, now
from land_core import choose_screenful

MAX_SIZE = 1000  # as many as can be answered in one step
MOVED_ON = 10  # answers elsewhere, after which one's screenful is out of date


class Batch(NamedTuple):
    label: LabelClass
    rows: list[int]


class Settled(NamedTuple):
    action_id: int | None
    kept: list[int]  # rows that have been given another class meanwhile, which a glance does not overrule
    replaced: list[Replaced]


@dataclass(frozen=True)
class Outlook:
    unchecked: int
    errors: float  # expected among those
    odd: int


def outlook(labels: Labels, wanted: RowFilter) -> Outlook:
    labels = labels.unchecked if wanted.unseen else labels
    prediction = labels.prediction
    doubtful = ~prediction.answered & (prediction.confidence < 1)
    confidence = prediction.confidence[rows_passing(labels, wanted) & doubtful]
    errors, odd = float(np.sum(1 - confidence, dtype=float)), len(labels.state.ledger.odd)
    return Outlook(len(confidence), errors, odd)


class Checking:
    def __init__(self, database: Database, sessions: Sessions, lease_seconds: float) -> None:
        self._database, self._sessions = database, sessions
        self._term = timedelta(seconds=lease_seconds)

    def next(self, session_id: str, annotator: str, size: int | None, wanted: RowFilter) -> Batch | None:
        """What is left of the annotator's screenful, or else a new one of rows that pass the filter."""
        while True:
            # The slow parts are outside the transaction, so that nobody's answer waits for them.
            labels = self._sessions.labels(session_id)
            with self._sessions.open(session_id).asking:
                if (batch := self._offer(labels, annotator, size, wanted)) is None:
                    return None
                with self._sessions.changing(session_id, annotator) as change:
                    if lent := self._lend(change, batch):
                        return lent

    def _offer(self, labels: Labels, annotator: str, size: int | None, wanted: RowFilter) -> Batch | None:
        # The plan takes no label as true that a machine or a file gave, so its screenfuls show those too.
        labels = labels.unchecked if wanted.unseen or labels.state.session.accuracy_target else labels
        labels.state.require_one_label("A screenful")
        state, passing = labels.state, rows_passing(labels, wanted)
        if state.budget_spent:
            return None
        with self._database.read() as db:
            barred = _barred(db, state, annotator)
            own = db.get(Screenful, (state.session.id, annotator))
            if own and own.expires_at > now() and not _moved_on(state, own, own.expires_at - self._term):
                rows = [row for row in own.rows if row not in barred and not labels.prediction.answered[row]]
                label = state.classes.get(state.ledger.resolved(own.class_id))
                if label and rows and passing[rows].all():
                    return Batch(label, rows[:size])
        geometry = state.prepared.geometry
        chosen = choose_screenful(geometry, labels.prediction, size, passed_over=barred, among=passing)
        return None if chosen is None else Batch(state.classes[chosen.label], chosen.rows.tolist())

    def _lend(self, change: Change, batch: Batch) -> Batch | None:
        """Store the loan. None if one of its rows has been taken since they were chosen."""
        state, budget = change.state, change.state.session.budget
        barred = _barred(change.db, state, change.annotator)
        taken = any(row in barred or state.ledger.seen(row) for row in batch.rows)
        if taken or state.budget_spent or batch.label.id not in state.classes:
            return None
        rows = batch.rows[: None if budget is None else budget - state.budget_used]
        loan = Screenful(session_id=state.session.id, annotator=change.annotator, class_id=batch.label.id)
        loan.rows, loan.expires_at = rows, now() + self._term
        change.db.merge(loan)
        return Batch(batch.label, rows)

    def settle(
        self,
        session_id: str,
        annotator: str,
        label: Label,
        confirmed: Collection[int],
        odd: Mapping[int, Label | None],
    ) -> Settled:
        """Confirm rows and mark the odd ones out, as one step of undo. Repeating it changes nothing."""
        with self._sessions.changing(session_id, annotator) as change:
            change.state.require_one_label("A screenful")
            state, class_id = change.state, change.class_id(label)
            for row in (*confirmed, *odd):
                state.prepared.check_row(row)
            present = state.ledger.resolved(class_id)
            kept = [row for row in confirmed if state.ledger.vouched(row) and state.answers[row] != present]
            for row in confirmed:
                if not (state.ledger.seen(row) or row in kept or row in state.ledger.aside):
                    change.log(Kind.ANSWER, row, class_id, Via.GRID)
            _log_odd_ones(change, odd)
        return Settled(change.action_id, kept, change.outcome.replaced)


def _log_odd_ones(change: Change, odd: Mapping[int, Label | None]) -> None:
    ledger = change.state.ledger
    for row, label in odd.items():
        if label is not None:
            class_id, own = change.class_id(label), ledger.opinions.get(row, {}).get(change.annotator)
            if own is None or own.class_id != ledger.resolved(class_id) or not ledger.seen(row):
                change.log(Kind.ANSWER, row, class_id)
        elif row not in ledger.odd and not ledger.checked(row):
            change.log(Kind.ODD, row)


def _barred(db: Session, state: State, annotator: str) -> set[int]:
    """The unanswered rows that this annotator's screenful must not show."""
    withheld = state.audit.pending if state.audit else ()
    held = rows_with_others(db, state, annotator)
    return {*held, *withheld, *state.ledger.skips, *state.ledger.aside, *state.ledger.odd}


def _moved_on(state: State, loan: Screenful, lent_at: datetime) -> bool:
    """Whether its holder has since undone a step, or gone on with other rows."""
    since = takewhile(lambda entry: entry.created_at > lent_at, reversed(state.ledger.entries.values()))
    shown = set(loan.rows)
    elsewhere = [entry for entry in since if entry.annotator == loan.annotator and entry.row not in shown]
    return len(elsewhere) >= MOVED_ON or any(entry.by_undo for entry in elsewhere)
