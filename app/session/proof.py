"""Whether the labels meet a target accuracy, by a proving audit or by people's answers alone.

Every row that can have a label is in one of three parts. A person's undisputed answer is taken as true. The
rows that still have the label which an audit judged share that audit's bound. Any other row may be wrong.

With several labels a row, the target is a micro-F1, and each wrong or missing tag is one error.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.session.audit import Attempt, AuditProgress, SampledRow, labels_now, late_tags
from app.session.state import State
from app.store.db.audit_columns import ProofDesign
from app.store.db.models import AuditRecord
from land_core import Prediction
from land_core.numerics.arrays import Flags, Ints
from land_core.trust.proof import ProofTest, allowed_errors
from land_core.trust.tags import allowed_wrong_tags, most_wrong_tags

UNJUDGED = -1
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

    @cached_property
    def most_a_row(self) -> int:
        """The errors that one row may have."""
        classes = self.state.classes
        if not self.state.multilabel:
            return 1
        largest = max((len(classes.tags_of(each)) for each in set(self.state.answers.values())), default=0)
        return most_wrong_tags(largest, len(classes))

    @property
    def most_errors(self) -> int:
        """With no audit."""
        return int(self.open.sum()) * self.most_a_row

    def allowed(self, target: float, tags: int = 0) -> int:
        """The errors that the target allows. Where the open rows have more `tags`, it allows more."""
        if self.state.multilabel:
            return allowed_wrong_tags(target, self._answered_tags + tags)
        return allowed_errors(target, int(self.rows.sum()))

    @cached_property
    def _answered_tags(self) -> int:
        state = self.state
        answers = Counter(
            each for row, each in state.answers.items() if self.rows[row] and not self.open[row]
        )
        return sum(count * len(state.classes.tags_of(each)) for each, count in answers.items())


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
    def _class_ids(self) -> list[int]:
        """For each frozen code, and last for -1."""
        now = labels_now(self.attempt.frozen, self.state.classes, self.state.ledger)
        return [*(each or UNJUDGED for each in now), UNJUDGED]

    @cached_property
    def labels(self) -> Ints:
        """By row, the class ID that was judged. Any other row is `UNJUDGED`, as is one of a deleted class."""
        codes = self.attempt.codes
        labels = np.array(self._class_ids, np.int64)[codes]
        return np.pad(labels, (0, len(self.scope.rows) - len(codes)), constant_values=UNJUDGED)

    @cached_property
    def _answered_otherwise(self) -> Flags:
        """The rows that were judged, and now have an answer of another class."""
        answers, flags = self.state.answers, np.zeros(len(self.labels), bool)
        rows = np.fromiter(answers, np.intp)
        flags[rows] = self.labels[rows] != np.fromiter(answers.values(), np.intp)
        return flags & (self.labels != UNJUDGED)

    @cached_property
    def _covered(self) -> Flags:
        """The rows that may be wrong, and still have the label that was judged."""
        return self.scope.open & (self.labels != UNJUDGED) & ~self._answered_otherwise

    @cached_property
    def uncovered(self) -> int:
        """The rows that may be wrong, and of which the audit says nothing."""
        return int(self.scope.open.sum() - self._covered.sum())

    @cached_property
    def _corrections(self) -> dict[int, int]:
        """By row, the errors that people have found in the labels that were judged."""
        rows = np.flatnonzero(self._answered_otherwise & ~self.scope.open)
        tags_of = self.state.classes.tags_of
        if not self.state.multilabel:
            return dict.fromkeys(rows.tolist(), 1)
        pairs = zip(rows.tolist(), self.labels[rows].tolist(), strict=True)
        return {row: len(tags_of(label) ^ tags_of(self.state.answers[row])) for row, label in pairs}

    @cached_property
    def corrected(self) -> list[int]:
        """The errors of each judged row outside the sample that people have given another label."""
        sampled = {each.row for each in self.progress.table}
        return [errors for row, errors in self._corrections.items() if row not in sampled]

    def _errors(self, row: SampledRow) -> int:
        """A row without an answer may have the most."""
        if not self.state.multilabel:
            return row.answer != row.label
        wrong, most = row.wrong_tags(self.state.classes), self.design.most_a_row
        return most if wrong is None or row.present is None else min(len(wrong), most)

    @cached_property
    def test(self) -> ProofTest:
        table, design = self.progress.table, self.design
        wrong = np.array([self._errors(each) for each in table], np.intp)
        # A hit that is changed later earns nothing, so that no change can tighten the bound.
        settled = (each._replace(present=each.blind) for each in table if not self.scope.open[each.row])
        draws = replace(self.progress.draws, most_a_row=design.most_a_row)
        return ProofTest(draws, wrong, sum(map(self._errors, settled)), design.stake, design.attempt)

    @cached_property
    def _bound(self) -> int:
        """On the errors among the judged rows. Corrections outside the sample are not subtracted."""
        return self.test.most_errors

    @property
    def most_errors(self) -> int:
        """Among all rows, with 95% confidence."""
        return min(self._bound + self._unknown_errors, int(self.scope.open.sum()) * self.design.most_a_row)

    @property
    def _unknown_errors(self) -> int:
        return self.uncovered * self.design.most_a_row

    @cached_property
    def is_refuted(self) -> bool:
        """Whether people's corrections, or a later audit, show more errors than it allowed for."""
        later = (each for each in self.state.since_proving if each.number > self.attempt.record.number)
        if max(self._corrections.values(), default=0) > self.design.most_a_row:
            return True
        found = max([sum(self.corrected), *(self._fewest_errors(each) - self.uncovered for each in later)])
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
        frozen = self.attempt.frozen
        outdated = self.progress.parted(frozen) or late_tags(frozen, self.state.classes)
        return self.is_refuted or masked or bool(outdated)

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
        return self.scope.allowed(target, self._covered_tags) - self._unknown_errors

    @cached_property
    def _covered_tags(self) -> int:
        if not self.state.multilabel:
            return 0
        sizes, codes = [len(self.state.classes.tags_of(each)) for each in self._class_ids], self.attempt.codes
        return int(np.array(sizes)[codes[self._covered[: len(codes)]]].sum())

    @cached_property
    def _answered(self) -> int:
        """The rows before the first that is open. In a team, later ones may have been answered already."""
        pending, reached = self.progress.pending, len(self.progress.table)
        return min(self.attempt.record.rows.index(pending[0]), reached) if pending else reached

    @cached_property
    def _classes(self) -> list[int]:
        return np.unique(self.labels[self.labels != UNJUDGED]).tolist()

    def laid_over(self, prediction: Prediction, rows: Ints | None = None) -> Prediction:
        """A prediction of all rows, or of those `rows`, with the proven labels in place of the model's."""
        proven = self.labels if rows is None else self.labels[rows]
        classes = tuple(dict.fromkeys([*prediction.classes, *self._classes]))
        known = np.array(classes, np.intp)
        order = np.argsort(known)
        codes = order[np.searchsorted(known[order], proven).clip(max=len(known) - 1)] if classes else proven
        in_scope = self.scope.rows if rows is None else self.scope.rows[rows]
        moved = in_scope & ~prediction.answered & (proven != UNJUDGED) & (codes != prediction.codes)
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
