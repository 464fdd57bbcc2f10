"""What the suggestions say about a point when its own are left out.

A source's slips are scattered, so a regression on the other points' suggestions tends to see through them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, lapack
from scipy.special import log_softmax

from land_core.geometry import Geometry
from land_core.model.experts import NameClassifier
from land_core.model.kernel import default_kernel
from land_core.model.regression import FrozenRegression, Regression
from land_core.model.tuning import balanced_subset
from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.numerics.softmax import fit_softmax
from land_core.stages.views import NEIGHBOURS, Views

# The regression rests on so many points at most, and on fewer where it must be evaluated at very many.
MOST_SUPPORT, MOST_CELLS = 2500, 40_000_000
NOISE = 0.6  # the variance of a suggestion, as a share of the kernel's
# The prior of the weights of `ConsensusFeatures`: their means, and the variance of each.
USUAL_WEIGHTS, WEIGHT_VARIANCE = (1.0, 1.0, 0.0, 0.5, 0.3), 0.5
LEAST_SCORE, LEAST_NAMED = 0.3, 0.03  # added before taking logarithms, as shares of an even chance


@dataclass(frozen=True)
class ConsensusFeatures:
    """What the consensus weighs, besides the regression."""

    shares: Floats  # (classes,) of all suggestions
    centred: Floats  # (points, classes) each point's own shares, less those
    names: NameClassifier
    name_of: Ints  # (classes,) each one's place among the named classes, or -1

    def of(self, scores: Floats, nearest: Ints, views: Views, rows: Ints) -> Floats:
        """Return (features, rows, classes) for `rows` of `views`, given the regression's centred `scores`."""
        count, nearest = len(self.shares), nearest[:, :NEIGHBOURS]
        named = np.full(scores.shape, 1 / count, np.float32)  # a class without a name gets an even chance
        if len(both := np.flatnonzero(self.name_of >= 0)):
            named[:, both] = self.names.of(views, rows)[:, self.name_of[both]]
        around = self.centred[nearest].sum(axis=1) / max(nearest.shape[1], 1)  # also beyond the support
        return np.stack(
            [
                scores,
                np.log((scores + self.shares).clip(0) + LEAST_SCORE / count),
                np.broadcast_to(np.log(self.shares), scores.shape),
                around,
                np.log(named + LEAST_NAMED / count),
            ],
            dtype=np.float32,
        )


@dataclass(frozen=True)
class FrozenConsensus:
    """A `Consensus` for rows that were not in the data."""

    regression: FrozenRegression
    features: ConsensusFeatures
    weights: Floats

    def of(self, rows: Views, nearest: Ints, weights: Floats) -> Floats:
        """Return (rows, classes) log probabilities, as in `FrozenRegression.of`."""
        scores = self.regression.of(rows, nearest, weights)
        return _weigh(self.weights, self.features.of(scores, nearest, rows, np.arange(len(scores))))


class Consensus:
    """`votes` (points, classes) counts the suggestions for each point's rows.

    `names` and `name_of` are as in `ConsensusFeatures`.

    Attributes
    ----------
    log_probabilities : ndarray of shape (points, classes)
        Of what a source would suggest for each point.
    shares : ndarray of shape (classes,)
        The classes' shares of the suggestions.
    """

    def __init__(self, geometry: Geometry, votes: Floats, names: NameClassifier, name_of: Ints) -> None:
        size, count = votes.shape
        totals = votes.sum(axis=1, keepdims=True)
        self.shares = ((votes.sum(axis=0) + 0.5) / (totals.sum() + count / 2)).astype(np.float32)
        centred = np.where(totals > 0, votes / np.maximum(totals, 1) - self.shares, 0)
        self._features = ConsensusFeatures(self.shares, centred, names, name_of)
        support = np.flatnonzero(totals)
        most = min(MOST_SUPPORT, MOST_CELLS // size)
        support = np.sort(np.random.default_rng(0).permutation(support)[:most])
        scores = np.empty((size, count), np.float32)
        self._regression, scores[support] = _ridge_regression(geometry, support, centred[support])
        others = np.setdiff1d(np.arange(size), support)
        scores[others] = self._regression.at(others)

        def features(points: Ints) -> Floats:
            return self._features.of(
                scores[points], geometry.neighbors.indices[points], geometry.views, points
            )

        fitted = support[balanced_subset(np.zeros(len(support), int), max(200_000 // count, 200))]
        targets = centred[fitted] + self.shares
        prior = WEIGHT_VARIANCE * np.eye(len(USUAL_WEIGHTS))
        weights = fit_softmax(features(fitted), targets, np.array(USUAL_WEIGHTS), prior)
        self._weights, self.log_probabilities = weights.astype(np.float32), np.empty_like(scores)
        for block in blocks(size, NEIGHBOURS * count):
            self.log_probabilities[block] = _weigh(self._weights, features(np.arange(size)[block]))

    def frozen(self) -> FrozenConsensus:
        return FrozenConsensus(self._regression.frozen(), self._features, self._weights)


def _weigh(weights: Floats, features: Floats) -> Floats:
    return log_softmax(np.tensordot(weights, features, 1), axis=1)


def _ridge_regression(geometry: Geometry, support: Ints, targets: Floats) -> tuple[Regression, Floats]:
    """The regression, and its leave-one-out values at the support."""
    kernel = default_kernel(geometry)
    gram = kernel(support, support)
    np.fill_diagonal(gram, (1 + NOISE) * kernel.prior_variance)
    factor = cholesky(gram.T, lower=True, overwrite_a=True, check_finite=False)
    inverse = lapack.strtri(factor, lower=True, overwrite_c=True)[0]
    dual = inverse.T @ (inverse @ targets.astype(np.float32))
    held_out = targets - dual / np.einsum("ij,ij->j", inverse, inverse)[:, None]
    return Regression(kernel, support, dual), held_out
