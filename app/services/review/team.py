"""Who has answered how much, how far they agree, and where they do not."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from app.session.ledger import Entry
from app.session.state import State
from app.store.db.models import Kind, LabelClass
from land_core.trust.agreement import krippendorff_alpha


@dataclass(frozen=True)
class Contribution:
    annotator: str
    answers: int
    skips: int
    last_at: datetime


@dataclass(frozen=True)
class Agreement:
    alpha: float | None
    shared: int
    agreed: int
    unsettled: int
    awaiting_second: int


@dataclass(frozen=True)
class Opinion:
    annotator: str
    label: LabelClass
    created_at: datetime
    row: int  # a paper may have been answered as several references
    reason: str | None


@dataclass(frozen=True)
class RowConflict:
    row: int
    label: LabelClass  # the one that counts
    answers: list[Opinion]
    ruling: Opinion | None


@dataclass(frozen=True)
class ConflictPage:
    total: int
    conflicts: list[RowConflict]


def contributions(state: State) -> list[Contribution]:
    """Most answers first."""
    ledger = state.ledger
    answers = Counter(name for opinions in ledger.opinions.values() for name in opinions)
    machines = (e for e in ledger.unpainted if e.by_machine and e.class_id is not None)
    answers.update(name for _, name in {(e.row, e.annotator) for e in machines if e.row not in ledger.aside})
    skips = Counter(name for _, name in ledger.own_skips)
    last = {entry.annotator: entry.created_at for entry in ledger.live if entry.kind != Kind.IMPORTED}
    names = sorted(answers.keys() | skips.keys(), key=lambda name: (-answers[name], name))
    return [Contribution(name, answers[name], skips[name], last[name]) for name in names]


def agreement(state: State) -> Agreement:
    """Of the annotators' own answers: settling a conflict does not raise it."""
    units = [
        [e.class_id for e in given.values()] for given in state.ledger.opinions.values() if len(given) > 1
    ]
    return Agreement(
        alpha=krippendorff_alpha(units),
        shared=len(units),
        agreed=len(units) - len(state.ledger.conflicts),
        unsettled=len(state.disputes),
        awaiting_second=sum(1 for _ in state.second_questions()),
    )


def conflicts(state: State, settled: bool, offset: int, limit: int) -> ConflictPage:
    """The rows with a ruling, newest first, or else those that need one, oldest first."""
    rows = state.settled[::-1] if settled else list(state.disputes)
    return ConflictPage(len(rows), [_conflict(state, row) for row in rows[offset : offset + limit]])


def _conflict(state: State, row: int) -> RowConflict:
    def opinion(entry: Entry) -> Opinion:
        assert entry.class_id is not None
        return Opinion(
            entry.annotator, state.classes[entry.class_id], entry.created_at, entry.row, entry.reason
        )

    ledger, copies = state.ledger, state.answered_copies(row)
    ruling = None if row in state.disputes else ledger.rulings.get(row)
    entries = [entry for copy in copies for entry in ledger.opinions.get(copy, {}).values()]
    if len(copies) > 1 and not ruling:  # a file or an earlier ruling may be one side of it
        entries += [ledger.answers[copy] for copy in copies if ledger.answers[copy] not in entries]
    answers = [*map(opinion, entries)]
    return RowConflict(row, state.classes[state.answers[row]], answers, opinion(ruling) if ruling else None)
