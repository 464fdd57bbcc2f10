"""MATLAB's MAT v5 files, which `save` writes with -v6 and -v7."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import IO

import numpy as np
from scipy import io, sparse

from app.errors import Invalid, Refusal
from app.phrases import quote
from app.readers.arrays.matlab import ITEM_BYTES, NOT_NUMBERS, Columns, interpret
from app.readers.arrays.variables import Variable
from app.readers.matrices.compressed import Malformed
from app.readers.reading import Reading
from app.readers.source import ArraySource

HEADER_BYTES = 128
COMPRESSED = 15


def read(reading: Reading) -> ArraySource:
    with _refusing_damage(reading), reading.path.open("rb") as file:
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
        reading.check_limit("max_unpacked_bytes", sizes[names.index(name)], "bytes once unpacked")
        with _refusing_damage(reading), reading.path.open("rb") as file:
            array = io.loadmat(file, variable_names=[name], spmatrix=True)[name]
        if array.dtype.kind == "c":
            raise Invalid(f"The variable {quote(name)} holds complex numbers. Save its abs() or real().")
        return Columns([array.data, array.indices, array.indptr]) if sparse.issparse(array) else array

    try:
        return interpret(variables, load, reading)
    except Malformed:
        raise reading.damaged("MAT") from None


def _variable(name: str, shape: tuple[int, ...], kind: str, size: int) -> Variable:
    if kind not in ITEM_BYTES:
        return Variable(name, shape, NOT_NUMBERS.get(kind, "a MATLAB object"))
    # SciPy lists a sparse logical matrix as plain logical, but it has less than a byte for each value.
    is_sparse = kind == "sparse" or (kind == "logical" and len(shape) == 2 and size < prod(shape))
    return Variable(name, shape, None, ITEM_BYTES[kind], is_sparse)


@contextmanager
def _refusing_damage(reading: Reading) -> Iterator[None]:
    try:
        yield
    except (Refusal, MemoryError):
        raise
    except Exception:  # SciPy has no one error for a malformed file.
        raise reading.damaged("MAT") from None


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
