"""From the arrays of a sparse matrix to its rows. SciPy trusts indices, so all are checked here first."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from app.errors import Invalid
from app.readers.reading import Reading
from app.readers.source import SparseRows

ENTRY_BYTES = 12  # A value and its index.


class Malformed(ValueError):
    """The arrays do not make a matrix. Each reader says so in the name of its own format."""


def check_shape(shape: Sequence[Any], reading: Reading, columns_used: int | None = None) -> tuple[int, int]:
    """The rows to label and their columns, within the limits."""
    if len(shape) != 2:
        raise Invalid(f"{reading.title} holds a sparse array that is no matrix. Save it as rows × features.")
    rows, columns = int(shape[0]), int(shape[1])
    if min(rows, columns) < 0:
        raise Malformed
    reading.check_limit("max_rows", rows, "rows")
    reading.check_limit("max_columns", columns if columns_used is None else columns_used, "columns")
    reading.check_enough(rows)
    if not columns:
        raise Invalid(f"{reading.title} holds a matrix without columns. Save it with its features.")
    return rows, columns


def check_entries(count: int, reading: Reading, *, loaded: bool) -> None:
    reading.check_unpacked(count * ENTRY_BYTES)
    if loaded:
        reading.check_limit("max_loaded_bytes", count * ENTRY_BYTES, "bytes of values to sort by row")


def by_rows(data: np.ndarray, indices: np.ndarray, starts: np.ndarray, shape: tuple[int, int]) -> SparseRows:
    if starts.shape != (shape[0] + 1,) or starts.dtype.kind not in "iu":
        raise Malformed
    starts = np.array(starts, np.int64)
    count = int(starts[-1])
    if starts[0] or (np.diff(starts) < 0).any() or data.ndim != 1 or data.dtype.kind not in "biuf":
        raise Malformed
    if data.shape != indices.shape or count > len(data):  # MATLAB leaves room after the last entry.
        raise Malformed
    check_indices(indices[:count], shape[1])
    return SparseRows(data, indices, starts, shape)


def by_columns(
    data: np.ndarray, indices: np.ndarray, starts: np.ndarray, shape: tuple[int, int], reading: Reading
) -> SparseRows:
    from scipy.sparse import csc_array

    starts = by_rows(data, indices, starts, (shape[1], shape[0])).starts
    check_entries(count := int(starts[-1]), reading, loaded=True)
    return _rows_of(csc_array((_native(data[:count]), _native(indices[:count]), starts), shape))


def by_entries(data: np.ndarray, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> SparseRows:
    from scipy.sparse import coo_array

    if not data.shape == rows.shape == columns.shape or data.ndim != 1 or data.dtype.kind not in "biuf":
        raise Malformed
    check_indices(rows, shape[0])
    check_indices(columns, shape[1])
    return _rows_of(coo_array((_native(data), (_native(rows), _native(columns))), shape))


def check_indices(indices: np.ndarray, length: int) -> None:
    if indices.size and (indices.dtype.kind not in "iu" or indices.min() < 0 or indices.max() >= length):
        raise Malformed


def _native(array: np.ndarray) -> np.ndarray:
    """SciPy takes neither half precision nor the other byte order."""
    is_half = array.dtype.kind == "f" and array.itemsize == 2
    return np.asarray(array, np.float32 if is_half else array.dtype.newbyteorder("="))


def _rows_of(matrix: Any) -> SparseRows:
    rows = matrix.tocsr()
    return SparseRows(rows.data, rows.indices, rows.indptr.astype(np.int64), rows.shape)


def oriented(shape: Sequence[Any], reading: Reading) -> Sequence[Any]:
    return shape[::-1] if reading.options.transpose else shape


def from_compressed(
    parts: Sequence[np.ndarray], shape: tuple[int, int], reading: Reading, *, is_csr: bool
) -> SparseRows:
    """`parts` are the values, indices and starts as stored, and `shape` is already `oriented`."""
    data, indices, starts = parts
    if is_csr != bool(reading.options.transpose):
        return by_rows(data, indices, starts, shape)
    return by_columns(data, indices, starts, shape, reading)
