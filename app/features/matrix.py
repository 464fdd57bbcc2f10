"""Reads and writes matrices a block of rows at a time, so that memory does not grow with the data."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from app.store.rows import FEATURES_FILE, VALUES_FILE
from land_core.numerics.chunks import release_pages

BLOCK_VALUES = 1 << 20


def blocks(array: np.ndarray, columns: int) -> Iterator[np.ndarray]:
    """The array in row-major order, as matrices of `columns` columns."""
    step = max(1, BLOCK_VALUES * len(array) // array.size)
    for start in range(0, len(array), step):
        yield np.ascontiguousarray(array[start : start + step]).reshape(-1, columns)
        if array.flags.c_contiguous:
            release_pages(array)


def features_of(folder: Path) -> np.ndarray:
    """The features written so far, which are the values unless they have a file of their own."""
    name = FEATURES_FILE if (folder / FEATURES_FILE).exists() else VALUES_FILE
    return np.load(folder / name, mmap_mode="r")


def sample_rows(rows: int, columns: int) -> np.ndarray:
    """Ascending row numbers from all over the data, the same every time; all of them for small data."""
    count = min(rows, 5000, max(100, BLOCK_VALUES // 2 // columns))
    return np.sort(np.random.default_rng(0).choice(rows, count, replace=False))


def write_matrix(path: Path, shape: tuple[int, int], dtype: np.dtype, parts: Iterable[np.ndarray]) -> None:
    header = {"descr": npy_format.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    with path.open("wb") as file:
        npy_format.write_array_header_1_0(file, header)
        for part in parts:
            file.write(np.ascontiguousarray(part, dtype).data)
