"""MATLAB's MAT v5 files, which `save` writes with -v6 and -v7."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
from scipy import io, sparse

from app.errors import Invalid, Refusal
from app.phrases import quote
from app.readers.arrays.shapes import lay_out
from app.readers.arrays.variables import Variable, choose
from app.readers.reading import Reading
from app.readers.scenes.scene_source import with_truth
from app.readers.source import ArraySource

HEADER_BYTES = 128
COMPRESSED = 15
ITEM_BYTES = {"double": 8, "single": 4, "sparse": 8, "logical": 1} | {
    f"{sign}int{bits}": bits // 8 for sign in ("", "u") for bits in (8, 16, 32, 64)
}
NOT_NUMBERS = {"char": "text", "cell": "a cell array", "struct": "a struct"}


def read(reading: Reading) -> ArraySource:
    with reading.path.open("rb") as file:
        with _refusing_damage(reading):
            sizes = list(_unpacked_sizes(file, reading))
            listed = io.whosmat(file)
        variables = [
            Variable(name, shape, None if kind in ITEM_BYTES else NOT_NUMBERS.get(kind, "a MATLAB object"))
            for name, shape, kind in listed
            if not name.startswith("__")
        ]
        chosen = choose(variables, reading)
        position = [name for name, _, _ in listed].index(chosen.name)
        if min(chosen.shape, default=0) < 0:
            raise reading.damaged("MAT")
        # MATLAB saves a plain list of numbers as 1 × n.
        is_list = len(chosen.shape) == 2 and chosen.shape[0] == 1
        shape = chosen.shape[1:] if is_list else chosen.shape
        lay_out(shape, ITEM_BYTES[listed[position][2]], reading)
        reading.check_limit("max_unpacked_bytes", sizes[position], "bytes once unpacked")
        with _refusing_damage(reading):
            array = _dense(file, chosen.name).reshape(shape)
    if array.dtype.kind == "c":
        raise Invalid(f"The variable {quote(chosen.name)} holds complex numbers. Save its abs() or real().")

    def load(name: str) -> np.ndarray:
        size = sizes[[other for other, _, _ in listed].index(name)]
        reading.check_limit("max_unpacked_bytes", size, "bytes once unpacked")
        with _refusing_damage(reading), reading.path.open("rb") as file:
            return _dense(file, name)

    return with_truth(array, variables, load, reading)


def _dense(file: IO[bytes], name: str) -> np.ndarray:
    array = io.loadmat(file, variable_names=[name], spmatrix=False)[name]
    if sparse.issparse(array):
        array = array.tocsc()
        array.check_format(full_check=True)
        array = array.toarray()
    return array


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
