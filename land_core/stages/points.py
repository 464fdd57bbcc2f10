"""Rows to points: check the input, put it on a safe scale and collapse exact duplicates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse

from land_core.numerics.arrays import Floats, Ints
from land_core.settings import Metric

OUTLIER_LIMIT = 1e12  # Values beyond this many times a typical row's size are compressed.


@dataclass(frozen=True)
class Points:
    """The distinct rows in order of first appearance or, for large data, the landmarks.

    Attributes
    ----------
    coordinates : ndarray of shape (points, features)
        Centred, with unit mean square norm.
    counts : ndarray of shape (points,)
        The number of rows that each point stands for.
    first_row : ndarray of shape (points,)
        The row that is shown when a point is asked about.
    of_row : ndarray of shape (rows,)
        Each row's own point, or its nearest landmark.
    """

    coordinates: Floats
    counts: Ints
    first_row: Ints
    of_row: Ints

    def __len__(self) -> int:
        return len(self.counts)


def as_matrix(data: ArrayLike, first_row: int = 0) -> Floats:
    """Return `data` as a new, finite float64 matrix, or raise a ValueError that says what is wrong.

    The message counts rows from `first_row`.
    """
    if issparse(data):
        raise ValueError("The data must be a dense matrix: call its toarray() first.")
    given = np.asarray(data)
    if given.dtype.kind not in "biufO":
        raise ValueError(f"The data must be real numbers, not {given.dtype}.")
    if given.ndim != 2 or 0 in given.shape:
        raise ValueError(f"The data must be a matrix of rows × features, not of shape {given.shape}.")
    try:
        matrix = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError("The data must be real numbers.") from error
    if np.ma.isMaskedArray(data):
        matrix[np.ma.getmaskarray(data)] = np.nan
    finite = np.isfinite(matrix).all(axis=1)
    if not finite.all():
        raise ValueError(f"Row {first_row + np.argmin(finite)} holds a missing or infinite value.")
    return matrix


def make_points(data: ArrayLike, metric: Metric = "euclidean") -> Points:
    """Collapse `data` (rows, features) to points whose Euclidean distances follow `metric`."""
    matrix = as_matrix(data)
    if metric == "cosine":
        matrix = directions(matrix)
    elif np.abs(matrix).max() >= 2**53 and (given := np.asarray(data)).dtype.kind in "iu":
        # Floats drop the last digits of such integers. Unsigned differences are exact and cannot overflow.
        matrix[:] = given.astype(np.uint64) - given.min(axis=0).astype(np.uint64)
    first_row, of_row = distinct(matrix)
    return Points(standardise(matrix[first_row]), np.bincount(of_row), first_row, of_row)


def directions(matrix: Floats) -> Floats:
    """Scale the rows of `matrix` to unit length, so that Euclidean distances rank as cosine distances do."""
    largest = np.abs(matrix).max(axis=1, keepdims=True)
    matrix /= np.where(largest > 0, largest, 1)  # Then squares neither overflow nor vanish.
    matrix /= np.maximum(np.linalg.norm(matrix, axis=1, keepdims=True), 1)
    if not largest.all():
        # Zero rows get an axis of their own. At the origin they would be nearer than any row beyond 60°.
        matrix = np.hstack([matrix, largest == 0])
    return np.round(matrix, 12)  # Multiples of one row then become equal.


def distinct(matrix: Floats) -> tuple[Ints, Ints]:
    """The first of each set of equal rows, ascending, and each row's position among those."""
    matrix += 0.0  # This turns -0.0, whose bytes differ, into 0.0.
    as_bytes = matrix.view(np.dtype((np.void, matrix.itemsize * matrix.shape[1]))).ravel()
    _, first_row, inverse = np.unique(as_bytes, return_index=True, return_inverse=True)
    by_appearance = np.argsort(first_row)
    return first_row[by_appearance], np.argsort(by_appearance)[inverse]


def standardise(matrix: Floats) -> Floats:
    """Centre `matrix` in place and scale all its columns alike, which keeps the ratios of distances."""
    if np.abs(matrix).max() > 1e300:
        matrix /= 4  # Differences of such values would overflow.
    # One huge value would drag the mean so far that subtracting it would round all other values away.
    matrix -= np.median(matrix, axis=0)
    if matrix.any():
        _compress_outliers(matrix)
        matrix /= np.abs(matrix).max()
        matrix /= np.sqrt(matrix.var(axis=0).sum())
    return matrix


def _compress_outliers(matrix: Floats) -> None:
    """Put huge values on a log scale. Beside a no-data mark such as 1e308, other squares would underflow."""
    sizes = np.abs(matrix).max(axis=1)
    limit = OUTLIER_LIMIT * float(np.quantile(sizes[sizes > 0], 0.5, method="lower"))
    if sizes.max() > limit:
        outlying = np.abs(matrix) > limit
        values = matrix[outlying]
        matrix[outlying] = np.sign(values) * limit * (1 + np.log(np.abs(values)) - np.log(limit))
