"""Three indexes that find a row's nearest among a fixed set of points, and the choice between them.

`CellIndex` is the quickest, and good where the data fills few dimensions. Where it is poor, `ExactIndex`
serves while that is cheap, and `GraphIndex` (pynndescent) beyond. The choice rests on a seeded probe and on
sizes, never on a clock, so the same data always gets the same index.
"""

import hashlib
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from importlib.util import find_spec
from tempfile import mkdtemp
from typing import Any, ClassVar, Literal

import numpy as np
from scipy.sparse import csr_array

from land_core.numerics.arrays import CACHED_CELLS, Floats, Ints, blocks

Method = Literal["cells", "exact", "nn-descent"]

POINTS_PER_CELL = 100
SHORT_LIST = 800  # The points that are compared with a row of each cell.
PROBE_ROWS = 500
# The aim is 80% of the true neighbours. The margin is three standard errors of a probe.
TARGET_RECALL = 0.83
# In rows × points × (features + 32). This much exact search takes about 12 s of processor time, which is less
# than the rest of a preparation. Below it, loading pynndescent and building its graph would save little.
MOST_EXACT_WORK = 4e11
FEWEST_GRAPH_POINTS = 8000  # Among fewer, a matrix product is as quick as a walk on the graph.
GRAPH_NEIGHBORS = 30
EPSILONS = (0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.1, 0.12, 0.15)  # Beyond these, exact search is quicker.
QUERY_ROWS = 8192  # A query holds the interpreter's lock, so it must be short.
# Squared distances below this share of a row's squared norm are lost to rounding in single precision.
RESOLUTION = 1e-4

# An index keeps buffers between queries, and numba's simplest threading layer allows one caller at a time.
# Each query runs on all cores, so little is lost by taking turns.
_numba_lock = threading.Lock()


def nearest(queries: Floats, among: Floats, k: int, centre: Floats | None = None) -> tuple[Ints, Floats]:
    """Compare every query with every point, by matrix products.

    Parameters
    ----------
    queries : ndarray of shape (queries, features)
    among : ndarray of shape (points, features)
    k : int
        The number of points to find, or all if there are fewer. It should be small.
    centre : ndarray of shape (features,), optional
        Products lose the small distances of points that are far from it. By default it is the first point.

    Returns
    -------
    found : ndarray of shape (queries, k)
        Positions in `among`, nearest first.
    squares : ndarray of shape (queries, k)
        Their squared distances.
    """
    centre = among[0] if centre is None else centre
    return _nearest_in(_table(among - centre), queries, k, centre)


def _table(among: Floats) -> Floats:
    """Its product with a row and a 1 gives the squared distances, less the row's squared norm."""
    return np.vstack([-2 * among.T, np.einsum("ij,ij->i", among, among)])


