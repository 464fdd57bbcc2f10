"""NumPy's .npz files: zip archives of .npy files."""

import re
import zipfile
from math import prod
from pathlib import Path
from tempfile import NamedTemporaryFile

import numpy as np

from app.phrases import listing, quote
from app.readers.arrays import npy
from app.readers.arrays.shapes import lay_out
from app.readers.arrays.variables import Variable, choose
from app.readers.packed import check_members, refusing_damage
from app.readers.reading import Reading
from app.readers.scenes.scene_source import with_truth
from app.readers.source import ArraySource

CHUNK_BYTES = 1 << 22
OWN_OR_LITTER = re.compile(r"\.npy$|/$|^__MACOSX/|(^|/)\.")


def read(reading: Reading) -> ArraySource:
    with refusing_damage(reading, ".npz or zip"), zipfile.ZipFile(reading.path) as archive:
        arrays = Arrays(archive, reading)
        variables = [Variable(name, h.shape, h.problem) for name, h in arrays.headers.items()]
        name = choose(variables, reading).name
        lay_out(arrays.headers[name].shape, arrays.headers[name].dtype.itemsize, reading)
        return with_truth(arrays.mapped(name), variables, arrays.mapped, reading)


class Arrays:
    """The arrays of an open archive, by name."""

    def __init__(self, archive: zipfile.ZipFile, reading: Reading) -> None:
        self._archive, self._reading, self._unpacked_bytes = archive, reading, 0
        self._members = _members(archive, reading)
        self.headers: dict[str, npy.Header] = {}
        for name, member in self._members.items():
            with archive.open(member) as file:
                header = npy.read_header(file)
            if header is None:
                raise reading.damaged(".npz")
            self.headers[name] = header

    def mapped(self, name: str) -> np.ndarray:
        """The array, from a copy in the scratch folder."""
        reading, header, member = self._reading, self.headers[name], self._members[name]
        if member.file_size != header.file_bytes or header.dtype.hasobject:
            raise reading.damaged(".npz")
        self._unpacked_bytes += header.file_bytes - header.offset
        reading.check_limit("max_unpacked_bytes", self._unpacked_bytes, "bytes once unpacked")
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
        return npy.map_array(Path(output.name), header).array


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
