"""From the answers to the class and the confidence of rows, by way of the points."""

import operator
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, softmax

from land_core.geometry import Geometry
from land_core.model.confidence import Calibrator
from land_core.numerics.arrays import Floats, Ints, blocks, distinct
from land_core.stages.atlas import USUAL_GROUPS
from land_core.strategies.base import Evidence, Strategy

REACH_SAMPLE = 2000  # points
RIVALS_SHARPNESS = 10  # the inverse temperature with which the other classes share a label's doubt


@dataclass(frozen=True)
class PointLabels:
    """Some points' labels, from which those of the rows between them are interpolated."""

    scores: Floats  # (points, classes), or empty if no rows will be
    classes: Ints
    odds: Floats  # the log odds that those are right
    calibrator: Calibrator
    follows_model: bool  # if not, a row takes the class of its nearest point

    @classmethod
    def of(
        cls, strategy: Strategy, evidence: Evidence, points: Ints, keep_scores: bool = True
    ) -> "PointLabels":
        posterior = strategy.model.posterior(evidence.answered, evidence.classes)
        classes = np.empty(len(points), np.int32)
        if not strategy.follows_model:
            classes[:] = strategy.classify(evidence)[points]
        kept = np.empty((len(points) * keep_scores, posterior.class_count), np.float32)
        odds = np.empty(len(points), np.float32)
        for block in blocks(len(points), posterior.class_count):
            scores = posterior.scores(points[block])
            if strategy.follows_model:
                classes[block] = scores.argmax(axis=1)
            odds[block] = posterior.calibrator.log_odds(scores, classes[block])
            if keep_scores:
                kept[block] = scores
        return cls(kept, classes, odds, posterior.calibrator, strategy.follows_model)

    def between(self, nearest: Ints, weights: Floats) -> tuple[Ints, Floats]:
        """The class and the confidence of rows. Both arguments are (rows, nearest points)."""
        around = self.classes[nearest]
        classes, odds = around[:, 0].copy(), np.einsum("ij,ij->i", self.odds[nearest], weights)
        # Only rows whose points disagree need all the classes' scores.
        disputed = np.flatnonzero((around != around[:, :1]).any(axis=1))
        for part in blocks(len(disputed), nearest.shape[1] * self.scores.shape[1]):
            rows = disputed[part]
            mixed = self.scores_between(nearest[rows], weights[rows])
            if self.follows_model:
                classes[rows] = mixed.argmax(axis=1)
            odds[rows] = self.calibrator.log_odds(mixed, classes[rows])
        return classes, expit(odds)

    def scores_between(self, nearest: Ints, weights: Floats) -> Floats:
        """Return (rows, classes)."""
        return np.einsum("ij,ijk->ik", weights, self.scores[nearest])


def label_points(strategy: Strategy, evidence: Evidence, wanted: Ints) -> tuple[Ints, Floats]:
    """The class and the confidence of each of the points `wanted`."""
    points, position = distinct(wanted, len(strategy.geometry.points))
    labels = PointLabels.of(strategy, evidence, points, keep_scores=False)
    return labels.classes[position[wanted]], expit(labels.odds)[position[wanted]]


def label_between(
    strategy: Strategy, evidence: Evidence, nearest: Ints, weights: Floats
) -> tuple[Ints, Floats]:
    """The same for rows that are interpolated from points. Both arrays are (rows, nearest points)."""
    points, position = distinct(nearest, len(strategy.geometry.points))
    labels = PointLabels.of(strategy, evidence, points)
    classes, confidence = np.empty(len(nearest), np.int32), np.empty(len(nearest), np.float32)
    for block in blocks(len(nearest), 32):
        shares = weights[block].astype(np.float32)
        classes[block], confidence[block] = labels.between(position[nearest[block]], shares)
    return classes, confidence


def class_chances(logits: Floats, classes: Ints, confidence: Floats) -> Floats:
    """Return (rows, classes). Each row's class has its `confidence`, and the others share the rest."""
    rows, others = np.arange(len(logits)), logits.astype(np.float32)
    others[rows, classes] = np.finfo(np.float32).min
    chances = softmax(others, axis=1) * (1 - confidence[:, None])
    chances[rows, classes] = confidence
    return chances


