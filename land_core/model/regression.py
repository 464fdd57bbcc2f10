"""A kernel regression, ready to be evaluated at points or at rows that were not in the data."""

import numpy as np
from scipy.linalg import lapack

from land_core.model.kernel import BoundTerm, Kernel, LinearTerm, Term
from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.stages.views import Views


class Regression:
    """The function k(·, `support`) @ `dual`, where `dual` has shape (support, outputs)."""

    def __init__(self, kernel: Kernel, support: Ints, dual: Floats) -> None:
        self._support, self._dual = support, dual.astype(np.float32)
        # Only points have coordinates in the terms without a view.
        self._graph = Kernel(tuple(term for term in kernel.terms if not term.view), 0).against(support)
        self._viewed = [(term, self._part(term)) for term in kernel.terms if term.view]

    def at(self, points: Ints) -> Floats:
        """Return (points, outputs)."""
        values = np.empty((len(points), self._dual.shape[1]), np.float32)
        for block in blocks(len(points), 8 * max(len(self._support), 64)):  # small blocks stay in the cache
            values[block] = self._graph(points[block]) @ self._dual
            for term, part in self._viewed:
                values[block] += part(term.coordinates[points[block]])
        return values

    def of(self, rows: Views, nearest: Ints, weights: Floats) -> Floats:
        """Return (rows, outputs) for rows that were not in the data.

        The terms with a view see the rows themselves. The others are interpolated from the rows' `nearest`
        points with `weights`, both of shape (rows, nearest).
        """
        points, position = np.unique(nearest, return_inverse=True)
        around = (self._graph(points) @ self._dual)[position.reshape(nearest.shape)]
        values = np.einsum("ij,ijk->ik", weights, around)
        for term, part in self._viewed:
            values += part(getattr(rows, term.view))
        return values

    def _part(self, term: Term) -> BoundTerm:
        """A map from coordinates in the term's view to its part of the function."""
        dual = self._dual * np.float32(term.weight)
        if isinstance(term, LinearTerm):  # the primal form costs the same however large the support is
            slopes = term.coordinates[self._support].T @ dual
            return lambda rows: np.asarray(rows) @ slopes
        covariance = term.against(self._support)
        return lambda rows: covariance(rows) @ dual


def left_out_errors(gram: Floats, targets: Floats) -> Floats:
    """Each of the `targets` (points, outputs) less what the others predict, given their noisy `gram`."""
    inverse = lapack.dtrtri(np.linalg.cholesky(gram), lower=True)[0] if len(gram) else gram
    return inverse.T @ (inverse @ targets) / np.einsum("ij,ij->j", inverse, inverse)[:, None]
