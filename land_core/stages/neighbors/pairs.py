"""Exact neighbours at a fraction of the cost: each pair is compared once, in single precision.

It is here because it beats scikit-learn's exact search, which compares each pair twice in the data's double
precision and keeps a heap for every point. For 30 neighbours of 20,000 points with 64 features, it took 1.0 s
against 2.8 s on the same core.

A search of coarse cells gives each point a radius that holds its neighbours. With the points in order of
falling radius, a pair matters only if it lies within the radius of its earlier point. Pairs whose order
rounding leaves in doubt are measured again in double precision.
"""

from functools import partial
from math import isqrt

import numpy as np

from land_core.numerics.arrays import CACHED_CELLS, Floats, Ints, blocks
from land_core.numerics.chunks import executor_or_threads, in_order
from land_core.stages.neighbors.indexes import cell_index

FARTHEST = 1e16  # The largest point has at most this size, so that squares cannot overflow.


def in_single_precision(coordinates: Floats) -> Floats:
    """`coordinates` (points, features) as float32, scaled so that the typical point has size 1."""
    sizes = np.abs(coordinates).max(axis=1)
    unit = max(np.median(sizes), sizes.max() / FARTHEST) or 1
    return np.divide(coordinates, unit, out=np.empty(coordinates.shape, np.float32), casting="same_kind")


def _upper_bounds(coordinates: Floats, k: int, seed: int) -> Floats:
    """For each point, the squared distance to the `k`th nearest on its cell's short list."""
    index = cell_index(in_single_precision(coordinates), seed, isqrt(len(coordinates)), LISTED * k)

    def search(cell: tuple[Ints, Ints]) -> np.ndarray:
        members, listed = cell
        # Around their own centre, products keep the small distances of a far group.
        centre = np.median(coordinates[members[:15]], axis=0)
        among, parts = coordinates[listed] - centre, []
        sizes = np.einsum("ij,ij->i", among, among)
        for block in blocks(len(members), len(listed)):
            queries = coordinates[members[block]] - centre
            squares = -2 * queries @ among.T
            squares += sizes
            squares += np.einsum("ij,ij->i", queries, queries)[:, None]
            parts.append(np.partition(squares, k - 1)[:, k - 1].copy())
        return np.concatenate(parts)

    with executor_or_threads(None) as threads:
        cells = index.by_cell(index.points)
        bounds = np.concatenate(list(threads.map(search, cells)))
    return bounds[np.argsort(np.concatenate([members for members, _ in cells]))]


BAND, TILE = 384, 1024  # The numbers of rows and columns in one matrix product.
LISTED = 25  # A cell's short list has this many points for each neighbour wanted.
MOST_PAIRS = 10  # With more candidate pairs than this for each neighbour wanted, the search gives up.

Pairs = tuple[Ints, Ints, Floats]  # Points, their candidate neighbours, and the squared distances.


def search_pairs(coordinates: Floats, k: int, seed: int) -> Ints | None:
    """Find each point's nearest points exactly.

    Parameters
    ----------
    coordinates : ndarray of shape (points, features)
    k : int
        The number of points to find, counting the point itself.
    seed : int
        For the coarse cells.

    Returns
    -------
    ndarray of shape (points, k), or None
        The indices, or None where too many distances are equal in single precision.
    """
    single = in_single_precision(coordinates)
    size, features = single.shape
    bound, sizes = np.maximum(_upper_bounds(single, k, seed), 0), np.einsum("ij,ij->i", single, single)
    rounding = np.float32(4 * np.sqrt(features)) * np.finfo(np.float32).eps * (sizes + bound) + 1e-30
    radius = 1.001 * bound + 4 * rounding
    order = np.argsort(-radius, kind="stable")
    pairs = _pairs_within(single[order], radius[order], MOST_PAIRS * k * size)
    if pairs is None:
        return None
    point, other, squares = _by_point_and_distance(*pairs)
    starts = np.searchsorted(point, np.arange(size + 1))
    if np.diff(starts).min() < k:
        return None
    last, doubt = squares[starts[:-1] + k - 1], 2 * rounding[order]
    if (last + doubt > radius[order]).any():  # Rounding has spoilt a bound.
        return None
    doubtful = np.flatnonzero(np.abs(squares - last[point]) <= doubt[point])
    measured = _squares(coordinates, order[point[doubtful]], order[other[doubtful]])
    other[doubtful] = other[doubtful[np.lexsort((measured, point[doubtful]))]]
    return order[other[starts[:-1, None] + np.arange(k)]][np.argsort(order)]


def _pairs_within(single: Floats, radius: Floats, most: int) -> Pairs | None:
    sizes, ones = np.einsum("ij,ij->i", single, single), np.ones(len(single), np.float32)
    left, right = np.column_stack([-2 * single, sizes, ones]), np.column_stack([single, ones, sizes])
    parts = []
    with executor_or_threads(None) as threads:
        bands = range(0, len(single), BAND)
        for part in in_order(threads, partial(_band, left, right, radius, most // 4), bands, ahead=8):
            if part is None or (most := most - len(part[0])) < 0:
                return None
            parts.append(part)
    point, other, squares = map(np.concatenate, zip(*parts, strict=True))
    return point, other, squares


def _band(left: Floats, right: Floats, radius: Floats, most: int, top: int) -> Pairs | None:
    """The pairs between BAND points from `top` on and all points from there on, both ways round."""
    band, found = slice(top, top + BAND), []
    for start in range(top, len(right), TILE):
        tile = left[band] @ right[start : start + TILE].T
        near = np.flatnonzero(tile <= radius[band, None])
        if (most := most - len(near)) < 0:
            return None
        rows, columns = np.divmod(near.astype(np.int32), tile.shape[1])
        found.append((top + rows, start + columns, tile.ravel()[near]))
    point, other, squares = map(np.concatenate, zip(*found, strict=True))
    back = (other >= band.stop) & (squares <= radius[other])
    return np.append(point, other[back]), np.append(other, point[back]), np.append(squares, squares[back])


def _by_point_and_distance(point: Ints, other: Ints, squares: Floats) -> Pairs:
    squares = np.maximum(squares, np.float32(1e-37))  # Positive floats sort as their bits do.
    order = np.argsort(point.astype(np.int64) << 32 | squares.view(np.int32))
    return point[order], other[order], squares[order]


def _squares(coordinates: Floats, ones: Ints, others: Ints) -> Floats:
    squares = np.empty(len(ones))
    for block in blocks(len(ones), coordinates.shape[1], CACHED_CELLS):
        offsets = coordinates[ones[block]] - coordinates[others[block]]
        squares[block] = np.einsum("ij,ij->i", offsets, offsets)
    return squares
