"""Rows to points: check the input, put it on a safe scale and collapse exact duplicates."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from land_core.arrays import Floats, Ints

Metric = Literal["euclidean", "cosine"]


@dataclass(frozen=True)
class Points:
    """The distinct rows, in order of first appearance."""

    coordinates: Floats  # (points, features), centred, with unit mean square norm
    counts: Ints  # (points,) how many rows each point stands for
    first_row: Ints  # (points,)
    of_row: Ints  # (rows,) the point of each row

    def __len__(self) -> int:
        return len(self.counts)


def as_matrix(data: ArrayLike) -> Floats:
    """Return `data` as a new, finite float64 matrix, or raise ValueError naming what is wrong."""
    given = np.asarray(data)
    if given.dtype.kind not in "biufO":
        raise ValueError(f"The data must be real numbers, not {given.dtype}.")
    if given.ndim != 2 or 0 in given.shape:
        raise ValueError(f"The data must be a matrix of rows × features, not of shape {given.shape}.")
    try:
        matrix = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError("The data must be real numbers.") from error
    finite = np.isfinite(matrix).all(axis=1)
    if not finite.all():
        raise ValueError(f"Row {np.argmin(finite)} holds a missing or infinite value.")
    return matrix


def make_points(data: ArrayLike, metric: Metric = "euclidean") -> Points:
    """Collapse `data` (rows, features) to points whose Euclidean distances follow `metric`."""
    matrix = as_matrix(data)
    if metric == "cosine":
        matrix = _directions(matrix)
    first_row, of_row = _distinct(matrix)
    return Points(_standardise(matrix[first_row]), np.bincount(of_row), first_row, of_row)


def _directions(matrix: Floats) -> Floats:
    """Unit rows, whose Euclidean distances rank as cosine distances do. A zero row stays zero."""
    largest = np.abs(matrix).max(axis=1, keepdims=True)
    matrix /= np.where(largest > 0, largest, 1)  # first, so that squares neither overflow nor vanish
    matrix /= np.maximum(np.linalg.norm(matrix, axis=1, keepdims=True), 1)
    return np.round(matrix, 12)  # multiples of one row differ only by rounding


def _distinct(matrix: Floats) -> tuple[Ints, Ints]:
    matrix += 0.0  # -0.0 and 0.0 have different bytes
    as_bytes = matrix.view(np.dtype((np.void, matrix.strides[0]))).ravel()
    _, first_row, inverse = np.unique(as_bytes, return_index=True, return_inverse=True)
    by_appearance = np.argsort(first_row)
    return first_row[by_appearance], np.argsort(by_appearance)[inverse]


def _standardise(matrix: Floats) -> Floats:
    """Centre and scale all columns alike, which leaves the geometry as it is."""
    if np.abs(matrix).max() > 1e300:
        matrix /= 4  # differences of such values overflow
    # The median, unlike the mean, is not dragged by one wild value to where the rest lose their digits.
    matrix -= np.median(matrix, axis=0)
    largest = np.abs(matrix).max()
    if largest > 0:
        matrix /= largest
        matrix /= np.sqrt(matrix.var(axis=0).sum())
    return matrix
