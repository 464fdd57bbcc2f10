"""Each row's nearest landmarks, by an inverted file: find its cell, then search that cell's short list."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from land_core.numerics.arrays import CACHED_CELLS, Floats, Ints

ROWS_A_CELL = 100
SHORT_LIST = 800


def nearest(queries: Floats, among: Floats, k: int) -> tuple[Ints, Floats]:
    """Return (queries, k) positions in `among`, nearest first, and their squared distances. Exact."""
    # Around their own centre, products in single precision keep the small distances of a far group.
    centre = among[0]
    among, k = among - centre, min(k, len(among))
    table = np.vstack([-2 * among.T, np.einsum("ij,ij->i", among, among)])
    found, squares = np.empty((len(queries), k), np.intp), np.empty((len(queries), k), np.float32)
    step = max(64, CACHED_CELLS // len(among))
    for start in range(0, len(queries), step):
        block = slice(start, start + step)
        padded = np.ones((len(queries[block]), len(table)), table.dtype)
        offsets = np.subtract(queries[block], centre, out=padded[:, :-1])
        distances, rows = padded @ table, np.arange(len(padded))
        for rank in range(k):  # for so few, repeated minima beat a partition
            found[block, rank] = best = distances.argmin(axis=1)
            squares[block, rank], distances[rows, best] = distances[rows, best], np.inf
        squares[block] += np.einsum("ij,ij->i", offsets, offsets)[:, None]
    return found, np.maximum(squares, 0)


def group_means(rows: Floats, group: Ints) -> tuple[Floats, Ints]:
    """The mean of each group that has rows, and those groups' new numbers for `rows`."""
    _, group, sizes = np.unique(group, return_inverse=True, return_counts=True)
    shares = csr_array(((1 / sizes[group]).astype(rows.dtype), (group, np.arange(len(rows)))))
    return shares @ rows, group


def coarse_centres(rows: Floats, count: int, rng: np.random.Generator) -> Floats:
    centres = rows[np.sort(rng.choice(len(rows), min(count, len(rows)), replace=False))]
    for _ in range(3):
        centres = group_means(rows, nearest(rows, centres, 1)[0][:, 0])[0]
    # `nearest` works around the first, which must not be a wild one.
    return centres[np.argsort(np.abs(centres).max(axis=1), kind="stable")]


@dataclass(frozen=True)
class Index:
    landmarks: Floats  # (landmarks, features) float32
    centres: Floats  # (cells, features)
    lists: Ints  # (cells, length) the landmarks searched for a row of each cell

    def search(self, rows: Floats, k: int) -> tuple[Ints, Floats]:
        """Return (rows, k) landmarks, nearest first, and their squared distances."""
        k = min(k, self.lists.shape[1])
        found, squares = np.empty((len(rows), k), np.int32), np.empty((len(rows), k), np.float32)
        for members, listed in self.by_cell(rows):
            positions, squares[members] = nearest(rows[members], self.landmarks[listed], k)
            found[members] = listed[positions]
        return found, squares

    def by_cell(self, rows: Floats) -> list[tuple[Ints, Ints]]:
        """For each cell that has any of `rows`, their positions and its short list."""
        cell = nearest(rows, self.centres, 1)[0][:, 0]
        order = np.argsort(cell, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(cell[order])) + 1)
        return [(members, self.lists[cell[members[0]]]) for members in groups]


def build_index(landmarks: Floats, seed: int, count: int | None = None, length: int = SHORT_LIST) -> Index:
    """An index of about `count` cells, whose lists hold at least `length` landmarks if there are so many."""
    landmarks = landmarks.astype(np.float32, copy=False)
    count = count or -(-len(landmarks) // ROWS_A_CELL)
    centres = coarse_centres(landmarks, count, np.random.default_rng(seed))
    ranked, squares = nearest(landmarks, centres, 24)
    # A cell lists the landmarks that come closest to belonging to it.
    with np.errstate(over="ignore"):
        cells, losses = ranked.ravel(), (squares / (squares[:, :1] + 1e-30)).ravel()
    order = np.argsort(cells << 32 | losses.view(np.int32))  # floats from zero up sort as their bits do
    length = min(len(landmarks), max(length, 2 * int(np.bincount(ranked[:, 0]).max())))
    bounds = np.searchsorted(cells[order], np.arange(len(centres) + 1))
    lists = np.empty((len(centres), length), np.int32)
    sizes = np.einsum("ij,ij->i", landmarks, landmarks)
    for cell, centre in enumerate(centres):
        listed = order[bounds[cell] : bounds[cell + 1]][:length] // ranked.shape[1]
        if len(listed) < length:
            apart = sizes - 2 * (landmarks @ centre)
            apart[listed] = np.inf
            missing = length - len(listed)
            listed = np.concatenate([listed, np.argpartition(apart, missing - 1)[:missing]])
        lists[cell] = listed
    return Index(landmarks, centres, lists)
