"""Choose the landmarks: k-means centres of a pool of rows that favours small groups and outliers."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from land_core.numerics.arrays import Floats, Ints
from land_core.numerics.chunks import chunks, in_order
from land_core.stages.frame import Source
from land_core.stages.neighbors.indexes import CellIndex, cell_index, coarse_centres, group_means, nearest
from land_core.stages.points import distinct

POOL = 5  # The pool has this many rows for each landmark.
CELLS = 128
OUTLIER_SHARE = 0.05  # This share of the landmarks starts at the rows farthest from their cells.
EVEN_SHARE = 0.25  # This share of the pool is spread evenly over the cells rather than over the rows.
ROUNDS = 2
SHORT_LIST = 400  # The centres that a row is compared with. Missing the nearest does k-means little harm.


def choose_landmarks(
    source: Source, sample: Floats, count: int, seed: int, executor: Executor, report: Callable[[float], None]
) -> tuple[Floats, Ints]:
    """Choose landmarks in one pass over the rows and two rounds of k-means.

    Parameters
    ----------
    source : Source
    sample : ndarray of shape (sampled rows, features)
        Random rows in the source's frame, from which the coarse cells are made.
    count : int
        The most landmarks.
    seed : int
    executor : concurrent.futures.Executor
    report : callable
        Called with the share of the work done.

    Returns
    -------
    landmarks : ndarray of shape (landmarks, features)
    first_row : ndarray of shape (landmarks,)
        The row of the pool that is nearest each, ascending.
    """
    rng = np.random.default_rng(seed)
    locate = partial(_locate, source, coarse_centres(sample, min(CELLS, count // 8 + 1), rng))
    located = []
    for part in in_order(executor, locate, source.chunks):
        located.append(part)
        report(0.4 * len(located) / len(source.chunks))
    cell, squares = map(np.concatenate, zip(*located, strict=True))
    ranked = _draw_pool(cell, squares, count, rng)

    pool_rows = np.sort(ranked)
    pool = source.take(pool_rows)
    by_priority = np.searchsorted(pool_rows, ranked)
    centres = _first_distinct(pool, by_priority, count)
    # Each chunk gets rows that lie together, so that it searches few short lists, each for many rows.
    together = np.argsort(cell[pool_rows], kind="stable")
    parts, places = [together[chunk] for chunk in chunks(len(pool), 4 * pool.shape[1])], np.argsort(together)
    # The centres move too little to need another index.
    index = cell_index(centres, seed, length=SHORT_LIST)
    for done in range(ROUNDS):
        found = in_order(executor, partial(_closest, index), (pool[part] for part in parts))
        closest = np.concatenate(list(found))[places]
        centres, group = group_means(pool, closest)
        moved = index.points.copy()
        moved[np.flatnonzero(np.bincount(closest))] = centres
        index = replace(index, points=moved)
        report(0.4 + 0.6 * (done + 1) / ROUNDS)

    off_centre = np.concatenate(
        [np.square(pool[c] - centres[group[c]]).sum(axis=1) for c in chunks(*pool.shape)]
    )
    order = np.lexsort((off_centre, group))
    central = np.sort(order[np.searchsorted(group[order], np.arange(len(centres)))])
    return centres[group[central]], pool_rows[central]


def _first_distinct(pool: Floats, order: Ints, count: int) -> Floats:
    """The first `count` distinct rows in `order`. Usually a few more than `count` need comparing."""
    firsts = distinct(pool[order[: count + count // 4]])[0]
    if len(firsts) < count:
        firsts = distinct(pool[order])[0]
    return pool[order[firsts[:count]]]


def _locate(source: Source, centres: Floats, chunk: slice) -> tuple[Ints, Floats]:
    cell, squares = nearest(source.read(chunk), centres, 1)
    return cell[:, 0].astype(np.int16), squares[:, 0]


def _closest(index: CellIndex, rows: Floats) -> Ints:
    return index.search(rows, 1)[0][:, 0]


def _draw_pool(cell: Ints, squares: Floats, count: int, rng: np.random.Generator) -> Ints:
    """The pool's rows: first the outliers, then a weighted sample in the order drawn."""
    sizes = np.bincount(cell)
    usual = np.exp(np.bincount(cell, np.log(squares + 1e-12)) / np.maximum(sizes, 1)).astype(np.float32)
    weights = (1 - EVEN_SHARE) / len(cell) + EVEN_SHARE / len(sizes) / np.maximum(sizes, 1)
    # Each row arrives after an exponential wait; the first to arrive are a sample without replacement.
    arrival = rng.standard_exponential(len(cell), np.float32) / weights.astype(np.float32)[cell]
    outliers = int(OUTLIER_SHARE * count)
    arrival[np.argpartition(-squares / usual[cell], outliers)[:outliers]] = -1
    pool = np.sort(np.argpartition(arrival, min(POOL * count, len(cell)) - 1)[: POOL * count])
    return pool[np.argsort(arrival[pool], kind="stable")]
