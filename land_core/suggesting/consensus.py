"""What the suggestions say about a point when its own are left out.

A source's slips are scattered, so a regression on the other points' suggestions tends to see through them.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cholesky, lapack
from scipy.special import log_softmax

from land_core.geometry import Geometry
from land_core.model.kernel import default_kernel
from land_core.model.regression import Regression
from land_core.model.tuning import balanced_subset
from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.numerics.softmax import fit_softmax
from land_core.stages.views import NEIGHBOURS, Views

# The regression rests on so many points at most, and on fewer where it must be evaluated at very many.
MOST_SUPPORT, MOST_CELLS = 2500, 40_000_000
NOISE = 0.6  # the variance of a suggestion, as a share of the kernel's
# The prior of the weights of `_features`: their means, and the variance of each.
USUAL_WEIGHTS, WEIGHT_VARIANCE = (1.0, 1.0, 0.0, 0.5, 0.3), 0.5
LEAST_SCORE, LEAST_NAMED = 0.3, 0.03  # added before taking logarithms, as shares of an even chance


class Consensus:
    """`votes` (points, classes) counts the suggestions for each point's rows.

    `named` maps points, or the rows of some views, to the classes' probabilities going by their names.

    Attributes
    ----------
    log_probabilities : ndarray of shape (points, classes)
        Of what a source would suggest for each point.
    shares : ndarray of shape (classes,)
        The classes' shares of the suggestions.
    """

    def __init__(
        self, geometry: Geometry, votes: Floats, named: Callable[[Ints, Views | None], Floats]
    ) -> None:
        size, count = votes.shape
        totals, self._named = votes.sum(axis=1, keepdims=True), named
        self.shares = ((votes.sum(axis=0) + 0.5) / (totals.sum() + count / 2)).astype(np.float32)
        self._centred = np.where(totals > 0, votes / np.maximum(totals, 1) - self.shares, 0)
        support = np.flatnonzero(totals)
        most = min(MOST_SUPPORT, MOST_CELLS // size)
        support = np.sort(np.random.default_rng(0).permutation(support)[:most])
        scores = np.empty((size, count), np.float32)
        self._regression, scores[support] = _ridge_regression(geometry, support, self._centred[support])
        others = np.setdiff1d(np.arange(size), support)
        scores[others] = self._regression.at(others)

        def features(points: Ints) -> Floats:
            return self._features(scores[points], geometry.neighbors.indices[points], named(points, None))

        fitted = support[balanced_subset(np.zeros(len(support), int), max(200_000 // count, 200))]
        targets = self._centred[fitted] + self.shares
        prior = WEIGHT_VARIANCE * np.eye(len(USUAL_WEIGHTS))
        weights = fit_softmax(features(fitted), targets, np.array(USUAL_WEIGHTS), prior)
        self._weights, self.log_probabilities = weights.astype(np.float32), np.empty_like(scores)
        for block in blocks(size, NEIGHBOURS * count):
            self.log_probabilities[block] = self._weigh(features(np.arange(size)[block]))

    def of(self, rows: Views, nearest: Ints, weights: Floats) -> Floats:
        """The log probabilities for rows that were not in the data, as in `Regression.of`."""
        scores, named = (
            self._regression.of(rows, nearest, weights),
            self._named(np.arange(len(nearest)), rows),
        )
        return self._weigh(self._features(scores, nearest, named))

    def _weigh(self, features: Floats) -> Floats:
        return log_softmax(np.tensordot(self._weights, features, 1), axis=1)

    def _features(self, scores: Floats, nearest: Ints, named: Floats) -> Floats:
        """Return (features, rows, classes), given the regression's centred `scores`."""
        count, nearest = len(self.shares), nearest[:, :NEIGHBOURS]
        return np.stack(
            [
                scores,
                np.log((scores + self.shares).clip(0) + LEAST_SCORE / count),
                np.broadcast_to(np.log(self.shares), scores.shape),
                self._centred[nearest].sum(axis=1)
                / max(nearest.shape[1], 1),  # uses points beyond the support
                np.log(named + LEAST_NAMED / count),
            ],
            dtype=np.float32,
        )


def _ridge_regression(geometry: Geometry, support: Ints, targets: Floats) -> tuple[Regression, Floats]:
    """The regression, and its leave-one-out values at the support."""
    kernel = default_kernel(geometry)
    gram = kernel(support, support)
    np.fill_diagonal(gram, (1 + NOISE) * kernel.prior_variance)
    factor = cholesky(gram.T, lower=True, overwrite_a=True, check_finite=False)
    inverse = lapack.strtri(factor, lower=True, overwrite_c=True)[0]
    dual = inverse.T @ (inverse @ targets.astype(np.float32))
    return Regression(kernel, support, dual), targets - dual / np.einsum("ij,ij->j", inverse, inverse)[
        :, None
    ]
