"""NumPy's .npy files, and the .npz files that are zips of them."""

import re
import zipfile
from dataclasses import dataclass
from io import BytesIO
from math import prod
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from app.errors import Invalid
from app.phrases import listing, quote
from app.readers.arrays.scene_variables import with_truth
from app.readers.arrays.shapes import array_layout
from app.readers.arrays.variables import Variable, choose
from app.readers.packed import check_members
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

CHUNK_BYTES = 1 << 22
OWN_OR_LITTER = re.compile(r"\.npy$|/$|^__MACOSX/|(^|/)\.")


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


def read_npy(reading: Reading) -> ArraySource:
    with reading.path.open("rb") as file:
        header = read_header(file)
    if header is None:
        raise reading.damaged(".npy")
    if header.problem:
        raise Invalid(f"{reading.title} holds {header.problem}. Save a plain array of real numbers.")
    array_layout(header.shape, header.dtype.itemsize, reading)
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


def read_npz(reading: Reading) -> ArraySource:
    with reading.refusing_damage(".npz or zip"), zipfile.ZipFile(reading.path) as archive:
        arrays = Arrays(archive, reading)
        variables = [Variable(name, h.shape, h.problem) for name, h in arrays.headers.items()]
        name = choose(variables, reading).name
        array_layout(arrays.headers[name].shape, arrays.headers[name].dtype.itemsize, reading)
        return with_truth(arrays.mapped(name), variables, arrays.mapped, reading)


class Arrays:
    """The arrays of an open archive, by name."""

    def __init__(self, archive: zipfile.ZipFile, reading: Reading) -> None:
        self._archive, self._reading, self._unpacked_bytes = archive, reading, 0
        self._members = _members(archive, reading)
        self.headers: dict[str, Header] = {}
        for name, member in self._members.items():
            with archive.open(member) as file:
                header = read_header(file)
            if header is None:
                raise reading.damaged(".npz")
            self.headers[name] = header

    def mapped(self, name: str) -> np.ndarray:
        """The array, from a copy in the scratch folder."""
        reading, header, member = self._reading, self.headers[name], self._members[name]
        if member.file_size != header.file_bytes or header.dtype.hasobject:
            raise reading.damaged(".npz")
        self._unpacked_bytes += header.file_bytes - header.offset
        reading.check_unpacked(self._unpacked_bytes)
        if not prod(header.shape):
            return np.empty(header.shape, header.dtype)
        with (
            self._archive.open(member) as file,
            NamedTemporaryFile(dir=reading.scratch, delete=False) as output,
        ):
            while chunk := file.read(CHUNK_BYTES):
                output.write(chunk)
                reading.report("Unpacking the file", 0.1)
            if output.tell() != header.file_bytes:
                raise reading.damaged(".npz")
        return map_array(Path(output.name), header).array


def _members(archive: zipfile.ZipFile, reading: Reading) -> dict[str, zipfile.ZipInfo]:
    members = {
        member.filename.removesuffix(".npy"): member
        for member in archive.infolist()
        if member.filename.endswith(".npy") and not member.filename.startswith("__MACOSX/")
    }
    reading.check_limit("max_variables", len(members), "arrays")
    others = [quote(name) for name in archive.namelist() if not OWN_OR_LITTER.search(name)]
    if members and others:
        reading.warn(
            f"Only the arrays in this zip were read, not {listing(others)}. To use a table with its "
            "embeddings, unpack them and upload both files together."
        )
    check_members(list(members.values()), reading)
    return members
