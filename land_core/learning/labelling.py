"""From the answers to the classes and confidence of rows, by way of the points."""

import numpy as np
from scipy.special import expit, softmax

from land_core.numerics.arrays import Floats, Ints, blocks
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
