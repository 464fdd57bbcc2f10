"""The rows nearest to a given one, among all rows and not only the landmarks."""

import numpy as np
from numpy.typing import ArrayLike

from land_core.geometry import Geometry
from land_core.numerics.arrays import CACHED_CELLS, Flags, Floats, Ints, blocks

MOST_CELLS = 100_000_000  # Data with up to this many rows × features is searched exactly.
SHORT_LIST = 50_000  # Of larger data, about this many rows are compared.


def nearest_rows(
    geometry: Geometry, data: Floats, query: ArrayLike, count: int, *, among: Flags | None = None
) -> Ints:
    """The usable rows nearest to a vector.

    The search is exact for data of up to 100 million numbers. Of larger data, only the rows around the
    nearest landmarks are read.

    Parameters
    ----------
    geometry : Geometry
    data : ndarray of shape (rows, features)
        The data that the geometry was fitted on.
    query : array-like of shape (features,)
    count : int
        The most rows to return.
    among : ndarray of bool, shape (rows,), optional
        Only these rows are searched.

    Returns
    -------
    ndarray of shape (count,)
        Row numbers, the nearest first.
    """
    query = np.asarray(query, data.dtype)
    if data.shape[0] != geometry.rows or query.shape != data.shape[1:]:
        raise ValueError("The data needs the geometry's rows, and the query the features of one row.")
    cosine, points = geometry.settings.metric == "cosine", geometry.points
    listed = geometry.usable if among is None else geometry.usable & among
    if geometry.extension is not None and np.count_nonzero(listed) * data.shape[1] > MOST_CELLS:
        counts = np.bincount(points.of_row[listed], minlength=len(points))
        order = np.argsort(_distances(data, points.first_row, query, cosine), kind="stable")
        near = np.zeros(len(points), bool)
        near[order[: 1 + np.searchsorted(np.cumsum(counts[order]), max(SHORT_LIST, count))]] = True
        listed = listed & near[points.of_row]
    rows = np.flatnonzero(listed)
    distances = _distances(data, rows, query, cosine)
    if 0 < count < len(rows):
        close = np.flatnonzero(distances <= np.partition(distances, count - 1)[count - 1])
        rows, distances = rows[close], distances[close]
    return rows[np.argsort(distances, kind="stable")[: max(count, 0)]]


def _distances(data: Floats, rows: Ints, query: Floats, cosine: bool) -> Floats:
    """Values that rank `rows` by their distance from `query`. A row whose distance overflows comes last."""
    data, found = np.asarray(data), np.empty(len(rows))
    with np.errstate(all="ignore"):
        for part in blocks(len(rows), data.shape[1], CACHED_CELLS):
            block = data[rows[part]]
            if cosine:
                distances = -np.einsum("ij,j->i", block, query) / np.sqrt(np.einsum("ij,ij->i", block, block))
            else:
                block -= query
                distances = np.einsum("ij,ij->i", block, block)
            found[part] = distances
    return np.where(np.isnan(found), np.inf, found)
