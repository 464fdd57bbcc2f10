"""Careful access to HDF5, whose files may point to other files and ask for plug-ins."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from app.errors import Invalid
from app.phrases import quote
from app.readers.arrays.raw_array import unpack
from app.readers.reading import Reading

ELSEWHERE = "a link to data elsewhere, which LAND never follows"
# Deflate, shuffle, Fletcher-32, szip, n-bit, scale-offset and LZF. HDF5 would look for others as plug-ins.
FILTERS = {1, 2, 3, 4, 5, 6, 32000}


@contextmanager
def opened(reading: Reading, format_name: str) -> Iterator[h5py.File]:
    with reading.refusing_any_error(format_name), h5py.File(reading.path, "r", locking=False) as root:
        yield root


def obstacle(dataset: h5py.Dataset) -> str | None:
    """What the dataset holds, as words for a message, if it must not be read. Otherwise None."""
    if dataset.is_virtual or dataset.external:
        return ELSEWHERE
    settings = dataset.id.get_create_plist()
    if any(settings.get_filter(at)[0] not in FILTERS for at in range(settings.get_nfilters())):
        return "data compressed in an unusual way"
    return None


def find(node: Any, path: str) -> Any:
    """The node at `path`, or None. Only hard links are followed, since others may lead to other files."""
    for key in path.split("/"):
        if not isinstance(node, h5py.Group) or not isinstance(node.get(key, getlink=True), h5py.HardLink):
            return None
        node = node[key]
    return node


def text(attribute: Any) -> str:
    value = np.ravel(attribute)[0] if isinstance(attribute, np.ndarray) else attribute
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def loaded(dataset: h5py.Dataset, reading: Reading) -> np.ndarray:
    _check(dataset, reading)
    reading.check_limit("max_loaded_bytes", dataset.nbytes, "bytes in one array")
    return np.asarray(dataset[()])


def mapped(dataset: h5py.Dataset, reading: Reading, *, reverse: bool = False) -> np.ndarray:
    """Its numbers, from a copy in the scratch folder. MATLAB's axes need `reverse`."""
    _check(dataset, reading)
    if not dataset.size:
        return np.empty(dataset.shape, dataset.dtype)
    if dataset.dtype.kind not in "biuf":
        raise Invalid(f"{reading.title} holds no real numbers in {quote(dataset.name)}. Save it with those.")
    if not dataset.id.get_storage_size():
        raise Invalid(
            f"{reading.title} declares an array, but its numbers were never written. Save it again."
        )
    axes = range(dataset.ndim)
    raw = unpack(dataset, dataset.chunks or (1,) * dataset.ndim, reading)
    return raw.transposed(axes[::-1] if reverse else axes, reading)


def _check(dataset: h5py.Dataset, reading: Reading) -> None:
    if problem := obstacle(dataset):
        raise Invalid(f"{reading.title} holds {problem}. Save it again as one file, compressed with gzip.")
    size = max(dataset.nbytes, prod(dataset.chunks or ()) * dataset.dtype.itemsize)
    reading.check_unpacked(size)


def passes(path: Path, test: Callable[[h5py.File], object]) -> bool:
    try:
        with h5py.File(path, "r", locking=False) as root:
            return bool(test(root))
    except Exception:  # The reader of plain HDF5 then gets the file, and reports the damage.
        return False
