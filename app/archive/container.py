"""An archive or a model as a file: a zip with a header first and the checksums of its members last."""

import hashlib
import json
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple

from app.errors import Invalid, TooLarge
from app.limits import Limits

FORMAT = 7  # raise it with any change to records, rows or geometry that an older version could not read
SUFFIX = ".land"
HEADER, RECORDS, CHECKSUMS = "land-archive.json", "records.json", "checksums.json"
# No other name is unpacked. None of these can leave its folder.
FILE_NAME = re.compile(
    r"upload/[0-9]{1,9}"
    r"|(rows|geometry|models/[0-9a-f]{1,32})/([a-z][a-z0-9_]{0,60}\.){1,4}(np[yz]|json|arrow|bin)"
)
BLOCK_BYTES = 2**20
MAX_HEADER_BYTES = 2**16
_FIRST_NAME_AT = 30  # in any zip
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError)


class Kind(NamedTuple):
    """What tells one kind of file from another."""

    noun: str
    header: str  # the first member, which states the format
    format: int
    records: str  # the member that is returned rather than written
    file_name: re.Pattern[str]
    stranger: str  # the refusal of another kind of file


ARCHIVE = Kind(
    "archive",
    HEADER,
    FORMAT,
    RECORDS,
    FILE_NAME,
    f"This is not an archive of LAND's, whose name ends in {SUFFIX}. Upload data as a dataset.",
)


class Damaged(Invalid):
    def __init__(self, fault: str) -> None:
        super().__init__(f"The archive is damaged, so nothing was imported: {fault}. Export it again.")
        self.fault = fault


def require(holds: object, fault: str) -> None:
    if not holds:
        raise Damaged(fault)


def is_archive(path: Path, kind: Kind = ARCHIVE) -> bool:
    """Recognise it by its first bytes, so that a truncated or renamed one is recognised too."""
    with path.open("rb") as file:
        start = file.read(_FIRST_NAME_AT + len(kind.header))
    return start.startswith(b"PK\x03\x04") and start[_FIRST_NAME_AT:] == kind.header.encode()


def blocks_of(file: IO[bytes]) -> Iterable[bytes]:
    return iter(partial(file.read, BLOCK_BYTES), b"")


class _StreamBuffer(bytearray):
    """A buffer without `seek`. That makes zipfile write each member's size after it, so it can stream."""

    def write(self, data: bytes) -> int:
        self.extend(data)
        return len(data)

    def flush(self) -> None:
        pass


def pack(members: Iterable[tuple[str, Iterable[bytes]]], kind: Kind = ARCHIVE) -> Iterator[bytes]:
    buffer: Any = _StreamBuffer()
    checksums = {}
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        header = json.dumps({"format": kind.format}).encode()
        for name, blocks in chain([(kind.header, [header])], members):
            digest = hashlib.sha256()
            with archive.open(name, "w", force_zip64=True) as member:
                for block in blocks:
                    digest.update(block)
                    member.write(block)
                    if len(buffer) >= BLOCK_BYTES:
                        yield bytes(buffer)
                        buffer.clear()
            checksums[name] = digest.hexdigest()
        archive.writestr(CHECKSUMS, json.dumps(checksums, indent=0))
    yield bytes(buffer)


def unpack(path: Path, folder: Path, limits: Limits, kind: Kind = ARCHIVE) -> bytes:
    """Write the files within `folder`, and return the records."""

    def refusal(fault: str) -> Invalid:
        return Damaged(fault) if is_archive(path, kind) else Invalid(kind.stranger)

    try:
        archive = zipfile.ZipFile(path)
    except _UNREADABLE as error:
        raise refusal("it was cut short") from error
    with archive:
        if kind.header not in archive.namelist():
            raise refusal("its list of files is unreadable")
        try:
            return _unpack(archive, folder, limits, kind)
        except _UNREADABLE as error:
            raise Damaged("a part of it is unreadable, or fails its checksum") from error


def _unpack(archive: zipfile.ZipFile, folder: Path, limits: Limits, kind: Kind) -> bytes:
    for member in archive.infolist():
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or member.header_offset < 0:
            raise Damaged("its list of files is unreadable")
    _check_format(archive, kind)
    names = _file_names(archive, kind)
    _check_sizes(archive, folder, limits, kind.noun)
    checksums = _json(archive, CHECKSUMS)
    if checksums.keys() != {kind.header, kind.records, *names}:
        raise Damaged("it holds other files than its checksums list")
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("xb") as file:
            file.writelines(_checked(archive, name, checksums[name]))
    return b"".join(_checked(archive, kind.records, checksums[kind.records]))


def _check_format(archive: zipfile.ZipFile, kind: Kind) -> None:
    small = archive.getinfo(kind.header).file_size <= MAX_HEADER_BYTES
    found = _json(archive, kind.header).get("format") if small else None
    if type(found) is not int or found < 1:
        raise Damaged("it does not state its format")
    if found > kind.format:
        raise Invalid(f"The {kind.noun} was made by a newer version of LAND. Upgrade LAND to open it.")


def _file_names(archive: zipfile.ZipFile, kind: Kind) -> list[str]:
    names = archive.namelist()
    if len(set(names)) < len(names) or not {kind.records, CHECKSUMS} <= set(names):
        raise Damaged("a file is missing from it, or is in it twice")
    names = [name for name in names if name not in (kind.header, kind.records, CHECKSUMS)]
    for name in names:
        if not kind.file_name.fullmatch(name):
            raise Damaged(f"it holds {name[:80]!r}, which does not belong in it")
    return names


def _check_sizes(archive: zipfile.ZipFile, folder: Path, limits: Limits, noun: str) -> None:
    """Check the stated sizes against the limits. They can be trusted, as zipfile reads no further."""
    total = sum(member.file_size for member in archive.infolist())
    loaded = sum(member.file_size for member in archive.infolist() if member.filename.endswith(".json"))
    check_limit(limits, "max_unpacked_bytes", total, "bytes once unpacked", noun)
    check_limit(limits, "max_loaded_bytes", loaded, "bytes of answers and settings", noun)
    if total > (free := shutil.disk_usage(folder).free):
        raise TooLarge(f"The {noun} needs {total:,} bytes, and the disk has {free:,} free. Free some space.")


def check_limit(limits: Limits, name: str, size: int, unit: str, noun: str = "archive") -> None:
    if size > (limit := getattr(limits, name)):
        raise TooLarge(f"The {noun} has {size:,} {unit}, and the limit is {limit:,} (LAND_{name.upper()}).")


def _json(archive: zipfile.ZipFile, name: str) -> dict[str, Any]:
    found = json.loads(b"".join(_blocks(archive, name)))
    return found if isinstance(found, dict) else {}


def _blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as member:
        yield from blocks_of(member)


def _checked(archive: zipfile.ZipFile, name: str, checksum: object) -> Iterator[bytes]:
    digest = hashlib.sha256()
    for block in _blocks(archive, name):
        digest.update(block)
        yield block
    if digest.hexdigest() != checksum:
        raise Damaged(f"{name} fails its checksum")
