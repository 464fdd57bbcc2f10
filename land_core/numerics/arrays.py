"""Array types, and slicing work into blocks of bounded size."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]

BLOCK_CELLS = 2_000_000
CACHED_CELLS = 100_000  # This many numbers stay in the processor's cache between two operations.


def blocks(rows: int, width: int, cells: int = BLOCK_CELLS) -> Iterator[slice]:
    """Slices that cover `rows` rows of `width` numbers, each with about `cells` numbers in all."""
    step = max(1, cells // max(1, width))
    for start in range(0, rows, step):
        yield slice(start, min(start + step, rows))


def distinct(wanted: Ints, size: int) -> tuple[Ints, Ints]:
    """The distinct numbers in `wanted`, and for each number below `size` its position among them."""
    used = np.zeros(size, bool)
    for block in blocks(len(wanted), 8):
        used[wanted[block]] = True
    return np.flatnonzero(used), np.cumsum(used) - 1
