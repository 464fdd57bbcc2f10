"""From a row's scores to the probability that its label is right, by a logistic model.

A fit to one session's answers would fail, as they are few and chosen for being hard. So the coefficients are
fitted to simulated sessions, by `benchmarks.calibration`, and a session supplies signs of how it is going.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import entr, expit, logit

from land_core.numerics.arrays import Floats, Ints

UNPROVEN, SUREST = 0.75, 0.9999  # the most: until two classes have been met, and after


class Signs(NamedTuple):
    one: float
    classes: float  # their logarithm
    evenness: float  # of the answers over the classes
    unmet: float  # grows with Good and Turing's estimate of the rows whose class has not been met
    mean_lead: float  # over a sample of the points
    unmet_and_unsure: float
    luck: float  # how much more often than their leads suggest the answers were predicted
    trees: float  # their share of the model


# What each sign adds to the intercept, and to the slope of the lead.
INTERCEPT = Signs(0.92, 0.1, -1.87, 0.8, -0.36, -2.53, 0.12, 0.63)
SLOPE = Signs(2.02, 0.9, -1.22, 2.17, 2.06, 1.12, 0.64, 1.26)
FIRST_LEAD, OWN_SCORE = 0.5, 0.38


def lead(scores: Floats, classes: Ints) -> Floats:
    """How far each row's score for its class is above the best other score, or above 0."""
    rows, others = np.arange(len(scores)), scores.copy()
    others[rows, classes] = 0
    return scores[rows, classes] - others.max(axis=1)


def row_terms(scores: Floats, classes: Ints) -> tuple[Floats, Floats, Floats]:
    """Each row's lead, the same where it is small, and its own score."""
    leads = np.clip(lead(scores, classes), -1, 1)
    return leads, np.tanh(5 * leads), np.clip(scores[np.arange(len(scores)), classes], 0, 1)


@dataclass(frozen=True)
class Gauge:
    signs: Signs
    most: float

    def log_odds(self, scores: Floats, classes: Ints) -> Floats:
        leads, first, own = row_terms(scores, classes)
        intercept, slope = (float(np.dot(part, self.signs)) for part in (INTERCEPT, SLOPE))
        odds = intercept + max(slope, 0) * leads + FIRST_LEAD * first + OWN_SCORE * own
        return np.minimum(odds, logit(self.most))


def read_gauge(
    answers: Ints, named: int, trials: Floats, truth: Ints, sample: Floats, trees_share: float
) -> Gauge:
    """`answers` counts those of each class, of which the first `named` have names.

    `trials` are the scores that answers got from the others, and `sample` those of some points.
    """
    size, count = int(answers.sum()), len(answers)
    unmet = -np.log1p(-(answers[named:] == 1).sum() / (size + 1)) * size / (size + 10)
    mean_lead = float(np.minimum(lead(sample, sample.argmax(axis=1)), 1).clip(0).mean())
    evenness = entr((answers + 0.5) / (size + count / 2)).sum() / np.log(max(count, 2))
    fair = (answers[truth] > 1) | (truth < named)  # nothing could predict a class's only answer
    guesses = trials[fair].argmax(axis=1)
    chances = expit(4 * lead(trials[fair], guesses).clip(0, 1))
    luck = ((guesses == truth[fair]) - chances).sum() / ((chances * (1 - chances)).sum() + 2)
    signs = Signs(1, np.log(count), evenness, unmet, mean_lead, unmet * (1 - mean_lead), luck, trees_share)
    return Gauge(signs, SUREST if np.count_nonzero(answers) > 1 else UNPROVEN)
