"""Rows labelled wholesale. They keep their label and are never asked about, but only a few teach."""

import math
import operator
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from land_core.numerics.arrays import Ints
from land_core.strategies.base import Evidence, no_points

MOST_TEACHERS = 8  # of one stroke
PIXELS_ACROSS_A_TEACHER = 4


@dataclass(frozen=True, eq=False)
class Painted:
    """It never changes, so it is built once and handed to `Learner.restore` at every step."""

    rows: Ints = field(default_factory=no_points)  # ascending
    codes: Ints = field(default_factory=no_points)  # positions in `labels`
    labels: tuple[Any, ...] = ()

    @classmethod
    def of(cls, labels: Mapping[int, Any]) -> "Painted":
        """`labels` maps row to label."""
        code_of: dict[Hashable, int] = {}
        rows = np.fromiter(map(operator.index, labels), np.intp)
        order = np.argsort(rows)
        listed = list(labels.values())
        codes = np.fromiter((code_of.setdefault(listed[at], len(code_of)) for at in order.tolist()), np.intp)
        return cls(rows[order], codes, tuple(code_of))

    def among(self, rows: Ints) -> tuple[Ints, Ints]:
        """The positions in `rows` of those that are painted, and their codes."""
        if not len(self.rows):
            return no_points(), no_points()
        places = np.searchsorted(self.rows, rows).clip(max=len(self.rows) - 1)
        found = np.flatnonzero(self.rows[places] == rows)
        return found, self.codes[places[found]]


@dataclass(frozen=True)
class PaintedEvidence(Evidence):
    closed: Ints = field(default_factory=no_points)  # painted points: unlike skips, they repel no question

    def spent(self, held: Ints) -> Ints:
        spent = super().spent(held)
        if not len(self.closed):  # `isin` would still sort the others
            return spent
        return np.concatenate([spent, self.closed[~np.isin(self.closed, spent)]])


def teachers(rows: Ints, width: int) -> Ints:
    """Positions in a stroke's `rows` of the few pixels that teach the model.

    They are the middles of equal parts, which spreads them and keeps them from a carelessly drawn edge.
    """
    places = np.column_stack(np.divmod(rows, width)).astype(np.float64)

    def middles(part: Ints, count: int) -> list[int]:
        offsets = places[part] - places[part].mean(axis=0)
        if count == 1:
            return [int(part[np.square(offsets).sum(axis=1).argmin()])]
        part = part[np.argsort(offsets[:, offsets.var(axis=0).argmax()], kind="stable")]
        cut = len(part) * (count // 2) // count
        return middles(part[:cut], count // 2) + middles(part[cut:], count - count // 2)

    count = min(math.ceil(math.sqrt(len(rows)) / PIXELS_ACROSS_A_TEACHER), MOST_TEACHERS)
    return np.sort(middles(np.argsort(rows), count)) if count else no_points()
