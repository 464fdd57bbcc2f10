"""From the answers to the classes and confidence of rows, by way of the points."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, softmax

from land_core.geometry import Geometry
from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.stages.atlas import USUAL_GROUPS
from land_core.strategies.base import Evidence, Strategy

RIVALS_SHARPNESS = 10


def label_points(strategy: Strategy, evidence: Evidence, wanted: Ints) -> tuple[Ints, Floats]:
    """The class and the confidence of each of the points `wanted`. An answered point takes its answer."""
    points, position = _used(wanted, len(strategy.geometry.points))
    _, classes, odds = _judge(strategy, evidence, points, keep_scores=False)
    sureness = expit(odds)
    _, here, there = np.intersect1d(points, evidence.answered, assume_unique=True, return_indices=True)
    classes[here], sureness[here] = evidence.classes[there], 1
    return classes[position[wanted]], sureness[position[wanted]]


def label_between(strategy: Strategy, evidence: Evidence, ties: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """The same for rows that lie between points: `ties` and `weights` are (rows, ties)."""
    points, position = _used(ties, len(strategy.geometry.points))
    scores, classes, odds = _judge(strategy, evidence, points, keep_scores=True)
    gauge = strategy.model.posterior(evidence.answered, evidence.classes).gauge
    row_classes, row_odds = np.empty(len(ties), np.int32), np.empty(len(ties), np.float32)
    for block in blocks(len(ties), 32):
        tied, shares = position[ties[block]], weights[block].astype(np.float32)
        around = classes[tied]
        row_classes[block], row_odds[block] = around[:, 0], np.einsum("ij,ij->i", odds[tied], shares)
        # Only rows whose points disagree need all the classes' scores.
        disputed = np.flatnonzero((around != around[:, :1]).any(axis=1))
        for part in blocks(len(disputed), ties.shape[1] * scores.shape[1]):
            rows = disputed[part]
            mixed = np.einsum("ij,ijk->ik", shares[rows], scores[tied[rows]])
            if strategy.follows_model:
                row_classes[block][rows] = mixed.argmax(axis=1)
            row_odds[block][rows] = gauge.log_odds(mixed, row_classes[block][rows])
    return row_classes, expit(row_odds)


def rivals(scores: Floats, code: int, confidence: float) -> list[tuple[int, float]]:
    """The classes other than a row's own, likeliest first. They share the chance that its label is wrong."""
    others = np.delete(np.arange(len(scores)), code)
    others = others[np.argsort(-scores[others], kind="stable")]
    shares = softmax(RIVALS_SHARPNESS * scores[others]) * (1 - confidence) if len(others) else scores[:0]
    return list(zip(others.tolist(), shares.tolist(), strict=True))


def _used(wanted: Ints, size: int) -> tuple[Ints, Ints]:
    """The distinct points in `wanted`, and for every point its position among them."""
    used = np.zeros(size, bool)
    for block in blocks(len(wanted), 8):
        used[wanted[block]] = True
    return np.flatnonzero(used), np.cumsum(used) - 1


def _judge(
    strategy: Strategy, evidence: Evidence, points: Ints, keep_scores: bool
) -> tuple[Floats, Ints, Floats]:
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
        odds[block] = posterior.gauge.log_odds(scores, classes[block])
        if keep_scores:
            kept[block] = scores
    return kept, classes, odds


class Disputes:
    def __init__(self, rows: Ints, identities: NDArray[Any], codes: Ints) -> None:
        """Of the answered `rows`. Copies have equal `identities`."""
        order = np.argsort(identities, kind="stable")
        keys, given = identities[order], codes[order]
        self._keys = np.unique(keys[1:][(keys[1:] == keys[:-1]) & (given[1:] != given[:-1])])
        own = np.isin(identities, self._keys)
        places = np.searchsorted(self._keys, identities[own])
        self._answers = list(zip(rows[own].tolist(), places.tolist(), codes[own].tolist(), strict=True))
        self._votes: dict[int, Counter[int]] = defaultdict(Counter)
        for _, place, code in self._answers:
            self._votes[place][code] += 1

    def __bool__(self) -> bool:
        return bool(self._answers)

    def cast_doubt(self, identities: NDArray[Any], codes: Ints, confidence: Floats) -> None:
        """A copy's `confidence` becomes the share of its copies' answers that agree with its label."""
        copies = np.flatnonzero(np.isin(identities, self._keys))
        places = np.searchsorted(self._keys, identities[copies])
        width = int(codes.max(initial=0)) + 1
        pairs, pair_of = np.unique(places * width + codes[copies].clip(0), return_inverse=True)
        votes = ((self._votes[pair // width], pair % width) for pair in pairs.tolist())
        confidence[copies] = np.array([given[code] / given.total() for given, code in votes])[pair_of]

    def outvoted(self) -> Iterator[tuple[int, int, float]]:
        """Each row whose class does not lead, its rival, and the share of its copies that disagree."""
        for row, place, code in self._answers:
            votes = self._votes[place]
            rival = next(other for other, _ in votes.most_common(2) if other != code)
            if votes[rival] >= votes[code]:
                yield row, rival, (votes.total() - votes[code]) / (votes.total() - 1)


SAMPLE = 2000


def estimate_reach(geometry: Geometry, point: int, answered: Ints) -> int:
    """The rows nearer to `point` than to any other of `answered` in diffusion distance, from a sample."""
    counts, chart = geometry.points.counts, geometry.atlas.charts(USUAL_GROUPS)[0]
    sample = np.arange(len(counts))[:: -(-len(counts) // SAMPLE)]
    nearness = chart[sample] @ chart[point]  # the chart's rows have unit length
    won, rivals = np.arange(len(sample)), answered[answered != point]
    for block in blocks(len(rivals), 20 * SAMPLE):  # each few rivals leave fewer rows to look at
        won = won[nearness[won] > (chart[sample[won]] @ chart[rivals[block]].T).max(axis=1)]
    return max(int(counts[point]), round(counts[sample[won]].sum() / counts[sample].sum() * counts.sum()))
