"""How far new rows lie from the data, judged by how far the data's own rows lie from one another."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from land_core.numerics.arrays import Flags, Floats, Ints

# A row is unlike the data if its distance over the usual one there exceeds this quantile of the data's own
# rows, kept within these bounds.
NEARLY_ALL, LEAST_REMOTE, MOST_REMOTE = 0.999, 1.5, 4
SAMPLE = 50_000  # the most rows that new ones are compared with
EVEN_ODDS = 0.01  # a row's novelty is a half if this share of the data's own rows is as remote
TINY = 1e-6  # in typical row sizes; a shorter distance is rounding


class Placed(NamedTuple):
    """Some rows among the points."""

    nearest: Ints  # (rows, ties) points
    distance: Floats  # (rows,) the mean distance to those


@dataclass(frozen=True)
class Usual:
    """How far the data's own rows lie from the points."""

    distance: Floats  # (points,) the mean over each point's rows
    floor: float  # the median of those, below which a dense spot would make any distance look remote
    edge: float  # the stretch beyond which a row is unlike the data
    remoteness: Floats  # of a sample of the own rows, ascending

    @classmethod
    def of(cls, own_point: Ints, own: Placed) -> "Usual":
        """`own_point` is the point that each of the `own` rows belongs to."""
        distance = np.bincount(own_point, own.distance) / np.bincount(own_point)
        usual = cls(distance, max(float(np.median(distance)), TINY), np.inf, np.empty(0))
        some = slice(None, None, len(own_point) // SAMPLE + 1)
        stretch, remoteness = usual._measure(Placed(own.nearest[some], own.distance[some]))
        edge = np.clip(np.quantile(stretch, NEARLY_ALL), LEAST_REMOTE, MOST_REMOTE)
        return replace(usual, edge=float(edge), remoteness=np.sort(remoteness))

    def judge(self, new: Placed) -> tuple[Flags, Floats]:
        """Whether each row is unlike the data, and its novelty from 0 to 1. No row affects another."""
        stretch, remoteness = self._measure(new)
        share = _share_above(self.remoteness, remoteness)
        return stretch > self.edge, (1 / (1 + (share / EVEN_ODDS) ** 2)).astype(np.float32)

    def _measure(self, rows: Placed) -> tuple[Floats, Floats]:
        """Each row's stretch, which is its distance over the usual one there, and its remoteness.

        Distance alone suspects every row of a loose class, and the stretch excuses whatever lands beside such
        a class. Remoteness is the logarithm of their geometric mean.
        """
        there = self.distance[rows.nearest].mean(axis=1)
        stretch = rows.distance / np.maximum(there, self.floor)
        return stretch, np.log(rows.distance + TINY) - np.log(there + TINY) / 2


def p_values_of(novelty: Floats) -> Floats:
    """The share of the data's own rows that are as remote as a row with each `novelty`."""
    return EVEN_ODDS * np.sqrt(1 / novelty.astype(np.float64) - 1)


def _share_above(known: Floats, values: Floats) -> Floats:
    """The chance that another of the ascending `known` values would exceed each of `values`.

    Beyond the largest it goes on falling, at the exponential rate of the largest tenth (Hill's estimator).
    """
    shares = np.arange(len(known), 0, -1) / (len(known) + 1)
    tail = known[-(len(known) // 10 + 2) :]
    scale = max(float(np.mean(tail - tail[0])), 0.01)
    return np.interp(values, known, shares, left=1) * np.exp(-np.maximum(values - known[-1], 0) / scale)
