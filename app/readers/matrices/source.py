"""A matrix that is taken a block of rows at a time, with whatever names its rows and columns have."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from app.readers.source import ArraySource, TableSource

if TYPE_CHECKING:
    from scipy.sparse import csr_array

BLOCK_VALUES = 1 << 20
BLOCK_ROWS = 1 << 14


@dataclass
class SparseRows:
    """Compressed rows whose indices have been checked. The first two arrays may be mapped from disk."""

    data: np.ndarray
    indices: np.ndarray
    starts: np.ndarray
    shape: tuple[int, int]


@dataclass
class MatrixSource(ArraySource):
    array: Any  # SparseRows, or a dense matrix.
    table: TableSource | None = None  # What the file says of each row, its ID first. Already stored.
    names: list[str] = field(default_factory=list)  # Of the columns, such as genes.
    ids: list[str] = field(default_factory=list)  # Other names for them, which a later file may use.
    kept: np.ndarray | None = None  # The columns to use, if not all. The names are those of these.

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.array.shape
        return rows, columns if self.kept is None else len(self.kept)

    def blocks(self) -> Iterator["csr_array"]:
        """Copies of the rows, in order and as float64."""
        from scipy.sparse import csr_array

        matrix, (rows, width), start = self.array, self.array.shape, 0
        while start < rows:
            if isinstance(matrix, SparseRows):
                fitting = np.searchsorted(matrix.starts, matrix.starts[start] + BLOCK_VALUES, "right") - 1
                stop = min(max(int(fitting), start + 1), start + BLOCK_ROWS)
                starts = matrix.starts[start : stop + 1]
                span = slice(starts[0], starts[-1])
                parts = np.array(matrix.data[span], np.float64), np.array(matrix.indices[span], np.int64)
                block = csr_array((*parts, starts - starts[0]), (stop - start, width))
                block.sum_duplicates()
                block.eliminate_zeros()
            else:
                stop = start + min(max(1, BLOCK_VALUES // width), BLOCK_ROWS)
                block = csr_array(np.array(matrix[start:stop], np.float64))
            yield block if self.kept is None else block[:, self.kept]
            start = stop