def estimate_reach(geometry: Geometry, point: int, answered: Ints) -> int:
    """About how many rows are nearer to `point` than to any other of `answered`, in diffusion distance."""
    counts, chart = geometry.points.counts, geometry.atlas.charts(USUAL_GROUPS)[0]
    sample = np.arange(len(counts))[:: -(-len(counts) // REACH_SAMPLE)]
    nearness = chart[sample] @ chart[point]  # the chart's rows have unit length
    won, others = np.arange(len(sample)), answered[answered != point]
    for block in blocks(len(others), 20 * REACH_SAMPLE):  # each block leaves fewer points to compare
        won = won[nearness[won] > (chart[sample[won]] @ chart[others[block]].T).max(axis=1)]
    return max(int(counts[point]), round(counts[sample[won]].sum() / counts[sample].sum() * counts.sum()))


def checked_row(geometry: Geometry, row: int) -> int:
    """`row` as a Python integer, or an error if there is no such row."""
    row = operator.index(row)
    if not 0 <= row < geometry.rows:
        raise IndexError(f"There is no row {row}: rows run from 0 to {geometry.rows - 1}.")
    return row


def checked_rows(geometry: Geometry, rows: Iterable[int]) -> Ints:
    """The same for many rows."""
    if isinstance(rows, np.ndarray) and rows.dtype.kind in "iu" and rows.ndim == 1 and len(rows):
        checked_row(geometry, rows.min()), checked_row(geometry, rows.max())
        return rows.astype(np.intp)
    return np.fromiter((checked_row(geometry, row) for row in rows), np.intp)


def copy_keys(geometry: Geometry) -> NDArray[Any]:
    """Return (rows,) keys that are equal for exact copies of a row."""
    return geometry.points.of_row if geometry.extension is None else geometry.extension.fingerprint


def distinct_rows(geometry: Geometry) -> tuple[Ints, Ints]:
    """The row that stands for each set of exact copies, and every usable row's position among those."""
    usable, copy_of = np.flatnonzero(geometry.usable), np.zeros(geometry.rows, np.intp)
    keys, first, copy_of[usable] = np.unique(
        copy_keys(geometry)[usable], return_index=True, return_inverse=True
    )
    return usable[first] if geometry.extension else geometry.points.first_row[keys], copy_of


class DisputedCopies:
    """The sets of exact copies that have been answered differently. It is false if there are none.

    `rows` are the answered rows, `keys` their `copy_keys`, and `codes` their classes.
    """

    def __init__(self, rows: Ints, keys: NDArray[Any], codes: Ints) -> None:
        order = np.argsort(keys, kind="stable")
        ordered, given = keys[order], codes[order]
        self._keys = np.unique(ordered[1:][(ordered[1:] == ordered[:-1]) & (given[1:] != given[:-1])])
        own = np.isin(keys, self._keys)
        places = np.searchsorted(self._keys, keys[own])
        self._answers = list(zip(rows[own].tolist(), places.tolist(), codes[own].tolist(), strict=True))
        self._votes: dict[int, Counter[int]] = defaultdict(Counter)
        for _, place, code in self._answers:
            self._votes[place][code] += 1

    def __bool__(self) -> bool:
        return bool(self._answers)

    def lower_confidence(self, keys: NDArray[Any], codes: Ints, confidence: Floats) -> None:
        """Set each disputed copy's `confidence` to the share of its copies' answers that agree with it."""
        copies = np.flatnonzero(np.isin(keys, self._keys))
        places = np.searchsorted(self._keys, keys[copies])
        width = int(codes.max(initial=0)) + 1
        pairs, pair_of = np.unique(places * width + codes[copies].clip(0), return_inverse=True)
        votes = ((self._votes[pair // width], pair % width) for pair in pairs.tolist())
        confidence[copies] = np.array([given[code] / given.total() for given, code in votes])[pair_of]

    def outvoted(self) -> Iterator[tuple[int, int, float]]:
        """Each row whose class does not lead the vote, the rival class, and the share of copies against."""
        for row, place, code in self._answers:
            votes = self._votes[place]
            rival = next(other for other, _ in votes.most_common(2) if other != code)
            if votes[rival] >= votes[code]:
                yield row, rival, (votes.total() - votes[code]) / (votes.total() - 1)
