"""Array types, and slicing work into blocks of bounded size."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]

BLOCK_CELLS = 2_000_000


def blocks(rows: int, width: int) -> Iterator[slice]:
    """Slices that cover `rows`, each so short that `width` numbers a row stay near BLOCK_CELLS."""
    step = max(1, BLOCK_CELLS // max(1, width))
    for start in range(0, rows, step):
        yield slice(start, min(start + step, rows))
