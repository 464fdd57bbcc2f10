"""Every row's label in one version of a labelling session."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.session.ledger import Ledger
from app.session.state import State
from app.store.db.models import LabelClass
from land_core import Prediction
from land_core.numerics.arrays import Flags, Ints


def support(ledger: Ledger, row: int) -> float:
    """A disputed row's confidence: the share of its answers that agree with its label."""
    label = ledger.answers[row]
    given = {label, *ledger.opinions[row].values()}
    return sum(entry.class_id == label.class_id for entry in given) / len(given)


def qualified(prediction: Prediction, ledger: Ledger) -> Prediction:
    """The engine takes every answer as certain. The log knows which are disputed, and which a machine's."""
    confidence = prediction.confidence.copy()
    confidence[ledger.disputed] = [support(ledger, row) for row in ledger.disputed]
    return replace(prediction, confidence=confidence, unvouched=np.fromiter(ledger.by_machine, np.intp))


@dataclass(frozen=True)
class Labels:
    state: State
    prediction: Prediction

    @cached_property
    def classes(self) -> list[LabelClass]:
        """The class of each of the prediction's codes."""
        return [self.state.classes[class_id] for class_id in self.prediction.classes]

    @cached_property
    def class_ids(self) -> Ints:
        """By row, its label's class ID, or -1."""
        return np.array([*self.prediction.classes, -1], np.int64)[self.prediction.codes]

    @cached_property
    def membership(self) -> Flags:
        """Return (codes + 1, classes): which of the session's classes, in order, each code stands for."""
        return self.state.classes.bits(self.prediction.classes)

    @property
    def bits(self) -> Flags:
        """Return (rows, classes): each row's tags. A row without a label has none."""
        return self.membership[self.prediction.codes]

    def having(self, class_id: int) -> Flags:
        """By row, whether its label is that class, or a set with that tag."""
        has = (class_id in self.state.classes.tags_of(own) for own in self.prediction.classes)
        return np.array([*has, False])[self.prediction.codes]

    @property
    def labelled(self) -> int:
        """The rows that have a label, even if that is to have no tags."""
        return int(np.count_nonzero(self.prediction.codes >= 0))

    def counts_among(self, rows: Ints | slice) -> dict[int, int]:
        """Class ID to its number of those rows, for every class in order."""
        classes, counts = self.prediction.classes, dict.fromkeys(self.state.classes, 0)
        totals = np.bincount(self.prediction.codes[rows] + 1, minlength=len(classes) + 1)[1:]
        for class_id, total in zip(classes, totals.tolist(), strict=True):
            for tag in self.state.classes.tags_of(class_id):
                counts[tag] += total
        return counts

    @cached_property
    def unchecked(self) -> "Labels":
        """With the answers of machines and files as if propagated, since no person here has seen them."""
        ledger = self.state.ledger
        rows = np.fromiter(ledger.by_machine | ledger.imported, np.intp)
        return Labels(self.state, replace(self.prediction, unvouched=rows).for_audit())

    @cached_property
    def once(self) -> "Labels":
        """With no label on duplicates, so that each paper is counted once."""
        if not self.state.duplicates:
            return self
        codes = self.prediction.codes.copy()
        codes[self.state.duplicates] = -1
        return Labels(self.state, replace(self.prediction, codes=codes))

    @cached_property
    def counts(self) -> dict[int, int]:
        return self.counts_among(slice(None))


def answers_alone(state: State) -> Labels:
    """The answered rows' labels, with none propagated."""
    classes = tuple(state.classes)
    codes = np.full(state.prepared.rows.manifest.rows, -1, np.intp)
    codes[list(state.answers)] = [classes.index(class_id) for class_id in state.answers.values()]
    return Labels(state, Prediction(classes, codes, np.where(codes < 0, np.nan, 1.0), codes >= 0))
