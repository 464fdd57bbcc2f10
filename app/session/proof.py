"""Whether the labels meet a target accuracy, by a proving audit or by people's answers alone.

Every row that can have a label is in one of three parts. A person's undisputed answer is taken as true. The
rows that still have the label which an audit judged share that audit's bound. Any other row may be wrong.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.session.audit import Attempt, AuditProgress
from app.session.state import State
from app.store.db.audit_columns import ProofDesign
from app.store.db.models import AuditRecord
from land_core import Prediction
from land_core.numerics.arrays import Flags, Ints
from land_core.trust.proof import ProofTest, allowed_errors

REVISED_EVERY = 20  # answers. A forecast that moved with each one would tell the hits from the misses


@dataclass(frozen=True, eq=False)
class Scope:
    """The rows that a target speaks of."""

    state: State

    @cached_property
    def rows(self) -> Flags:
        """All but junk, and those with neither data nor an answer."""
        rows = np.array(self.state.prepared.geometry.usable)
        rows[list(self.state.answers)], rows[list(self.state.ledger.aside)] = True, False
        return rows

    @cached_property
    def open(self) -> Flags:
        """Those whose label may be wrong."""
        rows = self.rows.copy()
        rows[list(self.state.answers.keys() - self.state.ledger.unsure)] = False
        return rows

    def allowed(self, target: float) -> int:
        return allowed_errors(target, int(self.rows.sum()))


@dataclass(frozen=True, eq=False)
class Proof:
    """One attempt, as of one state."""

    state: State
    attempt: Attempt
    target: float | None

    @cached_property
    def progress(self) -> AuditProgress:
        return AuditProgress(self.attempt.record, self.state.ledger)

    @property
    def design(self) -> ProofDesign:
        assert self.progress.design.proof
        return self.progress.design.proof

    @cached_property
    def scope(self) -> Scope:
        return Scope(self.state)

    @cached_property
    def labels(self) -> Ints:
        """By row, the class ID that was judged. It is -1 for any other row, or if the class was deleted."""
        now, codes = self.state.ledger.successors, self.attempt.codes
        class_ids = np.array([*(now.get(each, each) or -1 for each in self.attempt.frozen.class_ids), -1])
        return np.pad(class_ids[codes], (0, len(self.scope.rows) - len(codes)), constant_values=-1)

    @cached_property
    def _answered_otherwise(self) -> Flags:
        """The rows that were judged, and now have an answer of another class."""
        answers, flags = self.state.answers, np.zeros(len(self.labels), bool)
        rows = np.fromiter(answers, np.intp)
        flags[rows] = self.labels[rows] != np.fromiter(answers.values(), np.intp)
        return flags & (self.labels >= 0)

    @cached_property
    def uncovered(self) -> int:
        """The rows that may be wrong, and of which the audit says nothing."""
        return int(np.count_nonzero(self.scope.open & ((self.labels < 0) | self._answered_otherwise)))

    @cached_property
    def corrected(self) -> int:
        """The judged rows outside the sample that people have given another class."""
        rows = self._answered_otherwise & ~self.scope.open
        rows[[each.row for each in self.progress.table]] = False
        return int(rows.sum())

    @cached_property
    def test(self) -> ProofTest:
        table = self.progress.table
        wrong = np.array([each.answer != each.label for each in table], bool)
        # A hit that is changed later earns nothing, so that no change can tighten the bound.
        mended = sum(each.blind != each.label and not self.scope.open[each.row] for each in table)
        return ProofTest(self.progress.draws, wrong, mended, self.design.stake, self.design.attempt)

    @cached_property
    def _bound(self) -> int:
        """On the errors among the judged rows. Corrections outside the sample are not subtracted."""
        return self.test.most_errors

    @property
    def most_errors(self) -> int:
        """Among all rows, with 95% confidence."""
        return min(self._bound + self.uncovered, int(self.scope.open.sum()))

    @cached_property
    def is_refuted(self) -> bool:
        """Whether people's corrections, or a later audit, show more errors than the bound."""
        later = (each for each in self.state.since_proving if each.number > self.attempt.record.number)
        found = max([self.corrected, *(self._fewest_errors(each) - self.uncovered for each in later)])
        return found > 0 and found > self._bound

    def _fewest_errors(self, audit: AuditRecord) -> int:
        """Among the labels that another audit judged. One whose score is still hidden says nothing."""
        progress = AuditProgress(audit, self.state.ledger)
        if progress.scored_by is None:
            return 0
        return progress.draws.fewest(
            np.array([e.answer not in (None, e.label) for e in progress.uniform], bool)
        )

    @property
    def is_void(self) -> bool:
        masked = self.state.ledger.masked_since(self.progress.design.version)
        return self.is_refuted or masked or bool(self.progress.parted(self.attempt.frozen))

    @cached_property
    def meets_target(self) -> bool:
        if self.target is None or self.is_void:
            return False
        return self.test.proves(self._allowed(self.target))

    @property
    def can_go_on(self) -> bool:
        """Whether more of its rows may yet prove the target."""
        if self.target is None or self.is_void or not self.progress.pending:
            return False
        return not self.test.is_failing(self._allowed(self.target), self._answered)

    def rows_left(self, target: float) -> float:
        """A forecast of the answers that it still needs."""
        since = self._answered % REVISED_EVERY
        left = (
            self.test.rows_left(self._allowed(target), self._answered - since, self.design.forecast) - since
        )
        return float(np.clip(left, 1, max(len(self.progress.pending), 1)))

    def _allowed(self, target: float) -> int:
        return self.scope.allowed(target) - self.uncovered

    @cached_property
    def _answered(self) -> int:
        """The rows before the first that is open. In a team, later ones may have been answered already."""
        pending, reached = self.progress.pending, len(self.progress.table)
        return min(self.attempt.record.rows.index(pending[0]), reached) if pending else reached

    @cached_property
    def _classes(self) -> list[int]:
        return np.unique(self.labels[self.labels >= 0]).tolist()

    def laid_over(self, prediction: Prediction, rows: Ints | None = None) -> Prediction:
        """A prediction of all rows, or of those `rows`, with the proven labels in place of the model's."""
        proven = self.labels if rows is None else self.labels[rows]
        classes = tuple(dict.fromkeys([*prediction.classes, *self._classes]))
        known = np.array(classes, np.intp)
        order = np.argsort(known)
        codes = order[np.searchsorted(known[order], proven)] if classes else proven
        in_scope = self.scope.rows if rows is None else self.scope.rows[rows]
        moved = in_scope & ~prediction.answered & (proven >= 0) & (codes != prediction.codes)
        # The model now prefers another class, so the proven one has at most the chance that is left.
        doubted = np.fmin(1 - prediction.confidence, prediction.confidence)
        confidence = np.where(moved, np.nan_to_num(doubted), prediction.confidence)
        codes = np.where(moved, codes, prediction.codes).astype(prediction.codes.dtype)
        return replace(prediction, classes=classes, codes=codes, confidence=confidence)


def standing_proof(state: State) -> Proof | None:
    """The newest attempt that has ended, and that shows the session's target to be met."""
    ended = (each for each in reversed(state.attempts) if each.record.ended_by is not None)
    proofs = (Proof(state, each, state.session.accuracy_target) for each in ended)
    return next((proof for proof in proofs if proof.meets_target), None)
