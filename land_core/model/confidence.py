"""From a row's scores to the probability that its label is right, by logistic regression.

One session's answers cannot fit it, since they are few and chosen for being hard. So `benchmarks.calibration`
fits the coefficients to simulated sessions, and a real session supplies features that say how it is going.
"""

from dataclasses import dataclass
from operator import mul
from typing import NamedTuple

import numpy as np
from scipy.special import entr, logit

from land_core.numerics.arrays import Flags, Floats, Ints

# The highest confidence while only one class has been met, and afterwards.
ONE_CLASS_CEILING, CEILING = 0.75, 0.9999
FITTED_ANSWERS = 5, 400  # the range of the simulated sessions, beyond which nothing is extrapolated


class CalibrationFeatures(NamedTuple):
    """What the regression knows of a session as a whole."""

    constant: float
    log_answers: float
    log_classes: float
    evenness: float  # the entropy of the answers' classes, from 0 to 1
    unseen_mass: float  # grows with the Good-Turing estimate of the rows whose class has not been met
    mean_margin: float  # over a sample of the points
    unseen_and_unsure: float  # the interaction of the last two
    hit_rate: float  # the share of the answers that the others predict. It is low where classes overlap
    trees_share: float


# What each feature adds to the intercept, and to the coefficient of a row's margin.
INTERCEPT = CalibrationFeatures(0.2, 0.15, 0.03, -1.79, 0.47, -1.12, -1.98, 1.63, 0.76)
SLOPE = CalibrationFeatures(1.38, -0.25, 0.83, -0.16, 1.53, 0.68, 0.59, 3.3, 0.15)
# The coefficients of the other `row_features`.
ROW_WEIGHTS = 0.55, 0.26, -0.29


def margin(scores: Floats, classes: Ints) -> Floats:
    """How far each row's score for its class is above the best other score, or above 0 if that is higher."""
    rows, others = np.arange(len(scores)), scores.copy()
    others[rows, classes] = 0
    return scores[rows, classes] - others.max(axis=1)


def row_features(scores: Floats, classes: Ints) -> tuple[Floats, ...]:
    """Each row's margin, a version of it that saturates early, its class's score, and its scores' sum."""
    margins, own = np.clip(margin(scores, classes), -1, 1), scores[np.arange(len(scores)), classes]
    return margins, np.tanh(5 * margins), own.clip(0, 1), scores.clip(0).sum(axis=1).clip(0, 2)


@dataclass(frozen=True)
class Calibrator:
    """The regression for one state of a session."""

    features: Floats  # the `CalibrationFeatures` that the others follow from
    intercept: float
    weights: Floats  # of the `row_features`
    ceiling: float

    def log_odds(self, scores: Floats, classes: Ints) -> Floats:
        """The log odds (rows,) that `classes` (rows,) are right, given `scores` (rows, classes)."""
        odds = self.intercept + sum(map(mul, self.weights.tolist(), row_features(scores, classes)))
        return np.minimum(odds, logit(self.ceiling))


def calibrate(answer_counts: Ints, named: int, hits: Flags, sample: Floats, trees_share: float) -> Calibrator:
    """`answer_counts` has a number for each class, and the first `named` classes have names.

    `hits` says of some answers whether the others predicted them. `sample` are the scores of random points.
    """
    size, count = int(answer_counts.sum()), len(answer_counts)
    unseen = -np.log1p(-(answer_counts[named:] == 1).sum() / (size + 1)) * size / (size + 10)
    mean_margin = float(np.minimum(margin(sample, sample.argmax(axis=1)), 1).clip(0).mean())
    features = CalibrationFeatures(
        constant=1,
        log_answers=np.log(np.clip(size, *FITTED_ANSWERS)),
        log_classes=np.log(count),
        evenness=entr((answer_counts + 0.5) / (size + count / 2)).sum() / np.log(max(count, 2)),
        unseen_mass=unseen,
        mean_margin=mean_margin,
        unseen_and_unsure=unseen * (1 - mean_margin),
        hit_rate=(hits.sum() + 1) / (len(hits) + 2),
        trees_share=trees_share,
    )
    intercept, slope = (float(np.dot(part, features)) for part in (INTERCEPT, SLOPE))
    ceiling = CEILING if np.count_nonzero(answer_counts) > 1 else ONE_CLASS_CEILING
    return Calibrator(np.array(features), intercept, np.array([max(slope, 0), *ROW_WEIGHTS]), ceiling)
