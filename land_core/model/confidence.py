"""From a row's scores to the probability that its label is right, by logistic regression.

One session's answers cannot fit it, since they are few and chosen for being hard. So `benchmarks.calibration`
fits the coefficients to simulated sessions, and a real session supplies features that say how it is going.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import entr, expit, logit

from land_core.numerics.arrays import Floats, Ints

# The highest confidence while only one class has been met, and afterwards.
ONE_CLASS_CEILING, CEILING = 0.75, 0.9999


class CalibrationFeatures(NamedTuple):
    """What the regression knows of a session as a whole."""

    constant: float
    log_classes: float
    evenness: float  # the entropy of the answers' classes, from 0 to 1
    unseen_mass: float  # grows with the Good-Turing estimate of the rows whose class has not been met
    mean_margin: float  # over a sample of the points
    unseen_and_unsure: float  # the interaction of the last two
    excess_hits: float  # how much more often held-out answers were predicted than their margins suggest
    trees_share: float


# What each feature adds to the intercept, and to the coefficient of a row's margin.
INTERCEPT = CalibrationFeatures(0.92, 0.1, -1.87, 0.8, -0.36, -2.53, 0.12, 0.63)
SLOPE = CalibrationFeatures(2.02, 0.9, -1.22, 2.17, 2.06, 1.12, 0.64, 1.26)
# The coefficients of the other two `row_features`.
SATURATED_MARGIN, OWN_SCORE = 0.5, 0.38


def margin(scores: Floats, classes: Ints) -> Floats:
    """How far each row's score for its class is above the best other score, or above 0 if that is higher."""
    rows, others = np.arange(len(scores)), scores.copy()
    others[rows, classes] = 0
    return scores[rows, classes] - others.max(axis=1)


def row_features(scores: Floats, classes: Ints) -> tuple[Floats, Floats, Floats]:
    """Each row's margin, a version of it that saturates early, and the score of its own class."""
    margins = np.clip(margin(scores, classes), -1, 1)
    return margins, np.tanh(5 * margins), np.clip(scores[np.arange(len(scores)), classes], 0, 1)


@dataclass(frozen=True)
class Calibrator:
    """The regression for one state of a session."""

    features: CalibrationFeatures
    ceiling: float

    def log_odds(self, scores: Floats, classes: Ints) -> Floats:
        """The log odds (rows,) that `classes` (rows,) are right, given `scores` (rows, classes)."""
        margins, saturated, own = row_features(scores, classes)
        intercept, slope = (float(np.dot(part, self.features)) for part in (INTERCEPT, SLOPE))
        odds = intercept + max(slope, 0) * margins + SATURATED_MARGIN * saturated + OWN_SCORE * own
        return np.minimum(odds, logit(self.ceiling))


def calibrate(
    answer_counts: Ints, named: int, held_out: Floats, truth: Ints, sample: Floats, trees_share: float
) -> Calibrator:
    """`answer_counts` has a number for each class, and the first `named` classes have names.

    `held_out` are the scores that some answers got from the others, and `truth` their classes.
    `sample` are the scores of some random points.
    """
    size, count = int(answer_counts.sum()), len(answer_counts)
    unseen = -np.log1p(-(answer_counts[named:] == 1).sum() / (size + 1)) * size / (size + 10)
    mean_margin = float(np.minimum(margin(sample, sample.argmax(axis=1)), 1).clip(0).mean())
    evenness = entr((answer_counts + 0.5) / (size + count / 2)).sum() / np.log(max(count, 2))
    # Nothing could predict the only answer of a class without a name, so those are left out.
    fair = (answer_counts[truth] > 1) | (truth < named)
    guesses = held_out[fair].argmax(axis=1)
    chances = expit(4 * margin(held_out[fair], guesses).clip(0, 1))
    excess = ((guesses == truth[fair]) - chances).sum() / ((chances * (1 - chances)).sum() + 2)
    features = CalibrationFeatures(
        1, np.log(count), evenness, unseen, mean_margin, unseen * (1 - mean_margin), excess, trees_share
    )
    return Calibrator(features, CEILING if np.count_nonzero(answer_counts) > 1 else ONE_CLASS_CEILING)
