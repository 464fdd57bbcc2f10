"""The archive as a file: a zip with a header first and the checksums of its members last."""

import hashlib
import json
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from app.errors import Invalid, TooLarge
from app.limits import Limits

FORMAT = 5  # raise it with any change to records, rows or geometry that an older version could not read
SUFFIX = ".land"
HEADER, RECORDS, CHECKSUMS = "land-archive.json", "records.json", "checksums.json"
# No other name is unpacked. None of these can leave its folder.
FILE_NAME = re.compile(
    r"upload/[0-9]{1,9}|(rows|geometry)/([a-z][a-z0-9_]{0,60}\.){1,4}(np[yz]|json|arrow|bin)"
)
BLOCK_BYTES = 2**20
MAX_HEADER_BYTES = 2**16
_FIRST_NAME_AT = 30  # in any zip
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError)


class Damaged(Invalid):
    def __init__(self, fault: str) -> None:
        super().__init__(f"The archive is damaged, so nothing was imported: {fault}. Export it again.")


def require(holds: object, fault: str) -> None:
    if not holds:
        raise Damaged(fault)


def is_archive(path: Path) -> bool:
    """Recognise an archive by its first bytes, so that a truncated or renamed one is recognised too."""
    with path.open("rb") as file:
        start = file.read(_FIRST_NAME_AT + len(HEADER))
    return start.startswith(b"PK\x03\x04") and start[_FIRST_NAME_AT:] == HEADER.encode()


class _StreamBuffer(bytearray):
    """A buffer without `seek`. That makes zipfile write each member's size after it, so it can stream."""

    def write(self, data: bytes) -> int:
        self.extend(data)
        return len(data)

    def flush(self) -> None:
        pass


def pack(members: Iterable[tuple[str, Iterable[bytes]]]) -> Iterator[bytes]:
    buffer: Any = _StreamBuffer()
    checksums = {}
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        header = json.dumps({"format": FORMAT}).encode()
        for name, blocks in chain([(HEADER, [header])], members):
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


def unpack(path: Path, folder: Path, limits: Limits) -> bytes:
    """Write the files into `upload`, `rows` and `geometry` within `folder`, and return the records."""
    try:
        archive = zipfile.ZipFile(path)
    except _UNREADABLE as error:
        raise (Damaged("it was cut short") if is_archive(path) else _not_an_archive()) from error
    with archive:
        if HEADER not in archive.namelist():
            raise Damaged("its list of files is unreadable") if is_archive(path) else _not_an_archive()
        try:
            return _unpack(archive, folder, limits)
        except _UNREADABLE as error:
            raise Damaged("a part of it is unreadable, or fails its checksum") from error


def _not_an_archive() -> Invalid:
    return Invalid(
        f"This is not an archive of LAND's, whose name ends in {SUFFIX}. Upload data as a dataset."
    )


def _unpack(archive: zipfile.ZipFile, folder: Path, limits: Limits) -> bytes:
    for member in archive.infolist():
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or member.header_offset < 0:
            raise Damaged("its list of files is unreadable")
    _check_format(archive)
    names = _file_names(archive)
    _check_sizes(archive, folder, limits)
    checksums = _json(archive, CHECKSUMS)
    if checksums.keys() != {HEADER, RECORDS, *names}:
        raise Damaged("it holds other files than its checksums list")
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        with (folder / name).open("xb") as file:
            file.writelines(_checked(archive, name, checksums[name]))
    return b"".join(_checked(archive, RECORDS, checksums[RECORDS]))


def _check_format(archive: zipfile.ZipFile) -> None:
    small = archive.getinfo(HEADER).file_size <= MAX_HEADER_BYTES
    found = _json(archive, HEADER).get("format") if small else None
    if type(found) is not int or found < 1:
        raise Damaged("it does not state its format")
    if found > FORMAT:
        raise Invalid("The archive was made by a newer version of LAND. Upgrade LAND to import it.")


def _file_names(archive: zipfile.ZipFile) -> list[str]:
    names = archive.namelist()
    if len(set(names)) < len(names) or not {RECORDS, CHECKSUMS} <= set(names):
        raise Damaged("a file is missing from it, or is in it twice")
    names = [name for name in names if name not in (HEADER, RECORDS, CHECKSUMS)]
    for name in names:
        if not FILE_NAME.fullmatch(name):
            raise Damaged(f"it holds {name[:80]!r}, which does not belong in an archive")
    return names


def _check_sizes(archive: zipfile.ZipFile, folder: Path, limits: Limits) -> None:
    """Check the stated sizes against the limits. They can be trusted, as zipfile reads no further."""
    total = sum(member.file_size for member in archive.infolist())
    loaded = sum(member.file_size for member in archive.infolist() if member.filename.endswith(".json"))
    check_limit(limits, "max_unpacked_bytes", total, "bytes once unpacked")
    check_limit(limits, "max_loaded_bytes", loaded, "bytes of answers and settings")
    if total > (free := shutil.disk_usage(folder).free):
        raise TooLarge(f"The archive needs {total:,} bytes, and the disk has {free:,} free. Free some space.")


def check_limit(limits: Limits, name: str, size: int, unit: str) -> None:
    if size > (limit := getattr(limits, name)):
        raise TooLarge(f"The archive has {size:,} {unit}, and the limit is {limit:,} (LAND_{name.upper()}).")


def _json(archive: zipfile.ZipFile, name: str) -> dict[str, Any]:
    found = json.loads(b"".join(_blocks(archive, name)))
    return found if isinstance(found, dict) else {}


def _blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as member:
        while block := member.read(BLOCK_BYTES):
            yield block


def _checked(archive: zipfile.ZipFile, name: str, checksum: object) -> Iterator[bytes]:
    digest = hashlib.sha256()
    for block in _blocks(archive, name):
        digest.update(block)
        yield block
    if digest.hexdigest() != checksum:
        raise Damaged(f"{name} fails its checksum")
