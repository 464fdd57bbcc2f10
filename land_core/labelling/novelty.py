"""How far new rows lie from the data, judged by how far the data's own rows lie from one another."""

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


def judge_new_rows(own_point: Ints, own: Placed, new: Placed) -> tuple[Flags, Floats]:
    """Whether each `new` row is unlike the data's `own`, and its novelty from 0 to 1.

    Neither depends on the other new rows. `own_point` is the point that each of the own rows belongs to.
    """
    usual = np.bincount(own_point, own.distance) / np.bincount(own_point)
    some = slice(None, None, len(own_point) // SAMPLE + 1)
    own = Placed(own.nearest[some], own.distance[some])

    def stretch(rows: Placed) -> Floats:
        # The median is a floor, or an ordinary distance would look remote beside a very dense spot.
        return rows.distance / np.maximum(usual[rows.nearest].mean(axis=1), max(np.median(usual), TINY))

    def remoteness(rows: Placed) -> Floats:
        # Distance alone suspects every row of a loose class, and its ratio to the usual one excuses whatever
        # lands beside such a class. This is the logarithm of their geometric mean.
        return np.log(rows.distance + TINY) - np.log(usual[rows.nearest].mean(axis=1) + TINY) / 2

    edge = np.clip(np.quantile(stretch(own), NEARLY_ALL), LEAST_REMOTE, MOST_REMOTE)
    share = _share_above(remoteness(own), remoteness(new))
    return stretch(new) > edge, (1 / (1 + (share / EVEN_ODDS) ** 2)).astype(np.float32)


def _share_above(known: Floats, values: Floats) -> Floats:
    """The chance that another of the `known` values would exceed each of `values`.

    Beyond the largest it goes on falling, at the exponential rate of the largest tenth (Hill's estimator).
    """
    known = np.sort(known)
    shares = np.arange(len(known), 0, -1) / (len(known) + 1)
    tail = known[-(len(known) // 10 + 2) :]
    scale = max(float(np.mean(tail - tail[0])), 0.01)
    return np.interp(values, known, shares, left=1) * np.exp(-np.maximum(values - known[-1], 0) / scale)
