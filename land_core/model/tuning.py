"""Fit the kernel to the answers. This runs once at each checkpoint."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack, solve_triangular
from scipy.optimize import minimize

from land_core.geometry import Geometry
from land_core.model.kernel import ExponentialTerm, Kernel, Term, default_kernel, one_hot
from land_core.numerics.arrays import Floats, Ints
from land_core.stages.atlas import USUAL_GROUPS

# Maximising the marginal likelihood.
MOST_LIKELIHOOD_ANSWERS = 200  # the likelihood is cubic in them, and is evaluated often
TIME_SCALES = (USUAL_GROUPS, 5, 45)  # as the number of groups that the diffusion still keeps apart
OTHER_SCALE_PENALTY = 2.0  # in log likelihood, for any time scale but the usual one
WEIGHT_PRECISION = 1.0  # of the normal prior on the logarithm of each weight
WEIGHT_RANGE = 2.5  # how far that logarithm may move to either side
LEAST_NOISE = 0.02
JITTER = 0.01  # as a share of the variance

# The terms for side columns.
SIDE_WEIGHT = 0.5
SIDE_ODDS = 100  # the prior odds against side columns having any bearing on the classes

# The term on Fisher's discriminant directions.
DISCRIMINANT_WEIGHT = 0.8  # the limit that its weight approaches as answers come
DISCRIMINANT_WEIGHT_OF_TEXTS = 0.25  # in so many dimensions, pseudo-labels mostly confirm themselves
DISCRIMINANT_HALF_WAY = 40  # the number of answers at which it has half that weight
MOST_DISCRIMINANT_ANSWERS, PSEUDO_LABELS = 1000, 2000
ANSWERS_SHARE = 0.3  # of the total weight in the covariances; the pseudo-labels have the rest
SHRINKAGE = 0.02  # as a share of the mean variance within classes
MOST_DIRECTIONS = 64

BALANCE_POWER = 0.3  # at 1, a small class would take far too many rows
NAME_WORTH = 5  # a class's name counts as so many answers


def tune_kernel(geometry: Geometry, answered: Ints, classes: Ints, targets: Floats, local: bool) -> Kernel:
    """Choose the time scale, the weights and the side columns.

    `targets` (answered, classes) are what the process has to explain. `local` is as for `default_kernel`.
    """
    if len(np.unique(classes)) < 2:
        return default_kernel(geometry, local=local)
    chosen = balanced_subset(classes, MOST_LIKELIHOOD_ANSWERS)
    points, targets = answered[chosen], targets[chosen]
    kernel = _maximise_likelihood(geometry, points, targets, local)
    if side_terms := _useful_side_terms(geometry, kernel, points, targets):
        kernel = _maximise_likelihood(geometry, points, targets, local, side_terms)
    return kernel


def balanced_subset(classes: Ints, most: int, priority: Ints | None = None) -> Ints:
    """At most `most` positions in `classes`, ascending, taken from each class in turn.

    Within a class they are taken in the order of `priority`, a permutation, or else at random.
    """
    if len(classes) <= most:
        return np.arange(len(classes))
    order = np.random.default_rng(0).permutation(len(classes)) if priority is None else priority
    by_class = order[np.argsort(classes[order], kind="stable")]
    rank_in_class = np.arange(len(classes)) - np.searchsorted(classes[by_class], classes[by_class])
    return np.sort(by_class[np.argsort(rank_in_class, kind="stable")[:most]])


def class_weights(answer_counts: Ints, named: bool = False) -> Floats:
    """A factor for each class's scores, so that one with many answers does not swallow one with few."""
    sizes = np.maximum(answer_counts + NAME_WORTH * named, 1)
    return ((sizes / sizes.mean()) ** -BALANCE_POWER if len(sizes) else sizes).astype(np.float32)


def _maximise_likelihood(
    geometry: Geometry, answered: Ints, targets: Floats, local: bool, extra: Sequence[Term] = ()
) -> Kernel:
    """Pick the time scale under the usual weights, and then optimise the weights and the noise."""
    defaults = {groups: default_kernel(geometry, groups, local) for groups in TIME_SCALES}
    kernels = {groups: replace(kernel, terms=(*kernel.terms, *extra)) for groups, kernel in defaults.items()}
    # Only the first two terms depend on the time scale.
    shared = [term.gram(answered) for term in kernels[USUAL_GROUPS].terms[2:]]

    def grams_of(kernel: Kernel) -> Floats:
        return np.array([*(term.gram(answered) for term in kernel.terms[:2]), *shared, np.eye(len(answered))])

    def scale_cost(groups: int) -> float:
        kernel = kernels[groups]
        gram = np.tensordot([*(term.weight for term in kernel.terms), kernel.noise], grams_of(kernel), 1)
        return _negative_log_likelihood(gram, targets)[0] + OTHER_SCALE_PENALTY * (groups != USUAL_GROUPS)

    kernel = kernels[min(TIME_SCALES, key=scale_cost)]
    grams = grams_of(kernel)
    usual = np.log([*(term.weight for term in kernel.terms), kernel.noise])

    def cost(logarithms: Floats) -> tuple[float, Floats]:
        weights, away = np.exp(logarithms), logarithms - usual
        value, slope = _negative_log_likelihood(np.tensordot(weights, grams, 1), targets)
        gradient = weights * np.tensordot(grams, slope, 2) + WEIGHT_PRECISION * away
        return value + WEIGHT_PRECISION / 2 * float(away @ away), gradient

    bounds = [(middle - WEIGHT_RANGE, middle + WEIGHT_RANGE) for middle in usual]
    weights = np.exp(minimize(cost, usual, jac=True, bounds=bounds, options={"maxiter": 8}).x)
    # The likelihood leaves the overall scale free, so the prior variance is kept as it was.
    *shares, noise = (weights * kernel.prior_variance / weights[:-1].sum()).tolist()
    terms = (replace(term, weight=share) for term, share in zip(kernel.terms, shares, strict=True))
    return Kernel(tuple(terms), max(noise, LEAST_NOISE))


