"""The rows nearest to a given one, among all rows and not only the landmarks."""

import numpy as np
from numpy.typing import ArrayLike

from land_core.geometry import Geometry
from land_core.numerics.arrays import Floats, Ints

MOST_CELLS = 100_000_000  # rows times features that are all compared
SHORT_LIST = 50_000  # rows
BLOCK_CELLS = 100_000  # small enough to stay in the processor's cache


def nearest_rows(geometry: Geometry, data: Floats, query: ArrayLike, count: int) -> Ints:
    """Up to `count` usable rows of `data` (rows, features), the nearest to `query` first.

    Exact up to MOST_CELLS. Of larger data, only the rows around the nearest landmarks are read.
    """
    query = np.asarray(query, data.dtype)
    if data.shape[0] != geometry.rows or query.shape != data.shape[1:]:
        raise ValueError("The data needs the geometry's rows, and the query the features of one row.")
    cosine, points, listed = geometry.settings.metric == "cosine", geometry.points, geometry.usable
    if geometry.extension is not None and data.size > MOST_CELLS:
        order = np.argsort(_distances(data, points.first_row, query, cosine), kind="stable")
        near = np.zeros(len(points), bool)
        near[order[: 1 + np.searchsorted(np.cumsum(points.counts[order]), max(SHORT_LIST, count))]] = True
        listed = listed & near[points.of_row]
    rows = np.flatnonzero(listed)
    distances = _distances(data, rows, query, cosine)
    if 0 < count < len(rows):
        close = np.flatnonzero(distances <= np.partition(distances, count - 1)[count - 1])
        rows, distances = rows[close], distances[close]
    return rows[np.argsort(distances, kind="stable")[: max(count, 0)]]


def _distances(data: Floats, rows: Ints, query: Floats, cosine: bool) -> Floats:
    """They only rank. A row too wild to measure comes last."""
    data, found = np.asarray(data), np.empty(len(rows))
    step = max(1, BLOCK_CELLS // data.shape[1])
    with np.errstate(all="ignore"):
        for start in range(0, len(rows), step):
            block = data[rows[start : start + step]]
            if cosine:
                distances = -np.einsum("ij,j->i", block, query) / np.sqrt(np.einsum("ij,ij->i", block, block))
            else:
                block -= query
                distances = np.einsum("ij,ij->i", block, block)
            found[start : start + step] = distances
    return np.where(np.isnan(found), np.inf, found)
