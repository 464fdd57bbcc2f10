"""Audits of rows that take several labels, where a label is a frozenset of tags' numbers.

One tag is a problem of two classes, so its share, precision and recall are those of a class. A target is a
micro-F1. It is proven by bounding the wrong tags, which are those that a row has wrongly or lacks.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np
from scipy.special import betaincinv, gammaln

from land_core.numerics.arrays import Floats, Ints
from land_core.results import Prediction
from land_core.trust.estimates import Rate
from land_core.trust.findings import Frozen, propagated
from land_core.trust.intervals import TAIL
from land_core.trust.planning import CHOICES, Route
from land_core.trust.proof import MOST_ROWS, STAKES, AuditForecast, wealth_needed

Tags = frozenset[int]
ABSENT = -1  # the other class, beside a tag
FEWEST_ASSUMED = 3  # the tags that a row is always allowed to have
# The wrong tags on a row fall as this power of the answers, to which the names add a head start.
LEARNING_EXPONENT, HEAD_START = 0.5, 50
SHORTEST_STRETCH = 10  # of questions, that is worth putting before the audit


def sign_of(label: Tags, tag: int) -> int:
    """The label's class in the problem of that one tag."""
    return tag if tag in label else ABSENT


def _signs(labels: Sequence[Tags], codes: Ints, tag: int) -> Ints:
    return np.array([*(tag in label for label in labels), -1], np.int8)[codes]


def prediction_of(prediction: Prediction, tag: int) -> Prediction:
    """The same rows, with two classes: `ABSENT` and the tag."""
    return replace(prediction, classes=(ABSENT, tag), codes=_signs(prediction.classes, prediction.codes, tag))


def frozen_of(frozen: Frozen, tag: int) -> Frozen:
    """The same rows, with two classes: `ABSENT` and the tag."""
    return replace(frozen, classes=(ABSENT, tag), codes=_signs(frozen.classes, frozen.codes, tag))


def micro_f1(labels: Sequence[Tags], answers: Sequence[Tags]) -> Rate:
    """Of the labels, from the answers on a uniform sample of a set size.

    A row's errors go together, so the interval is Korn and Graubard's: that of Clopper and Pearson, for the
    number of independent trials that would give the same variance.
    """
    pairs = zip(labels, answers, strict=True)
    shared, both = np.array([(2 * len(a & b), len(a) + len(b)) for a, b in pairs], float).reshape(-1, 2).T
    if not (rows := np.count_nonzero(both)):
        return Rate(None, (0.0, 1.0))
    score = float(shared.sum() / both.sum())
    variance = np.sum((shared - score * both) ** 2) / both.sum() ** 2 * rows / max(rows - 1, 1)
    trials = min(score * (1 - score) / variance, both.sum() / 2) if variance > 1e-12 else rows
    hits, misses = trials * score, trials * (1 - score)
    low = float(betaincinv(hits, misses + 1, TAIL)) if hits else 0.0
    return Rate(score, (low, float(betaincinv(hits + 1, misses, 1 - TAIL)) if misses else 1.0))


def most_wrong_tags(largest_answer: int, tags: int) -> int:
    """The most wrong tags that a proof allows for on one row: twice the most that an answer has.

    Without such a limit, no sample could rule out a few rows that have every tag.
    """
    return max(min(2 * max(largest_answer, FEWEST_ASSUMED), tags), 1)


def allowed_wrong_tags(target: float, given: int) -> int:
    """The most wrong tags with which labels that give so many tags meet a micro-F1.

    The worst case is that all are wrongly given: e of them then leave 2 (given - e) / (2 given - e).
    """
    return int(2 * (1 - target) * given / (2 - target) + 1e-9)


def expected_wrong_tags(prediction: Prediction) -> Floats:
    """For each propagated row. Its confidence is the chance of none, which is taken to be Poisson's."""
    confidence = np.nan_to_num(prediction.confidence[propagated(prediction)]).astype(np.float64)
    return -np.log(confidence.clip(1e-3, 1))


def forecast_tag_audit(expected: Floats, allowed: int, most: int, attempt: int) -> AuditForecast:
    """The rows after which the expected log wealth proves the target, and the stake that gets there first.

    `expected` has each row's wrong tags, in ascending order. `allowed` may stay, and a row has up to `most`.
    """
    population = len(expected)
    if population * most <= allowed or allowed < 0:
        return AuditForecast(inf if allowed < 0 else 0, float(STAKES[-1]))
    rates = expected[np.linspace(0, population - 1, min(population, 200)).astype(np.intp), None] + 1e-9
    counts = np.arange(most + 1)
    chances = np.exp(counts * np.log(rates) - rates - gammaln(counts + 1)).mean(axis=0)
    chances[-1] += 1 - chances.sum()
    mean, enough = chances @ counts, population - allowed // most
    rows = np.geomspace(min(1, enough / 2), min(enough, population - 0.5), 80)
    # The wrong tags that are met are mended, so the room that is left grows with the sample.
    room = (allowed + 1 - mean * (population - rows)) * -np.log1p(-rows / population) / rows
    surprises = (np.maximum(mean + room, 0)[:, None] - counts) / most
    wealth = rows * (np.log1p(STAKES[:, None, None] * surprises) @ chances)
    sizes = [np.interp(wealth_needed(attempt), np.maximum.accumulate(w), rows, right=enough) for w in wealth]
    best = int(np.argmin(sizes))
    return AuditForecast(float(sizes[best]) if sizes[best] <= MOST_ROWS / 2 else inf, float(STAKES[best]))


def cheapest_tag_route(expected: Floats, allowed: int, most: int, attempt: int, answers: int) -> Route:
    """Answer so many more questions, and then audit. `answers` have been given so far."""
    population, routes = len(expected), []
    stretches = (
        np.geomspace(min(SHORTEST_STRETCH, population), population, CHOICES) if population else np.empty(0)
    )
    for more in np.unique([0, *np.round(stretches)]).astype(int).tolist():
        # Questions go to rows of any doubt, so those that are left are like the present ones, but better.
        left = expected[np.linspace(0, population - 1, population - more).astype(np.intp)]
        left = left * (1 + more / (answers + HEAD_START)) ** -LEARNING_EXPONENT
        routes.append(Route(more, more + forecast_tag_audit(left, max(allowed, 0), most, attempt).rows))
        if more >= min(route.effort for route in routes):
            break
    return min(routes, key=lambda route: route.effort)
