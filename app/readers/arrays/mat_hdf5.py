"""HDF5 files, and the MAT v7.3 files that are made of them."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

import h5py
import numpy as np

from app.errors import Invalid, Refusal
from app.readers.arrays.mat import ITEM_BYTES, NOT_NUMBERS
from app.readers.arrays.raw_array import unpack
from app.readers.arrays.shapes import lay_out
from app.readers.arrays.variables import Variable, choose
from app.readers.reading import Reading
from app.readers.scenes.scene_source import with_truth
from app.readers.source import ArraySource

MAX_DEPTH = 32
ELSEWHERE = "a link to data elsewhere, which LAND never follows"
# Deflate, shuffle, Fletcher-32, szip, n-bit, scale-offset and LZF. HDF5 would look for others as plug-ins.
FILTERS = {1, 2, 3, 4, 5, 6, 32000}


def read(reading: Reading) -> ArraySource:
    with reading.path.open("rb") as file:
        is_matlab = file.read(6) == b"MATLAB"
    with (
        _refusing_damage(reading, "MAT" if is_matlab else "HDF5"),
        h5py.File(reading.path, "r", locking=False) as root,
    ):
        variables = list(_variables(root, is_matlab, reading))
        chosen = choose(variables, reading)
        # MATLAB saves a plain list of numbers as 1 × n.
        is_list = is_matlab and len(chosen.shape) == 2 and chosen.shape[0] == 1
        shape = chosen.shape[1:] if is_list else chosen.shape
        node = root[chosen.name]
        lay_out(shape, node.dtype.itemsize if isinstance(node, h5py.Dataset) else 8, reading)
        reading.report("Unpacking the file", 0.1)
        array = _load(node, is_matlab, reading).reshape(shape)
        return with_truth(array, variables, lambda name: _load(root[name], is_matlab, reading), reading)


@contextmanager
def _refusing_damage(reading: Reading, format_name: str) -> Iterator[None]:
    try:
        yield
    except (Refusal, MemoryError):
        raise
    except Exception as error:  # HDF5 has no one error for a malformed file.
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise reading.damaged(format_name) from None


def _variables(root: h5py.File, is_matlab: bool, reading: Reading) -> Iterator[Variable]:
    """Everything that hard links lead to. MATLAB's structs are groups, so their fields are found too."""
    groups, seen, count = [("", root)], {root.id}, 0
    while groups:
        prefix, group = groups.pop()
        for key in group:
            if is_matlab and key.startswith("#"):  # The contents of cell arrays and objects.
                continue
            name, count = prefix + key, count + 1
            reading.check_limit("max_variables", count, "arrays")
            if not isinstance(group.get(key, getlink=True), h5py.HardLink):
                yield Variable(name, (), ELSEWHERE)
            elif isinstance(node := group[key], h5py.Dataset):
                problem = _problem(node, is_matlab)
                shape = () if problem == ELSEWHERE else node.shape or ()
                yield Variable(name, shape[::-1] if is_matlab else shape, problem)
            elif is_matlab and "MATLAB_sparse" in node.attrs:
                yield _sparse_variable(name, node)
            elif isinstance(node, h5py.Group) and node.id not in seen and name.count("/") < MAX_DEPTH:
                seen.add(node.id)
                groups.append((f"{name}/", node))


def _problem(dataset: h5py.Dataset, is_matlab: bool) -> str | None:
    if dataset.is_virtual or dataset.external:
        return ELSEWHERE
    settings = dataset.id.get_create_plist()
    if any(settings.get_filter(at)[0] not in FILTERS for at in range(settings.get_nfilters())):
        return "data compressed in an unusual way"
    if is_matlab:
        kind = dataset.attrs.get("MATLAB_class", "double")
        kind = kind.decode("ascii", "replace") if isinstance(kind, bytes) else str(kind)
        if kind not in ITEM_BYTES:
            return NOT_NUMBERS.get(kind, "a MATLAB object")
        if dataset.attrs.get("MATLAB_empty"):
            return "an empty array"
    if dataset.dtype.kind == "c" or dataset.dtype.names == ("real", "imag"):
        return "complex numbers"
    return None if dataset.dtype.kind in "biuf" else "text or records"


def _sparse_variable(name: str, group: h5py.Group) -> Variable:
    for key in ("jc", "ir", "data"):
        link = group.get(key, getlink=True)
        if not isinstance(link, h5py.HardLink):
            return Variable(name, (), ELSEWHERE if link else "an empty array")
        if problem := _problem(group[key], False):
            return Variable(name, (), problem)
    return Variable(name, (int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1), None)


def _load(node: Any, is_matlab: bool, reading: Reading) -> np.ndarray:
    if isinstance(node, h5py.Group):
        return _dense(node, reading)
    chunk = node.chunks or (1,) * node.ndim
    reading.check_limit("max_unpacked_bytes", prod(chunk) * node.dtype.itemsize, "bytes once unpacked")
    if not node.id.get_storage_size():
        raise Invalid(
            f"{reading.title} declares an array, but its numbers were never written. Save it again."
        )
    axes = range(node.ndim)
    return unpack(node, chunk, reading).transposed(axes[::-1] if is_matlab else axes, reading)


def _dense(group: h5py.Group, reading: Reading) -> np.ndarray:
    from scipy import sparse

    shape = _sparse_variable("", group).shape
    parts = [group[key] for key in ("data", "ir", "jc")]
    if any(part.size > prod(shape) + 1 for part in parts):
        raise reading.damaged("MAT")
    data, rows, starts = (part[()].ravel() for part in parts)
    matrix = sparse.csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape)
    matrix.check_format(full_check=True)
    return matrix.toarray()
