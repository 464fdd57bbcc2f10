"""MAT v5 files, and what MATLAB's variables mean in them and in the v7.3 files of `mat_hdf5`."""

import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import prod
from typing import IO

import numpy as np

from app.errors import Invalid
from app.phrases import quote
from app.readers.arrays import compressed
from app.readers.arrays.compressed import Malformed
from app.readers.arrays.scene_variables import folded_scene, with_truth
from app.readers.arrays.shapes import array_layout
from app.readers.arrays.variables import Variable, choose
from app.readers.reading import Reading
from app.readers.source import ArraySource, MatrixSource

ITEM_BYTES = {"double": 8, "single": 4, "sparse": 8, "logical": 1} | {
    f"{sign}int{bits}": bits // 8 for sign in ("", "u") for bits in (8, 16, 32, 64)
}
NOT_NUMBERS = {"char": "text", "cell": "a cell array", "struct": "a struct"}

HEADER_BYTES = 128
COMPRESSED = 15


@dataclass
class Columns:
    """A sparse variable, as MATLAB keeps it: the values, their rows, and where each column starts."""

    parts: list[np.ndarray]


def interpret(
    variables: list[Variable],
    load: Callable[[str], np.ndarray | Columns],
    reading: Reading,
    *,
    is_matlab: bool = True,
) -> ArraySource:
    """The source that a file's variables make. `load` reads one of them by its name."""

    def dense(name: str) -> np.ndarray:
        """For a variable no larger than one band of the scene."""
        if isinstance(found := load(name), np.ndarray):
            return found
        height, width = next(variable.shape for variable in variables if variable.name == name)
        data, rows, starts = found.parts
        matrix = MatrixSource(compressed.by_columns(data, rows, starts, (height, width), reading))
        return np.concatenate([block.toarray() for block in matrix.blocks()])

    if is_matlab and (scene := folded_scene(variables, dense, reading)):
        return scene
    chosen = choose(variables, reading)
    is_list = is_matlab and len(chosen.shape) == 2 and chosen.shape[0] == 1  # MATLAB has no vectors.
    shape = chosen.shape[1:] if is_list else chosen.shape
    turned = len(shape) == 2 and bool(reading.options.transpose)
    if chosen.is_sparse and not is_list:
        size = compressed.check_shape(compressed.oriented(shape, reading), reading)
        if isinstance(found := load(chosen.name), Columns):
            reading.options.transpose = turned
            return MatrixSource(compressed.from_compressed(found.parts, size, reading, is_csr=False))
    array_layout(shape[::-1] if turned else shape, chosen.item_bytes, reading)
    array = dense(chosen.name).reshape(shape)
    return with_truth(array.T if turned else array, variables, dense, reading)


def read(reading: Reading) -> ArraySource:
    from scipy import io, sparse

    with reading.refusing_any_error("MAT"), reading.path.open("rb") as file:
        sizes = list(_unpacked_sizes(file, reading))
        listed = io.whosmat(file)
    if any(min(shape, default=0) < 0 for _, shape, _ in listed):
        raise reading.damaged("MAT")
    names = [name for name, _, _ in listed]
    variables = [
        _variable(name, shape, kind, size)
        for (name, shape, kind), size in zip(listed, sizes, strict=False)
        if not name.startswith("__")
    ]

    def load(name: str) -> np.ndarray | Columns:
        reading.check_unpacked(sizes[names.index(name)])
        with reading.refusing_any_error("MAT"), reading.path.open("rb") as file:
            array = io.loadmat(file, variable_names=[name], spmatrix=True)[name]
        if array.dtype.kind == "c":
            raise Invalid(f"The variable {quote(name)} holds complex numbers. Save its abs() or real().")
        return Columns([array.data, array.indices, array.indptr]) if sparse.issparse(array) else array

    with reading.refusing_damage("MAT", (Malformed,)):
        return interpret(variables, load, reading)


def _variable(name: str, shape: tuple[int, ...], kind: str, size: int) -> Variable:
    if kind not in ITEM_BYTES:
        return Variable(name, shape, NOT_NUMBERS.get(kind, "a MATLAB object"))
    # SciPy lists a sparse logical matrix as plain logical, but it has less than a byte for each value.
    is_sparse = kind == "sparse" or (kind == "logical" and len(shape) == 2 and size < prod(shape))
    return Variable(name, shape, None, ITEM_BYTES[kind], is_sparse)


def _unpacked_sizes(file: IO[bytes], reading: Reading) -> Iterator[int]:
    """The bytes that each variable claims. SciPy lists a truncated file without complaint."""
    end = reading.path.stat().st_size
    tag = struct.Struct("<II" if file.read(HEADER_BYTES).endswith(b"IM") else ">II")
    position, count = HEADER_BYTES, 0
    while position < end:
        file.seek(position)
        kind, size = tag.unpack(file.read(tag.size))
        position += tag.size + size
        count += 1
        reading.check_limit("max_variables", count, "arrays")
        if position > end:
            raise reading.damaged("MAT")
        if kind == COMPRESSED:
            _, size = tag.unpack(zlib.decompressobj().decompress(file.read(min(size, 4096)), tag.size))
        yield size
