"""NumPy's .npz files: zip archives of .npy files."""

import errno
import zipfile
import zlib

from app.errors import Invalid
from app.readers import npy
from app.readers.shapes import lay_out
from app.readers.source import ArraySource, Reading
from app.readers.variables import Variable, choose

CHUNK_BYTES = 1 << 22
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError)


def read(reading: Reading) -> ArraySource:
    try:
        with zipfile.ZipFile(reading.path) as archive:
            return _read_archive(archive, reading)
    except ZIP_ERRORS:
        raise reading.damaged(".npz or zip") from None
    except OSError as error:
        if error.errno in (None, errno.EINVAL):  # A seek to a false offset; a full disk is another matter.
            raise reading.damaged(".npz or zip") from None
        raise


def _read_archive(archive: zipfile.ZipFile, reading: Reading) -> ArraySource:
    members = _members(archive, reading)
    headers = {}
    for name, member in members.items():
        with archive.open(member) as file:
            header = npy.read_header(file)
        if header is None:
            raise reading.damaged(".npz")
        headers[name] = header
    name = choose([Variable(name, h.shape, h.problem) for name, h in headers.items()], reading).name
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
    return npy.map_array(unpacked, header)


def _members(archive: zipfile.ZipFile, reading: Reading) -> dict[str, zipfile.ZipInfo]:
    members = {
        member.filename.removesuffix(".npy"): member
        for member in archive.infolist()
        if member.filename.endswith(".npy") and not member.filename.startswith("__MACOSX/")
    }
    reading.check_limit("max_variables", len(members), "arrays")
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        raise Invalid(f"{reading.title} is an Excel or other office file. Save the sheet as CSV.")
    if archive.infolist() and not members:
        raise Invalid(
            f"{reading.title} is a zip archive with no NumPy arrays. Unpack it and upload one file."
        )
    if any(member.flag_bits & 1 for member in members.values()):
        raise Invalid(f"{reading.title} is locked with a password. Save it again without one.")
    # zipfile unpacks the other methods without a bound on memory.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members.values()):
        raise Invalid(
            f"{reading.title} is compressed in an unusual way. Save it with numpy.savez_compressed."
        )
    if {"format", "shape", "data"} <= members.keys() and members.keys() & {
        "indptr",
        "row",
        "coords",
        "offsets",
    }:
        raise Invalid(f"{reading.title} holds a SciPy sparse matrix. Save its toarray() with numpy.save.")
    return members
