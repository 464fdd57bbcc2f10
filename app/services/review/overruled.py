"""Where the present labels differ from the suggestions."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.session.labels import Labels
from app.session.suggested import NONE
from land_core.numerics.arrays import Flags, Ints

MOST_CONFUSIONS = 5


@dataclass(frozen=True)
class Confusion:
    suggested: str
    label: str
    rows: int


@dataclass(frozen=True, eq=False)
class Comparison:
    """Suggestions beside the present labels. An open audit's sample is left out, or its score would show."""

    labels: Labels
    suggested: Ints  # class IDs by row

    @cached_property
    def _compared(self) -> Flags:
        rows, audit = (self.suggested != NONE) & (self.labels.class_ids != NONE), self.labels.state.audit
        rows[audit.record.rows if audit else []] = False
        return rows

    @cached_property
    def _differing(self) -> Flags:
        return self._compared & (self.suggested != self.labels.class_ids)

    @property
    def overruled(self) -> Flags:
        return self._differing & ~self.labels.prediction.answered

    @property
    def counts(self) -> dict[str, int]:
        answered = self.labels.prediction.answered
        parts = {
            "rows": self.suggested != NONE,
            "overruled": self.overruled,
            "corrected": self._differing & answered,
            "confirmed": self._compared & ~self._differing & answered,
        }
        return {name: int(np.count_nonzero(rows)) for name, rows in parts.items()}

    @property
    def confusions(self) -> list[Confusion]:
        classes, rows = self.labels.state.classes, self._differing
        pairs = Counter(zip(self.suggested[rows].tolist(), self.labels.class_ids[rows].tolist(), strict=True))
        return [
            Confusion(classes[suggested].name, classes[label].name, count)
            for (suggested, label), count in pairs.most_common(MOST_CONFUSIONS)
        ]


def overruled_rows(labels: Labels) -> Flags:
    """Those without an answer whose label is not their leading suggestion."""
    if not labels.state.suggested:
        return np.zeros(len(labels.class_ids), bool)
    return Comparison(labels, labels.state.suggested.class_ids).overruled
