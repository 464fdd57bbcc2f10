"""Search each point's neighbours only in the short list of its coarse cell."""

from collections.abc import Callable
from math import isqrt

import numpy as np

from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.numerics.chunks import executor_or_threads
from land_core.stages.landmarks.index import build_index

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
    index = build_index(in_single_precision(coordinates), seed, isqrt(len(coordinates)), length)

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
        cells = index.by_cell(index.landmarks)
        chosen = np.concatenate(list(threads.map(search, cells)))
    return chosen[np.argsort(np.concatenate([members for members, _ in cells]))]
