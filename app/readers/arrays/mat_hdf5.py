"""HDF5 files, and the MAT v7.3 files that are made of them."""

from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from app.readers.arrays import hdf5
from app.readers.arrays.hdf5 import ELSEWHERE
from app.readers.arrays.matlab import ITEM_BYTES, NOT_NUMBERS, Columns, interpret
from app.readers.arrays.variables import Variable
from app.readers.reading import Reading
from app.readers.source import ArraySource

MAX_DEPTH = 32


def read(reading: Reading) -> ArraySource:
    with reading.path.open("rb") as file:
        is_matlab = file.read(6) == b"MATLAB"
    with hdf5.opened(reading, "MAT" if is_matlab else "HDF5") as root:
        variables = list(_variables(root, is_matlab, reading))
        return interpret(
            variables, lambda name: _load(root[name], is_matlab, reading), reading, is_matlab=is_matlab
        )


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
                yield Variable(name, shape[::-1] if is_matlab else shape, problem, node.dtype.itemsize)
            elif is_matlab and "MATLAB_sparse" in node.attrs:
                yield _sparse_variable(name, node)
            elif isinstance(node, h5py.Group) and node.id not in seen and name.count("/") < MAX_DEPTH:
                seen.add(node.id)
                groups.append((f"{name}/", node))


def _problem(dataset: h5py.Dataset, is_matlab: bool) -> str | None:
    if problem := hdf5.obstacle(dataset):
        return problem
    if is_matlab:
        kind = hdf5.text(dataset.attrs.get("MATLAB_class", "double"))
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
    return Variable(name, (int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1), None, is_sparse=True)


def _load(node: Any, is_matlab: bool, reading: Reading) -> np.ndarray | Columns:
    reading.report("Unpacking the file", 0.1)
    if isinstance(node, h5py.Group):
        return Columns([hdf5.mapped(node[key], reading).ravel() for key in ("data", "ir", "jc")])
    return hdf5.mapped(node, reading, reverse=is_matlab)
