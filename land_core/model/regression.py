"""A kernel regression at the points, and its frozen form for rows that were not in the data."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from land_core.model.kernel import BoundTerm, ExponentialTerm, Kernel, LinearTerm, Term
from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.stages.views import Views


@dataclass(frozen=True)
class FrozenTerm:
    """What a term with a view adds for a new row. It is linear, unless it has `centres`."""

    view: str
    columns: Ints  # those of the view that count
    weights: Floats  # (columns, outputs), or (centres, outputs)
    centres: Floats | None = None
    decay: float = 0.0

    def of(self, rows: Views) -> Floats:
        values = getattr(rows, self.view)[:, self.columns]
        if self.centres is not None:
            term = ExponentialTerm(self.centres, 1, decay=self.decay)
            values = term.against(np.arange(len(self.centres)))(values)
        return values @ self.weights


@dataclass(frozen=True)
class FrozenRegression:
    """A regression for rows that were not in the data."""

    at_points: Floats  # (points, outputs) the terms without a view, in which only points have coordinates
    terms: tuple[FrozenTerm, ...]

    def of(self, rows: Views, nearest: Ints, weights: Floats) -> Floats:
        """Return (rows, outputs).

        The terms with a view see the rows themselves. The others are interpolated from the rows' `nearest`
        points with `weights`, both of shape (rows, nearest).
        """
        values = np.einsum("ij,ijk->ik", weights, self.at_points[nearest])
        for term in self.terms:
            values += term.of(rows)
        return values


class Regression:
    """The function k(·, `support`) @ `dual`, where `dual` has shape (support, outputs)."""

    def __init__(self, kernel: Kernel, support: Ints, dual: Floats) -> None:
        self._support, self._dual = support, dual.astype(np.float32)
        self._size = len(kernel.terms[0].coordinates)
        self._graph = Kernel(tuple(term for term in kernel.terms if not term.view), 0).against(support)
        self._viewed = [(term, self._part(term)) for term in kernel.terms if term.view]

    def at(self, points: Ints) -> Floats:
        """Return (points, outputs)."""
        values = np.empty((len(points), self._dual.shape[1]), np.float32)
        for block in self._blocks(len(points)):
            values[block] = self._graph(points[block]) @ self._dual
            for term, part in self._viewed:
                values[block] += part(term.coordinates[points[block]])
        return values

    def frozen(self) -> FrozenRegression:
        points = np.arange(self._size)
        at_points = np.vstack([self._graph(points[block]) @ self._dual for block in self._blocks(self._size)])
        return FrozenRegression(at_points, tuple(self._frozen(term) for term, _ in self._viewed))

    def _frozen(self, term: Term) -> FrozenTerm:
        own, dual = term.coordinates[self._support], self._dual * np.float32(term.weight)
        if isinstance(term, ExponentialTerm):
            columns = np.array(term.dimensions or range(own.shape[1]))
            return FrozenTerm(term.view, columns, dual, own[:, columns], term.decay)
        columns = np.flatnonzero(abs(own).sum(axis=0))  # the answered texts hold few of all the words
        return FrozenTerm(term.view, columns, own[:, columns].T @ dual)

    def _blocks(self, size: int) -> list[slice]:
        return list(blocks(size, 8 * max(len(self._support), 64)))  # small blocks stay in the cache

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
