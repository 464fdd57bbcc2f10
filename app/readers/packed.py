"""One file inside gzip, bzip2, xz, Zstandard, LZ4 or zip."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from app.errors import Unreadable
from app.phrases import listing, quote
from app.readers.formats import recognise
from app.readers.reading import Reading
from app.readers.source import Source, is_litter

CHUNK_BYTES = 1 << 20
STREAM_SUFFIX = re.compile(r"(?i)\.(gz|gzip|bz2|xz|zst|zstd|lz4)$")


def _through_arrow(codec: str) -> Callable[[Path], Any]:
    def opened(path: Path) -> Any:
        import pyarrow as pa

        return pa.input_stream(str(path), compression=codec)

    return opened


# How each kind of compressed stream begins, its name, and what opens it.
STREAMS: list[tuple[bytes, str, Callable[[Path], Any]]] = [
    (rb"\x1f\x8b", "gzip", gzip.open),
    (rb"BZh\d(1AY|\x17rE8)", "bzip2", bz2.open),
    (rb"\xfd7zXZ", "xz", lzma.open),
    (rb"\x28\xb5\x2f\xfd", "Zstandard", _through_arrow("zstd")),
    (rb"\x04\x22\x4d\x18", "LZ4", _through_arrow("lz4")),
]


def read(reading: Reading) -> Source:
    inner = decompressed(reading)
    if inner is reading:
        with reading.refusing_damage("zip"), zipfile.ZipFile(reading.path) as archive:
            member = _only_member(archive, reading)
            # The name inside the archive is only ever a hint of the format.
            inner = replace(
                reading, name=PurePosixPath(member.filename).name, path=reading.scratch / "unpacked"
            )
            with archive.open(member) as file:
                unpack(file, inner)
    return read_unpacked(inner, reading)


def read_unpacked(inner: Reading, outer: Reading) -> Source:
    found = recognise(inner)
    if found.holds == "archive":
        raise Unreadable(f"{outer.title} holds another archive. Unpack it and upload what is inside.")
    return found.read(inner)


def decompressed(reading: Reading) -> Reading:
    """The file within a compressed stream. Any other file is given back as it is."""
    with reading.path.open("rb") as file:
        head = file.read(8)
    for start, format_name, opened in STREAMS:
        if re.match(start, head):
            inner = replace(
                reading, name=STREAM_SUFFIX.sub("", reading.name), path=reading.scratch / "unpacked"
            )
            with reading.refusing_damage(format_name), opened(reading.path) as stream:
                unpack(stream, inner)
            return inner
    return reading


@contextmanager
def contents(path: Path) -> Iterator[IO[bytes]]:
    """The bytes of an upload that has been read before, without any compression around them."""
    with path.open("rb") as file:
        head = file.read(8)
    if head.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive, archive.open(_files_in(archive)[0]) as member:
            yield member
        return
    opened = next((opened for start, _, opened in STREAMS if re.match(start, head)), None)
    with opened(path) if opened else path.open("rb") as stream:
        yield stream


def check_members(members: list[zipfile.ZipInfo], reading: Reading) -> None:
    if any(member.flag_bits & 1 for member in members):
        raise Unreadable(f"{reading.title} is locked with a password. Save it again without one.")
    # zipfile unpacks the other methods without a bound on memory.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise Unreadable(f"{reading.title} is compressed in an unusual way. Save it again with plain zip.")


def _files_in(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    return [m for m in archive.infolist() if not m.filename.endswith("/") and not is_litter(m.filename)]


def _only_member(archive: zipfile.ZipFile, reading: Reading) -> zipfile.ZipInfo:
    members = _files_in(archive)
    if len(members) != 1:
        names = listing([quote(member.filename) for member in members]) or "no files"
        raise Unreadable(
            f"{reading.title} is a zip archive that holds {names}. Unpack it and upload the data alone."
        )
    check_members(members, reading)
    reading.check_unpacked(members[0].file_size)
    return members[0]


def unpack(file: IO[bytes], inner: Reading) -> None:
    with inner.path.open("wb") as output:
        while chunk := file.read(CHUNK_BYTES):
            inner.check_unpacked(output.tell() + len(chunk))
            output.write(chunk)
            inner.report("Unpacking the file", 0.0)
