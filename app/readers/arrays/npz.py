"""NumPy's .npz files: zip archives of .npy files."""

import re
import zipfile

import numpy as np

from app.errors import Invalid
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
        return _read_archive(archive, reading)


def _read_archive(archive: zipfile.ZipFile, reading: Reading) -> ArraySource:
    members = _members(archive, reading)
    headers = {}
    for name, member in members.items():
        with archive.open(member) as file:
            header = npy.read_header(file)
        if header is None:
            raise reading.damaged(".npz")
        headers[name] = header
    variables = [Variable(name, h.shape, h.problem) for name, h in headers.items()]
    name = choose(variables, reading).name
    header = headers[name]
    lay_out(header.shape, header.dtype.itemsize, reading)
    if members[name].file_size != header.file_bytes:
        raise reading.damaged(".npz")

    unpacked = reading.scratch / "array.npy"
    with archive.open(members[name]) as file, unpacked.open("wb") as output:
        while chunk := file.read(CHUNK_BYTES):
            output.write(chunk)
            reading.report("Unpacking the file", 0.5 * output.tell() / header.file_bytes)
    if unpacked.stat().st_size != header.file_bytes:
        raise reading.damaged(".npz")

    def load(other: str) -> np.ndarray:
        with archive.open(members[other]) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    return with_truth(npy.map_array(unpacked, header).array, variables, load, reading)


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
    if {"format", "shape", "data"} <= members.keys() and members.keys() & {
        "indptr",
        "row",
        "coords",
        "offsets",
    }:
        raise Invalid(f"{reading.title} holds a SciPy sparse matrix. Save its toarray() with numpy.save.")
    return members
