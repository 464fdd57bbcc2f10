"""The .npz files of SciPy's save_npz, in each of its five layouts."""

import zipfile
from collections.abc import Callable

import numpy as np

from app.errors import Invalid
from app.readers.arrays import compressed
from app.readers.arrays.compressed import Malformed
from app.readers.arrays.numpy_files import Arrays
from app.readers.reading import ZIP_ERRORS, Reading
from app.readers.source import MatrixSource

Load = Callable[[str], np.ndarray]
Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # Values, rows and columns.


def read(reading: Reading) -> MatrixSource:
    errors = (*ZIP_ERRORS, LookupError, TypeError)
    with reading.refusing_damage("sparse .npz", errors), zipfile.ZipFile(reading.path) as archive:
        return _read(Arrays(archive, reading), reading)


def _read(arrays: Arrays, reading: Reading) -> MatrixSource:
    values, load = arrays.headers["data"], arrays.mapped
    if values.problem:
        raise Invalid(f"{reading.title} holds {values.problem}. Save a matrix of real numbers.")
    if any(arrays.headers[name].file_bytes > 1024 for name in ("format", "shape") if name in arrays.headers):
        raise Malformed
    stored = load("shape").tolist()
    shape = compressed.check_shape(compressed.oriented(stored, reading), reading)
    reading.options.transpose = bool(reading.options.transpose)
    layout = _layout(arrays, stored, reading)
    compressed.check_entries(int(np.prod(values.shape, dtype=object)), reading, loaded=layout in OTHERS)
    if layout in ("csr", "csc"):
        parts = [load(name) for name in ("data", "indices", "indptr")]
        return MatrixSource(compressed.from_compressed(parts, shape, reading, is_csr=layout == "csr"))
    data, *places = OTHERS[layout](load, stored)
    rows, columns = compressed.oriented(places, reading)
    return MatrixSource(compressed.by_entries(data, rows, columns, shape))


def _layout(arrays: Arrays, shape: list[int], reading: Reading) -> str:
    if "format" in arrays.headers:
        name = arrays.mapped("format").item()
        return name.decode("ascii") if isinstance(name, bytes) else name
    # Saved with numpy.savez, as was usual before save_npz.
    if shape[0] == shape[1]:
        reading.warn("The matrix names no layout, so CSR was assumed. For CSC, set the option “transpose”.")
    return "csr" if arrays.headers["indptr"].shape == (shape[0] + 1,) else "csc"


def _coordinates(load: Load, shape: list[int]) -> Entries:
    try:
        rows, columns = load("row"), load("col")
    except KeyError:
        rows, columns = load("coords")
    return load("data"), rows, columns


def _diagonals(load: Load, shape: list[int]) -> Entries:
    data, offsets = load("data"), load("offsets")
    if data.ndim != 2 or offsets.shape != data.shape[:1] or offsets.dtype.kind != "i":
        raise Malformed
    diagonals, columns = np.nonzero(data[:, : shape[1]])
    rows = columns - offsets[diagonals]
    inside = (rows >= 0) & (rows < shape[0])  # The rest is padding.
    return data[diagonals, columns][inside], rows[inside], columns[inside]


def _blocks(load: Load, shape: list[int]) -> Entries:
    data = load("data")
    _, height, width = data.shape
    if not height or not width or shape[0] % height or shape[1] % width:
        raise Malformed
    grid = compressed.by_rows(
        data[:, 0, 0], load("indices"), load("indptr"), (shape[0] // height, shape[1] // width)
    )
    block, down, across = np.nonzero(data[: grid.starts[-1]])
    rows = (np.searchsorted(grid.starts, block, "right") - 1) * height + down
    return data[block, down, across], rows, grid.indices[block].astype(np.int64) * width + across


OTHERS = {"coo": _coordinates, "dia": _diagonals, "bsr": _blocks}
