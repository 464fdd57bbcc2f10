"""Fit the kernel to the answers: its time scale, the weights of its spaces, and a space of its own."""

from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack
from scipy.optimize import minimize

from land_core.arrays import Floats, Ints
from land_core.atlas import USUAL_GROUPS, Atlas
from land_core.model.discriminant import discriminant_coordinates
from land_core.model.kernel import Kernel, Space, one_hot

TIME_SCALES = (USUAL_GROUPS, 5, 45)  # in groups that are still apart
OTHER_SCALE_PENALTY = 2.0  # in log likelihood
WEIGHT_FIRMNESS = 2.0  # the precision of the prior on the logarithm of each weight
NOISE = 0.08
DISCRIMINANT_WEIGHT, DISCRIMINANT_HALF_WAY = 0.8, 40  # the weight grows with the answers
MOST_WEIGHING = 120  # answers; the likelihood is cubic in them and is evaluated often
MOST_TEACHING = 1000
SAMPLE = 2000


def starting_kernel(atlas: Atlas, groups: int = USUAL_GROUPS) -> Kernel:
    plain, whitened = atlas.charts(groups)
    return Kernel((Space(plain, 0.65, 0.5), Space(whitened, 0.65, 0.5), Space(atlas.features, 0.3)), NOISE)


def tune(atlas: Atlas, answered: Ints, classes: Ints) -> Kernel:
    if len(np.unique(classes)) < 2:
        return starting_kernel(atlas)
    chosen = spread_over_classes(classes, MOST_TEACHING)
    answered, classes = answered[chosen], np.unique(classes[chosen], return_inverse=True)[1]
    targets = one_hot(classes, classes.max() + 1)
    kernel = _most_likely(atlas, answered[:MOST_WEIGHING], targets[:MOST_WEIGHING])

    size = len(atlas.features)
    sample = np.random.default_rng(0).choice(size, min(size, SAMPLE), replace=False)
    weights = cho_solve(cho_factor(kernel.observed(answered)), targets)
    guesses = (kernel(sample, answered) @ weights).argmax(axis=1)
    coordinates = discriminant_coordinates(atlas.features, answered, classes, sample, guesses)
    weight = DISCRIMINANT_WEIGHT * len(answered) / (len(answered) + DISCRIMINANT_HALF_WAY)
    return replace(kernel, spaces=(*kernel.spaces, Space(coordinates, weight)))


def spread_over_classes(classes: Ints, most: int) -> Ints:
    """At most `most` positions, in order. The largest classes give way, evenly over time."""
    if len(classes) <= most:
        return np.arange(len(classes))
    shuffled = np.random.default_rng(0).permutation(len(classes))
    by_class = shuffled[np.argsort(classes[shuffled], kind="stable")]
    turn = np.arange(len(classes)) - np.searchsorted(classes[by_class], classes[by_class])
    return np.sort(by_class[np.argsort(turn, kind="stable")[:most]])


def _most_likely(atlas: Atlas, answered: Ints, targets: Floats) -> Kernel:
    def misfit(groups: int) -> float:
        gram = starting_kernel(atlas, groups).observed(answered)
        return _surprise(gram, targets)[0] + OTHER_SCALE_PENALTY * (groups != USUAL_GROUPS)

    kernel = starting_kernel(atlas, min(TIME_SCALES, key=misfit))
    parts = np.array(
        [*(space.likeness(answered, answered) for space in kernel.spaces), np.eye(len(answered))]
    )
    usual = np.log([*(space.weight for space in kernel.spaces), kernel.noise])

    def cost(logarithms: Floats) -> tuple[float, Floats]:
        weights, away = np.exp(logarithms), logarithms - usual
        value, slope = _surprise(np.tensordot(weights, parts, 1), targets)
        gradient = weights * np.tensordot(parts, slope, 2) + WEIGHT_FIRMNESS * away
        return value + WEIGHT_FIRMNESS / 2 * float(away @ away), gradient

    bounds = [(middle - 1.5, middle + 1.5) for middle in usual]
    weights = np.exp(minimize(cost, usual, jac=True, bounds=bounds, options={"maxiter": 5}).x)
    *shares, noise = (weights * kernel.prior_variance / weights[:-1].sum()).tolist()
    spaces = (replace(space, weight=share) for space, share in zip(kernel.spaces, shares, strict=True))
    return Kernel(tuple(spaces), max(noise, NOISE / 4))


def _surprise(gram: Floats, targets: Floats) -> tuple[float, Floats]:
    """The negative log likelihood per class, at the best overall scale, and its slope in `gram`."""
    factor = np.linalg.cholesky(gram)
    half = lapack.dtrtri(factor, lower=True)[0]
    inverse = half.T @ half
    weights = inverse @ targets
    size, energy = len(gram), float(np.sum(weights * targets))
    value = size / 2 * np.log(energy) + np.log(np.diag(factor)).sum()
    return float(value), (inverse - size / energy * weights @ weights.T) / 2
