"""One file inside gzip or zip."""

import errno
import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO

from app.errors import Invalid
from app.phrases import listing, quote
from app.readers.formats import recognise
from app.readers.reading import Reading
from app.readers.source import Source, is_litter

CHUNK_BYTES = 1 << 20
ZIP_ERRORS = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, ValueError)


def read(reading: Reading) -> Source:
    # The name inside the archive is only ever a hint of the format.
    path = reading.scratch / "unpacked"
    if zipped(reading):
        with refusing_damage(reading, "zip"), zipfile.ZipFile(reading.path) as archive:
            member = _only_member(archive, reading)
            inner = replace(reading, name=PurePosixPath(member.filename).name, path=path)
            with archive.open(member) as file:
                _unpack(file, inner)
    else:
        name = reading.name[:-3] if reading.name.lower().endswith(".gz") else reading.name
        inner = replace(reading, name=name, path=path)
        with refusing_damage(reading, "gzip"), gzip.open(reading.path) as stream:
            _unpack(stream, inner)
    found = recognise(inner)
    if found.holds == "archive":
        raise Invalid(f"{reading.title} holds another archive. Unpack it and upload what is inside.")
    return found.read(inner)


def zipped(reading: Reading) -> bool:
    with reading.path.open("rb") as file:
        return file.read(2) == b"PK"


@contextmanager
def refusing_damage(reading: Reading, format_name: str) -> Iterator[None]:
    try:
        yield
    except ZIP_ERRORS:
        raise reading.damaged(format_name) from None
    except OSError as error:
        if error.errno in (None, errno.EINVAL):  # A seek to a false offset; a full disk is another matter.
            raise reading.damaged(format_name) from None
        raise


def check_members(members: list[zipfile.ZipInfo], reading: Reading) -> None:
    if any(member.flag_bits & 1 for member in members):
        raise Invalid(f"{reading.title} is locked with a password. Save it again without one.")
    # zipfile unpacks the other methods without a bound on memory.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise Invalid(f"{reading.title} is compressed in an unusual way. Save it again with plain zip.")


def _only_member(archive: zipfile.ZipFile, reading: Reading) -> zipfile.ZipInfo:
    members = [m for m in archive.infolist() if not m.filename.endswith("/") and not is_litter(m.filename)]
    if len(members) != 1:
        names = listing([quote(member.filename) for member in members]) or "no files"
        raise Invalid(
            f"{reading.title} is a zip archive that holds {names}. Unpack it and upload the data alone."
        )
    check_members(members, reading)
    reading.check_limit("max_unpacked_bytes", members[0].file_size, "bytes once unpacked")
    return members[0]


def _unpack(file: IO[bytes] | gzip.GzipFile, inner: Reading) -> None:
    with inner.path.open("wb") as output:
        while chunk := file.read(CHUNK_BYTES):
            inner.check_limit("max_unpacked_bytes", output.tell() + len(chunk), "bytes once unpacked")
            output.write(chunk)
            inner.report("Unpacking the file", 0.0)
