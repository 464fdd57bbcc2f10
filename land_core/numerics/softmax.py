"""Softmax regression in which every class has the same few weights, also known as the conditional logit."""

import numpy as np
from scipy.special import log_softmax

from land_core.numerics.arrays import Floats

MOST_STEPS, TOLERANCE = 30, 1e-3


def fit_softmax(features: Floats, targets: Floats, mean: Floats, covariance: Floats) -> Floats:
    """The most probable weights under a normal prior, by Newton's method.

    `features` has shape (weights, rows, classes), and each row of `targets` (rows, classes) sums to 1.
    """
    flat, precision = features.reshape(len(mean), -1).astype(np.float64), np.linalg.inv(covariance)

    def evaluate(weights: Floats) -> tuple[float, Floats]:
        logarithms, away = log_softmax((weights @ flat).reshape(targets.shape), axis=1), weights - mean
        return float(away @ precision @ away / 2 - (targets * logarithms).sum()), np.exp(logarithms)

    weights = mean.astype(np.float64)
    cost, chances = evaluate(weights)
    for _ in range(MOST_STEPS):
        weighted = flat * chances.ravel()
        expected = weighted.reshape(features.shape).sum(axis=2)
        gradient = flat @ (targets - chances).ravel() - precision @ (weights - mean)
        step = np.linalg.solve(weighted @ flat.T - expected @ expected.T + precision, gradient)
        if step @ gradient < TOLERANCE:
            return weights + step
        while (tried := evaluate(weights + step))[0] > cost:  # a full step overshoots far from the optimum
            step /= 2
        weights, (cost, chances) = weights + step, tried
    return weights
