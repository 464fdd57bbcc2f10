"""AnnData's data frames, in the layouts of versions 0.6, 0.7 and those since."""

from collections.abc import Callable
from typing import Any

import h5py
import numpy as np
import pyarrow as pa

from app.phrases import listing, quote
from app.readers.arrays import hdf5
from app.readers.matrices.annotations import as_arrow
from app.readers.matrices.compressed import Malformed, check_indices
from app.readers.reading import Reading


def read_frame(
    root: h5py.File, path: str, rows: int, reading: Reading, wanted: Callable[[str], bool] = lambda name: True
) -> dict[str, pa.Array]:
    """The index, and then the wanted columns."""
    node = hdf5.find(root, path)
    if isinstance(node, h5py.Dataset):
        return _records(root, node, rows, reading)
    index = hdf5.text(node.attrs.get("_index", "_index"))
    names = [hdf5.text(name) for name in np.ravel(node.attrs.get("column-order", []))]
    reading.check_limit("max_variables", len(names), "arrays")
    columns = {name: _column(node, name, rows, reading) for name in [index, *filter(wanted, names)]}
    if columns[index] is None:
        raise Malformed
    if unread := [quote(name) for name, column in columns.items() if column is None]:
        reading.warn(
            f"LAND does not read the kind of values in {listing(unread)}, which the export will lack."
        )
    return {name: column for name, column in columns.items() if column is not None}


def _column(frame: h5py.Group, name: str, rows: int, reading: Reading) -> pa.Array | None:
    node, categories = hdf5.find(frame, name), hdf5.find(frame, f"__categories/{name}")
    if hdf5.find(node, "codes") is not None:
        node, categories = node["codes"], hdf5.find(node, "categories")
    if (values := _values(node, reading)) is None:
        return None
    if len(values) != rows:
        raise Malformed
    return values if categories is None else _decoded(values, _values(categories, reading))


def _values(node: Any, reading: Reading) -> pa.Array | None:
    mask = hdf5.find(node, "mask")
    node = node if mask is None else hdf5.find(node, "values")
    if not isinstance(node, h5py.Dataset) or node.ndim != 1 or node.dtype.kind not in "biufSO":
        return None
    return as_arrow(hdf5.loaded(node, reading), None if mask is None else hdf5.loaded(mask, reading) != 0)


def _decoded(codes: pa.Array, categories: pa.Array) -> pa.Array:
    numbers = np.asarray(codes)
    check_indices(numbers[numbers != -1], len(categories))
    return categories.cast(pa.string()).take(pa.array(numbers, mask=numbers == -1))


def _records(root: h5py.File, node: h5py.Dataset, rows: int, reading: Reading) -> dict[str, pa.Array]:
    if node.shape != (rows,):
        raise Malformed
    records, columns = hdf5.loaded(node, reading), {}
    for name in node.dtype.names:
        if records[name].ndim == 1:
            columns[name] = as_arrow(records[name])
            categories = _values(hdf5.find(root, f"uns/{name}_categories"), reading)
            if categories is not None and records[name].dtype.kind == "i":
                columns[name] = _decoded(columns[name], categories)
    return columns
