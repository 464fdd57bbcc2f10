"""Exact neighbours at a fraction of the cost: each pair is compared once, in single precision.

A search of the coarse cells bounds each point's reach. With the points in order of falling reach, a pair
matters only if it lies within the reach of its earlier point. Pairs that rounding leaves in doubt are
measured again in double precision.
"""

from collections.abc import Callable
from functools import partial
from math import isqrt

import numpy as np

from land_core.numerics.arrays import CACHED_CELLS, Floats, Ints, blocks
from land_core.numerics.chunks import executor_or_threads, in_order
from land_core.stages.neighbors.indexes import cell_index

FARTHEST = 1e16  # median sizes; the squares of more would overflow single precision


def in_single_precision(coordinates: Floats) -> Floats:
    """Scaled so that the typical point has size 1."""
    sizes = np.abs(coordinates).max(axis=1)
    unit = max(np.median(sizes), sizes.max() / FARTHEST) or 1
    return np.divide(coordinates, unit, out=np.empty(coordinates.shape, np.float32), casting="same_kind")


def search_cells(
    coordinates: Floats, length: int, seed: int, choose: Callable[[Floats, Ints], np.ndarray]
) -> np.ndarray:
    """What `choose(squares, listed)` makes of each point's squared distances to `length` or more near it."""
    index = cell_index(in_single_precision(coordinates), seed, isqrt(len(coordinates)), length)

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
            parts.append(choose(squares, listed))
        return np.concatenate(parts)

    with executor_or_threads(None) as threads:
        cells = index.by_cell(index.points)
        chosen = np.concatenate(list(threads.map(search, cells)))
    return chosen[np.argsort(np.concatenate([members for members, _ in cells]))]


BAND, TILE = 384, 1024  # the rows and columns of one product
LISTED = 25  # points in a cell's short list, for each neighbour wanted
MOST_PAIRS = 10  # for each neighbour wanted

Pairs = tuple[Ints, Ints, Floats]  # points, their candidates, and the squared distances


def search_pairs(coordinates: Floats, k: int, seed: int) -> Ints | None:
    """Return (points, k) indices, or None where too many distances are alike in single precision."""
    single = in_single_precision(coordinates)
    size, features = single.shape
    bound = search_cells(
        single, LISTED * k, seed, lambda squares, _: np.partition(squares, k - 1)[:, k - 1].copy()
    )
    bound, sizes = np.maximum(bound, 0), np.einsum("ij,ij->i", single, single)
    rounding = np.float32(4 * np.sqrt(features)) * np.finfo(np.float32).eps * (sizes + bound) + 1e-30
    reach = 1.001 * bound + 4 * rounding
    order = np.argsort(-reach, kind="stable")
    pairs = _pairs_in_reach(single[order], reach[order], MOST_PAIRS * k * size)
    if pairs is None:
        return None
    point, other, squares = _by_point_and_distance(*pairs)
    starts = np.searchsorted(point, np.arange(size + 1))
    if np.diff(starts).min() < k:
        return None
    last, doubt = squares[starts[:-1] + k - 1], 2 * rounding[order]
    if (last + doubt > reach[order]).any():  # rounding spoilt a bound
        return None
    doubtful = np.flatnonzero(np.abs(squares - last[point]) <= doubt[point])
    measured = _squares(coordinates, order[point[doubtful]], order[other[doubtful]])
    other[doubtful] = other[doubtful[np.lexsort((measured, point[doubtful]))]]
    return order[other[starts[:-1, None] + np.arange(k)]][np.argsort(order)]


def _pairs_in_reach(single: Floats, reach: Floats, most: int) -> Pairs | None:
    sizes, ones = np.einsum("ij,ij->i", single, single), np.ones(len(single), np.float32)
    left, right = np.column_stack([-2 * single, sizes, ones]), np.column_stack([single, ones, sizes])
    parts = []
    with executor_or_threads(None) as threads:
        bands = range(0, len(single), BAND)
        for part in in_order(threads, partial(_band, left, right, reach, most // 4), bands, ahead=8):
            if part is None or (most := most - len(part[0])) < 0:
                return None
            parts.append(part)
    point, other, squares = map(np.concatenate, zip(*parts, strict=True))
    return point, other, squares


def _band(left: Floats, right: Floats, reach: Floats, most: int, top: int) -> Pairs | None:
    """The pairs between BAND points from `top` on and all points from there on, both ways round."""
    band, found = slice(top, top + BAND), []
    for start in range(top, len(right), TILE):
        tile = left[band] @ right[start : start + TILE].T
        near = np.flatnonzero(tile <= reach[band, None])
        if (most := most - len(near)) < 0:
            return None
        rows, columns = np.divmod(near.astype(np.int32), tile.shape[1])
        found.append((top + rows, start + columns, tile.ravel()[near]))
    point, other, squares = map(np.concatenate, zip(*found, strict=True))
    back = (other >= band.stop) & (squares <= reach[other])
    return np.append(point, other[back]), np.append(other, point[back]), np.append(squares, squares[back])


def _by_point_and_distance(point: Ints, other: Ints, squares: Floats) -> Pairs:
    squares = np.maximum(squares, np.float32(1e-37))  # positive floats sort as their bits do
    order = np.argsort(point.astype(np.int64) << 32 | squares.view(np.int32))
    return point[order], other[order], squares[order]


def _squares(coordinates: Floats, ones: Ints, others: Ints) -> Floats:
    squares = np.empty(len(ones))
    for block in blocks(len(ones), coordinates.shape[1], CACHED_CELLS):
        offsets = coordinates[ones[block]] - coordinates[others[block]]
        squares[block] = np.einsum("ij,ij->i", offsets, offsets)
    return squares