def _negative_log_likelihood(gram: Floats, targets: Floats) -> tuple[float, Floats]:
    """Its value for each class, at the best overall scale of `gram`, and its gradient in `gram`."""
    try:
        factor = np.linalg.cholesky(gram)
    except np.linalg.LinAlgError:  # With the least noise that is tried, rounding can outweigh it.
        factor = np.linalg.cholesky(gram + JITTER * np.diag(gram.diagonal()))
    inverse_factor = lapack.dtrtri(factor, lower=True)[0]
    inverse = inverse_factor.T @ inverse_factor
    weights = inverse @ targets
    size, energy = len(gram), max(float(np.sum(weights * targets)), 1e-12)
    value = size / 2 * np.log(energy) + np.log(np.diag(factor)).sum()
    return float(value), (inverse - size / energy * weights @ weights.T) / 2


def _useful_side_terms(geometry: Geometry, kernel: Kernel, answered: Ints, targets: Floats) -> list[Term]:
    """Terms for the side columns that explain the answers far better than they would if shuffled.

    Each column is tried alone, the likeliest first. The rest are then tried together, because some columns
    tell the classes apart only jointly.
    """
    if not geometry.side:
        return []
    groups, side = geometry.side.groups, geometry.views.side
    gram = kernel.noisy_gram(answered)

    def term_of(columns: list[Ints]) -> Term:
        dimensions = tuple(np.concatenate(columns).tolist())
        return ExponentialTerm(side, SIDE_WEIGHT, "side", len(columns) ** -0.5, dimensions)

    def log_bayes_factor(term: Term) -> float:
        own = term.gram(answered)
        shuffled = np.full(gram.shape, own[~np.eye(len(gram), dtype=bool)].mean())
        np.fill_diagonal(shuffled, 1)
        without = _negative_log_likelihood(gram + term.weight * shuffled, targets)[0]
        given = _negative_log_likelihood(gram + term.weight * own, targets)[0]
        return (without - given) * (np.count_nonzero(targets.any(axis=0)) - 1)

    useful, others = [], []
    for group in sorted(groups, key=lambda group: log_bayes_factor(term_of([group])), reverse=True):
        if log_bayes_factor(term := term_of([group])) > np.log(SIDE_ODDS * len(groups)):
            useful.append(term)
            gram += term.weight * term.gram(answered)
        else:
            others.append(group)
    if len(others) > 1 and log_bayes_factor(term := term_of(others)) > np.log(SIDE_ODDS):
        useful.append(term)
    return useful


def with_discriminant(geometry: Geometry, kernel: Kernel, answered: Ints, classes: Ints) -> Kernel:
    """Add a term on the directions of the features that tell the classes apart.

    A few dozen answers cannot give a covariance, so `kernel` also guesses the classes of a sample of points.
    """
    if len(np.unique(classes)) < 2:
        return kernel
    chosen = balanced_subset(classes, MOST_DISCRIMINANT_ANSWERS)
    answered, classes = answered[chosen], np.unique(classes[chosen], return_inverse=True)[1]
    features, sizes = geometry.atlas.features, np.bincount(classes)
    sample = np.random.default_rng(0).choice(len(features), min(len(features), PSEUDO_LABELS), replace=False)
    dual = cho_solve(cho_factor(kernel.noisy_gram(answered)), np.eye(len(sizes))[classes])
    guesses = (kernel(sample, answered) @ (dual * class_weights(sizes))).argmax(axis=1)

    shares = [ANSWERS_SHARE / len(answered), (1 - ANSWERS_SHARE) / len(sample)]
    weights = np.repeat(shares, [len(answered), len(sample)])
    rows = features[np.concatenate([answered, sample])].astype(np.float64)
    projection = _fisher_projection(rows, np.concatenate([classes, guesses]), weights)
    most = DISCRIMINANT_WEIGHT_OF_TEXTS if geometry.words else DISCRIMINANT_WEIGHT
    weight = most * len(answered) / (len(answered) + DISCRIMINANT_HALF_WAY)
    return replace(kernel, terms=(*kernel.terms, ExponentialTerm(features @ projection, weight)))


def _fisher_projection(rows: Floats, labels: Ints, weights: Floats) -> Floats:
    """Return (features, directions), under which the weighted `rows` have unit mean square norm.

    `labels` holds each of 0, 1, … at least once, and `weights` sum to 1.
    """
    rows = rows - weights @ rows
    members = one_hot(labels, labels.max() + 1) * weights[:, None]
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
    return (projection / max(spread, 1e-9)).astype(np.float32)