def _nearest_in(table: Floats, queries: Floats, k: int, centre: Floats) -> tuple[Ints, Floats]:
    k = min(k, table.shape[1])
    found, squares = np.empty((len(queries), k), np.intp), np.empty((len(queries), k), np.float32)
    step = max(64, CACHED_CELLS // table.shape[1])
    for start in range(0, len(queries), step):
        block = slice(start, start + step)
        padded = np.ones((len(queries[block]), len(table)), table.dtype)
        offsets = np.subtract(queries[block], centre, out=padded[:, :-1])
        distances, rows = padded @ table, np.arange(len(padded))
        for rank in range(k):  # For so few, repeated minima are quicker than a partition.
            found[block, rank] = best = distances.argmin(axis=1)
            squares[block, rank], distances[rows, best] = distances[rows, best], np.inf
        squares[block] += np.einsum("ij,ij->i", offsets, offsets)[:, None]
    return found, np.maximum(squares, 0)


def squared_distances(rows: Floats, points: Floats, found: Ints) -> Floats:
    """The squared distance from each of `rows` (rows, features) to its `found` (rows, k) among `points`.

    It subtracts before it squares, and so keeps the small distances that a search by products loses.
    """
    squares = np.empty(found.shape, points.dtype)
    for block in blocks(len(rows), found.shape[1] * rows.shape[1], 2 * CACHED_CELLS):
        offsets = points[found[block]]
        offsets -= rows[block, None]
        squares[block] = np.einsum("ijk,ijk->ij", offsets, offsets)
    return squares


def group_means(rows: Floats, group: Ints) -> tuple[Floats, Ints]:
    """The mean of each group that has rows (groups, features), and each row's position among those."""
    _, group, sizes = np.unique(group, return_inverse=True, return_counts=True)
    shares = csr_array(((1 / sizes[group]).astype(rows.dtype), (group, np.arange(len(rows)))))
    return shares @ rows, group


def coarse_centres(rows: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Up to `count` centres of `rows` (rows, features), by three rounds of k-means."""
    centres = rows[np.sort(rng.choice(len(rows), min(count, len(rows)), replace=False))]
    for _ in range(3):
        centres = group_means(rows, nearest(rows, centres, 1)[0][:, 0])[0]
    # `nearest` centres its products on the first, which therefore must not be an outlier.
    return centres[np.argsort(np.abs(centres).max(axis=1), kind="stable")]


@dataclass(frozen=True)
class CellIndex:
    """An inverted file: a row is compared only with the short list of the k-means cell that it falls in.

    Attributes
    ----------
    points : ndarray of shape (points, features), float32
    centres : ndarray of shape (cells, features)
    lists : ndarray of shape (cells, length)
        The points that are searched for a row of each cell.
    """

    method: ClassVar[Method] = "cells"
    points: Floats
    centres: Floats
    lists: Ints

    def search(self, rows: Floats, k: int) -> tuple[Ints, Floats]:
        """The `k` points found for each of `rows`, nearest first, and their squared distances: (rows, k)."""
        k = min(k, self.lists.shape[1])
        found, squares = np.empty((len(rows), k), np.int32), np.empty((len(rows), k), np.float32)
        for members, listed in self.by_cell(rows):
            positions, squares[members] = nearest(rows[members], self.points[listed], k)
            found[members] = listed[positions]
        return found, squares

    def by_cell(self, rows: Floats) -> list[tuple[Ints, Ints]]:
        """For each cell that has any of `rows`, their positions and its short list."""
        cell = nearest(rows, self.centres, 1)[0][:, 0]
        order = np.argsort(cell, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(cell[order])) + 1)
        return [(members, self.lists[cell[members[0]]]) for members in groups]


@dataclass(frozen=True)
class ExactIndex:
    """Compares each row with all `points` (points, features), which are float32 and centred."""

    method: ClassVar[Method] = "exact"
    points: Floats

    def search(self, rows: Floats, k: int) -> tuple[Ints, Floats]:
        """The `k` points nearest each of `rows`, nearest first, and their squared distances: (rows, k)."""
        found, squares = _nearest_in(self._table, rows, k, np.zeros(rows.shape[1], np.float32))
        # The rows of a tight group far from the origin are searched again, in double precision.
        rounded = squares[:, -1] < RESOLUTION * np.einsum("ij,ij->i", rows, rows)
        if rounded.any():
            found[rounded] = nearest(rows[rounded], self.points, k, np.zeros(rows.shape[1]))[0]
        squares = squared_distances(rows, self.points, found)
        order = np.argsort(squares, kind="stable")
        return np.take_along_axis(found, order, 1), np.take_along_axis(squares, order, 1)

    @cached_property
    def _table(self) -> Floats:
        return _table(self.points)


@dataclass(frozen=True)
class GraphIndex:
    """pynndescent's search, which walks on a neighbour graph of the points.

    The graph is built by NN-descent (Dong, Charikar and Li, 2011). It is not part of this object: each
    process that searches builds the same one, so that a cluster is sent only the points.

    Attributes
    ----------
    points : ndarray of shape (points, features), float32
    digest : bytes
        A hash of `points`, by which a process knows a graph that it has built.
    seed : int
    epsilon : float
        How far beyond the best points so far a walk goes on. More is slower, and finds more.
    """

    method: ClassVar[Method] = "nn-descent"
    points: Floats = field(compare=False)
    digest: bytes
    seed: int
    epsilon: float = field(compare=False)

    def search(self, rows: Floats, k: int) -> tuple[Ints, Floats]:
        """The `k` points found for each of `rows`, nearest first, and their squared distances: (rows, k)."""
        found, squares = np.empty((len(rows), k), np.int32), np.empty((len(rows), k), np.float32)
        for block in blocks(len(rows), 1, QUERY_ROWS):
            with _numba_lock:
                found[block], distances = _search_graph(self).query(rows[block], k, self.epsilon)
            squares[block] = distances**2
        # A walk may meet too few points. The gaps have index -1, or a wrong index and an infinite distance.
        incomplete = ((found < 0) | ~np.isfinite(squares)).any(axis=1)
        if incomplete.any():
            found[incomplete], squares[incomplete] = ExactIndex(self.points).search(rows[incomplete], k)
        return found, squares


Index = CellIndex | ExactIndex | GraphIndex


def cell_index(points: Floats, seed: int, cells: int | None = None, length: int = SHORT_LIST) -> CellIndex:
    """Index `points` (points, features) in about so many `cells`, whose lists have `length` or more."""
    points = points.astype(np.float32, copy=False)
    cells = cells or -(-len(points) // POINTS_PER_CELL)
    centres = coarse_centres(points, cells, np.random.default_rng(seed))
    ranked, squares = nearest(points, centres, 24)
    # A cell lists the points whose distance from its centre is least, relative to that from their own.
    with np.errstate(over="ignore"):
        cell_of, ratios = ranked.ravel(), (squares / (squares[:, :1] + 1e-30)).ravel()
    order = np.argsort(cell_of << 32 | ratios.view(np.int32))  # Floats from zero up sort as their bits do.
    length = min(len(points), max(length, 2 * int(np.bincount(ranked[:, 0]).max())))
    bounds = np.searchsorted(cell_of[order], np.arange(len(centres) + 1))
    lists = np.empty((len(centres), length), np.int32)
    sizes = np.einsum("ij,ij->i", points, points)
    for cell, centre in enumerate(centres):
        listed = order[bounds[cell] : bounds[cell + 1]][:length] // ranked.shape[1]
        if len(listed) < length:
            apart = sizes - 2 * (points @ centre)
            apart[listed] = np.inf
            missing = length - len(listed)
            listed = np.concatenate([listed, np.argpartition(apart, missing - 1)[:missing]])
        lists[cell] = listed
    return CellIndex(points, centres, lists)


def graph_index(points: Floats, probe: Floats, k: int, seed: int) -> GraphIndex | None:
    """The quickest `GraphIndex` that finds enough of the `k` nearest `points` for the rows of `probe`.

    Returns None where an exact search should serve: among few points, where no walk is good enough, and on
    Intel Macs, for which numba has no wheels.
    """
    if len(points) < FEWEST_GRAPH_POINTS or find_spec("pynndescent") is None:
        return None
    points = np.ascontiguousarray(points)
    index = GraphIndex(points, hashlib.sha256(points.data).digest(), seed, 0)
    recall = _recall_on(probe, points, k)
    candidates = (replace(index, epsilon=epsilon) for epsilon in EPSILONS)
    return next((candidate for candidate in candidates if recall(candidate) >= TARGET_RECALL), None)


def choose_index(
    points: Floats,
    probe: Floats,
    k: int,
    rows: int,
    seed: int,
    before_graph: Callable[[], None] | None = None,
) -> Index:
    """The quickest index that finds enough of the true neighbours.

    Parameters
    ----------
    points : ndarray of shape (points, features), float32
    probe : ndarray of shape (probe rows, features), float32
        A random sample of the rows, on which recall is measured.
    k : int
        The number of points that each row needs.
    rows : int
        The number of rows that will be searched for.
    seed : int
    before_graph : callable, optional
        Called before pynndescent is loaded, which takes minutes the first time, while numba compiles it.
    """
    cells = cell_index(points, seed)
    if cells.lists.shape[1] == len(points) or _recall_on(probe, points, k)(cells) >= TARGET_RECALL:
        return cells
    if rows * len(points) * (points.shape[1] + 32) <= MOST_EXACT_WORK:
        return ExactIndex(points)
    if before_graph:
        before_graph()
    return graph_index(points, probe, k, seed) or ExactIndex(points)


def _recall_on(probe: Floats, points: Floats, k: int) -> Callable[[Index], float]:
    """A measure of the share of the probe's `k` nearest points that an index finds. Ties count as found."""
    farthest = ExactIndex(points).search(probe, k)[1][:, -1:]
    return lambda index: float(
        np.mean(squared_distances(probe, points, index.search(probe, k)[0]) <= farthest)
    )


@lru_cache(maxsize=2)
def _search_graph(index: GraphIndex) -> Any:
    graph = _import_pynndescent().NNDescent(
        np.array(index.points),  # numba would compile everything again for a read-only array.
        n_neighbors=GRAPH_NEIGHBORS,
        # With more edges than by default, a walk in many dimensions finds more in the same time.
        diversify_alpha=1.2,
        pruning_degree_multiplier=3,
        random_state=index.seed,
        n_jobs=1,  # The graph would otherwise depend on the number of cores.
        parallel_batch_queries=True,
    )
    graph.prepare()
    # A query's threads share this generator, which settles ties. In the zero state it gives only zeros, so
    # that a row's result depends neither on the other rows nor on the threads' timing.
    graph.search_rng_state[:] = 0
    return graph


def _import_pynndescent() -> Any:
    """numba caches compiled code in NUMBA_CACHE_DIR, beside the package or in the user's cache folder.

    If it can write to none of them the import fails, and a temporary folder is used.
    """
    import numba

    try:
        import pynndescent
    except RuntimeError:
        numba.config.CACHE_DIR = mkdtemp(prefix="land-numba-")  # type: ignore[attr-defined]
        import pynndescent
    return pynndescent
