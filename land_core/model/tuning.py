"""Fit the kernel to the answers: its time scale, the weights of its spaces, and a space of its own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack, solve_triangular
from scipy.optimize import minimize

from land_core.geometry import Geometry
from land_core.model.kernel import Distance, Kernel, PartialDistance, Space, one_hot, starting_kernel
from land_core.numerics.arrays import Floats, Ints
from land_core.stages.atlas import USUAL_GROUPS

TIME_SCALES = (USUAL_GROUPS, 5, 45)  # in groups that are still apart
OTHER_SCALE_PENALTY = 2.0  # in log likelihood
WEIGHT_FIRMNESS = 1.0  # the precision of the prior on the logarithm of each weight
WEIGHT_RANGE = 2.5  # in logarithms, to either side
LEAST_NOISE = 0.02
DISCRIMINANT_WEIGHT, DISCRIMINANT_HALF_WAY = 0.8, 40  # the weight grows with the answers
DISCRIMINANT_WEIGHT_OF_TEXTS = 0.25  # in so many directions, the guesses mostly confirm themselves
MOST_WEIGHING = 200  # answers; the likelihood is cubic in them and is evaluated often
MOST_TEACHING = 1000
SAMPLE = 2000
SIDE_WEIGHT = 0.5
SIDE_ODDS = 100  # against side columns having a bearing on the classes, before any answer


def tune(geometry: Geometry, answered: Ints, classes: Ints, targets: Floats, local: bool) -> Kernel:
    """`targets` (answered, classes) are what the process has to explain."""
    if len(np.unique(classes)) < 2:
        return starting_kernel(geometry, local=local)
    chosen = spread_over_classes(classes, MOST_WEIGHING)
    kernel = _most_likely(geometry, answered[chosen], targets[chosen], local)
    if borne_out := _side_spaces(geometry, kernel, answered[chosen], targets[chosen]):
        kernel = _most_likely(geometry, answered[chosen], targets[chosen], local, borne_out)

    chosen = spread_over_classes(classes, MOST_TEACHING)
    answered, classes = answered[chosen], np.unique(classes[chosen], return_inverse=True)[1]
    features, sizes = geometry.atlas.features, np.bincount(classes)
    sample = np.random.default_rng(0).choice(len(features), min(len(features), SAMPLE), replace=False)
    weights = cho_solve(cho_factor(kernel.observed(answered)), np.eye(len(sizes))[classes])
    guesses = (kernel(sample, answered) @ (weights * balance(sizes))).argmax(axis=1)
    coordinates = discriminant_coordinates(features, answered, classes, sample, guesses)
    most = DISCRIMINANT_WEIGHT_OF_TEXTS if geometry.words else DISCRIMINANT_WEIGHT
    weight = most * len(answered) / (len(answered) + DISCRIMINANT_HALF_WAY)
    return replace(kernel, spaces=(*kernel.spaces, Distance(coordinates, weight)))


def spread_over_classes(classes: Ints, most: int) -> Ints:
    """At most `most` positions, in order. The largest classes give way, evenly over time."""
    if len(classes) <= most:
        return np.arange(len(classes))
    shuffled = np.random.default_rng(0).permutation(len(classes))
    by_class = shuffled[np.argsort(classes[shuffled], kind="stable")]
    turn = np.arange(len(classes)) - np.searchsorted(classes[by_class], classes[by_class])
    return np.sort(by_class[np.argsort(turn, kind="stable")[:most]])


def _side_spaces(geometry: Geometry, kernel: Kernel, answered: Ints, targets: Floats) -> list[Space]:
    """The side columns that explain the answers far better than they would if shuffled, by Bayes factor.

    Each is tried alone, the likeliest first, and then the others together, as they may tell only jointly.
    """
    if not geometry.side:
        return []
    groups, side = geometry.side.groups, geometry.views.side
    gram = kernel.observed(answered)

    def space_of(columns: list[Ints]) -> Space:
        dimensions = tuple(np.concatenate(columns).tolist())
        return PartialDistance(side, SIDE_WEIGHT, "side", len(columns) ** -0.5, dimensions)

    def evidence(space: Space) -> float:
        likeness = space.likeness(answered, answered)
        shuffled = np.full(gram.shape, likeness[~np.eye(len(gram), dtype=bool)].mean())
        np.fill_diagonal(shuffled, 1)
        without, given = (_surprise(gram + space.weight * part, targets)[0] for part in (shuffled, likeness))
        return (without - given) * (np.count_nonzero(targets.any(axis=0)) - 1)

    borne_out, others = [], []
    for group in sorted(groups, key=lambda group: evidence(space_of([group])), reverse=True):
        if evidence(space := space_of([group])) > np.log(SIDE_ODDS * len(groups)):
            borne_out.append(space)
            gram += space.weight * space.likeness(answered, answered)
        else:
            others.append(group)
    if len(others) > 1 and evidence(space := space_of(others)) > np.log(SIDE_ODDS):
        borne_out.append(space)
    return borne_out


def _most_likely(
    geometry: Geometry, answered: Ints, targets: Floats, local: bool, more: Sequence[Space] = ()
) -> Kernel:
    starts = {groups: starting_kernel(geometry, groups, local) for groups in TIME_SCALES}
    kernels = {groups: replace(start, spaces=(*start.spaces, *more)) for groups, start in starts.items()}
    others = [space.likeness(answered, answered) for space in kernels[USUAL_GROUPS].spaces[2:]]

    def parts_of(kernel: Kernel) -> Floats:
        charts = (space.likeness(answered, answered) for space in kernel.spaces[:2])
        return np.array([*charts, *others, np.eye(len(answered))])

    def misfit(groups: int) -> float:
        kernel = kernels[groups]
        gram = np.tensordot([*(space.weight for space in kernel.spaces), kernel.noise], parts_of(kernel), 1)
        return _surprise(gram, targets)[0] + OTHER_SCALE_PENALTY * (groups != USUAL_GROUPS)

    kernel = kernels[min(TIME_SCALES, key=misfit)]
    parts = parts_of(kernel)
    usual = np.log([*(space.weight for space in kernel.spaces), kernel.noise])

    def cost(logarithms: Floats) -> tuple[float, Floats]:
        weights, away = np.exp(logarithms), logarithms - usual
        value, slope = _surprise(np.tensordot(weights, parts, 1), targets)
        gradient = weights * np.tensordot(parts, slope, 2) + WEIGHT_FIRMNESS * away
        return value + WEIGHT_FIRMNESS / 2 * float(away @ away), gradient

    bounds = [(middle - WEIGHT_RANGE, middle + WEIGHT_RANGE) for middle in usual]
    weights = np.exp(minimize(cost, usual, jac=True, bounds=bounds, options={"maxiter": 8}).x)
    *shares, noise = (weights * kernel.prior_variance / weights[:-1].sum()).tolist()
    spaces = (replace(space, weight=share) for space, share in zip(kernel.spaces, shares, strict=True))
    return Kernel(tuple(spaces), max(noise, LEAST_NOISE))


def _surprise(gram: Floats, targets: Floats) -> tuple[float, Floats]:
    """The negative log likelihood per class, at the best overall scale, and its slope in `gram`."""
    factor = np.linalg.cholesky(gram)
    half = lapack.dtrtri(factor, lower=True)[0]
    inverse = half.T @ half
    weights = inverse @ targets
    size, energy = len(gram), max(float(np.sum(weights * targets)), 1e-12)
    value = size / 2 * np.log(energy) + np.log(np.diag(factor)).sum()
    return float(value), (inverse - size / energy * weights @ weights.T) / 2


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


POWER = 0.3  # at 1 a small class would take far too many rows
NAME_WORTH = 5  # answers


def balance(answers: Ints, named: bool = False) -> Floats:
    """A factor for each class's scores, from its number of answers."""
    sizes = np.maximum(answers + NAME_WORTH * named, 1)
    return ((sizes / sizes.mean()) ** -POWER if len(sizes) else sizes).astype(np.float32)
