"""The directions of the features that tell the classes apart (Fisher's discriminant)."""

import numpy as np
from scipy.linalg import solve_triangular

from land_core.learning.model.kernel import one_hot
from land_core.numerics.arrays import Floats, Ints

ANSWERS_SHARE = 0.3  # of the weight; the rest goes to the guesses
SHRINKAGE = 0.02  # of the mean variance within classes
MOST_DIRECTIONS = 64


def discriminant_coordinates(
    features: Floats, answered: Ints, classes: Ints, sample: Ints, guesses: Ints
) -> Floats:
    """Project all `features`, to unit mean square norm. `classes` holds each of 0, 1, … at least once.

    A few dozen answers cannot give a covariance, so the guessed classes of a `sample` count too.
    """
    labels = np.concatenate([classes, guesses])
    shares = [ANSWERS_SHARE / len(answered), (1 - ANSWERS_SHARE) / len(sample)]
    weights = np.repeat(shares, [len(answered), len(sample)])
    rows = features[np.concatenate([answered, sample])].astype(np.float64)
    rows -= weights @ rows
    members = one_hot(labels, classes.max() + 1) * weights[:, None]
    sizes = members.sum(axis=0)
    means = members.T @ rows / sizes[:, None]
    offsets = (rows - means[labels]) * np.sqrt(weights)[:, None]
    within = offsets.T @ offsets
    ridge = SHRINKAGE * np.trace(within) / len(within) + 1e-9
    factor = np.linalg.cholesky(within + ridge * np.eye(len(within)))
    between = solve_triangular(factor, means.T * np.sqrt(sizes), lower=True)
    directions, strengths, _ = np.linalg.svd(between, full_matrices=False)
    # Weak directions fade, and strong ones level off, so that one easy split does not hide the rest.
    directions = (directions * strengths / np.hypot(1, strengths))[:, :MOST_DIRECTIONS]
    projection = solve_triangular(factor, directions, lower=True, trans="T")
    spread = np.sqrt(weights @ np.square(rows @ projection).sum(axis=1))
    return features @ (projection / max(spread, 1e-9)).astype(np.float32)
