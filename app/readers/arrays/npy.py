"""NumPy's .npy files."""

from dataclasses import dataclass
from io import BytesIO
from math import prod
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from app.errors import Invalid
from app.readers.arrays.shapes import lay_out
from app.readers.reading import Reading
from app.readers.source import ArraySource

MAX_HEADER_BYTES = 65_536
NOT_NUMBERS = {
    "O": "Python objects, which LAND never unpickles",
    "c": "complex numbers",
    "S": "text",
    "U": "text",
    "V": "records with named fields",
    "M": "dates",
    "m": "durations",
}


@dataclass
class Header:
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype
    offset: int

    @property
    def file_bytes(self) -> int:
        return self.offset + prod(self.shape) * self.dtype.itemsize

    @property
    def problem(self) -> str | None:
        """What the array holds, if not real numbers."""
        return None if self.dtype.kind in "biuf" else NOT_NUMBERS.get(self.dtype.kind, "no numbers")


def read(reading: Reading) -> ArraySource:
    with reading.path.open("rb") as file:
        header = read_header(file)
    if header is None:
        raise reading.damaged(".npy")
    if header.problem:
        raise Invalid(f"{reading.title} holds {header.problem}. Save a plain array of real numbers.")
    lay_out(header.shape, header.dtype.itemsize, reading)
    size = reading.path.stat().st_size
    if size < header.file_bytes:
        raise reading.damaged(".npy")
    if size > header.file_bytes:
        reading.warn("The file goes on after its first array, and only that array was read.")
    return map_array(reading.path, header)


def read_header(file: IO[bytes]) -> Header | None:
    """The header of the array at the start of `file`, or None if it is damaged."""
    # NumPy would read however many bytes the header's length claims.
    head = BytesIO(file.read(MAX_HEADER_BYTES))
    try:
        major, _ = npy_format.read_magic(head)
        parse = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
        shape, fortran_order, dtype = parse(head, max_header_size=MAX_HEADER_BYTES)
    except Exception:  # The header is a Python literal, and fails in all the ways that source code can.
        return None
    if major > 3 or any(length < 0 or length >= 2**63 for length in shape):
        return None
    return Header(shape, fortran_order, dtype, head.tell())


def map_array(path: Path, header: Header) -> ArraySource:
    return ArraySource(
        np.memmap(path, header.dtype, "r", header.offset, header.shape, "F" if header.fortran_order else "C")
    )
