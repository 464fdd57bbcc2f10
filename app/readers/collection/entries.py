"""The files of an upload, whether they came loose or in zips."""

import re
import struct
import zipfile
import zlib
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from io import FileIO
from pathlib import Path
from typing import IO, NamedTuple

from app.errors import Unreadable
from app.options.reading import ReadOptions
from app.phrases import counted, listing, quote
from app.readers.collection.names import is_clutter, is_list_name, natural_key, readmes_among
from app.readers.packed import unpack
from app.readers.reading import Reading
from app.readers.source import Upload

ENTRIES_PER_FILE = 4  # A zip also lists folders, and macOS adds a twin to each file.
DIRECTORY_BYTES_PER_FILE = 1024

UTF8_FLAG = 0x800
UNICODE_PATH_FIELD = 0x7075
TAIL_BYTES = 56 + 20 + 22 + 0xFFFF  # The zip64 record and its locator, the end record, the longest comment.
HUGE_DIRECTORY_BYTES = 1 << 24
OFFICE_MEMBERS = {"[Content_Types].xml", "content.xml", "Index/Document.iwa"}
OFFICE_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".ods", ".docx", ".odt", ".pptx")
# The name of such a file's first member.
OFFICE_START = re.compile(rb"\[Content_Types]\.xml|_rels/|docProps/|mimetypeapplication/")


class Entry(NamedTuple):
    name: str  # Only ever text: nothing is unpacked under it.
    size: int
    open: Callable[[], IO[bytes]]
    is_zipped: bool = False
    is_name_guessed: bool = False
    problem: str | None = None  # Why it cannot be unpacked.

    def head(self, size: int) -> bytes:
        """Its first bytes, or none if it cannot be opened."""
        if self.problem:
            return b""
        try:
            with self.open() as file:
                return file.read(size)
        except Exception:  # zipfile and zlib raise many kinds, and whoever reads it whole reports them.
            return b""


def is_bundle(upload: Upload) -> bool:
    """Whether it is a zip of files, and not a workbook or a document."""
    head = loose(upload).head(64)
    is_office = upload.name.lower().endswith(OFFICE_SUFFIXES) or OFFICE_START.match(head, 30)
    return head.startswith(b"PK\x03\x04") and not is_office


def zipped_names(upload: Upload) -> list[str]:
    return [name for name in names_in(upload.path) if not is_clutter(name)] if is_bundle(upload) else []


def loose(upload: Upload) -> Entry:
    return Entry(upload.name, upload.path.stat().st_size, partial(FileIO, upload.path))


def entries_of(uploads: Sequence[Upload], encoding: str | None, stack: ExitStack) -> list[Entry]:
    """In the order of the upload. `encoding` is for the names in a zip that does not say its own."""
    uploads = [upload for upload in uploads if not is_clutter(upload.name)] or uploads
    bundles = {upload.path for upload in uploads if is_bundle(upload)}
    # A list of labels beside a zip leaves the members' names as they are.
    is_alone = len(bundles) == 1 and all(u.path in bundles or is_list_name(u.name) for u in uploads)
    found: list[Entry] = []
    for upload in uploads:
        if upload.path not in bundles:
            found.append(loose(upload))
            continue
        archive = stack.enter_context(zipfile.ZipFile(upload.path))
        for member in archive.infolist():
            known = member_name(member, encoding)
            if not is_clutter(name := known or member.orig_filename):
                name = name if is_alone else f"{upload.name}/{name}"
                opener = partial(archive.open, member)
                found.append(Entry(name, member.file_size, opener, True, known is None, zip_problem(member)))
    return found


def entries_named(
    uploads: Sequence[Upload], names: list[str], options: Sequence[ReadOptions], stack: ExitStack
) -> dict[str, deque[Entry]] | None:
    """The entries of an upload that was read with one of `options`, by name. None unless it has `names`."""
    for encoding in dict.fromkeys([*(each.encoding for each in options), None]):
        named: dict[str, deque[Entry]] = defaultdict(deque)
        for entry in entries_of(uploads, encoding, stack):
            named[entry.name].append(entry)
        if named.keys() >= set(names):
            return named
    return None


def list_entries(reading: Reading, stack: ExitStack, limit: str, unit: str) -> list[Entry]:
    """The entries of the files being read. Refuses a zip that is damaged, or has more files than `limit`."""
    for upload in filter(is_bundle, reading.uploads):
        count, size = directory_size(upload.path)
        reading.check_limit(limit, max(count // ENTRIES_PER_FILE, size // DIRECTORY_BYTES_PER_FILE), unit)
        reading.check_limit("max_loaded_bytes", size, "bytes in a zip's list of files")
    with reading.refusing_damage("zip"):
        return entries_of(reading.uploads, reading.options.encoding, stack)


def check_entries(entries: Sequence[Entry], reading: Reading) -> None:
    """Refuse entries that cannot be unpacked or are too large, and warn of names in a guessed encoding."""
    if problem := next((entry.problem for entry in entries if entry.problem), None):
        raise Unreadable(f"{reading.title} is {problem}")
    reading.check_unpacked(sum(entry.size for entry in entries))
    if guessed := next((entry.name for entry in entries if entry.is_name_guessed), None):
        reading.warn(
            f"The zip does not say how its file names are encoded, so they were read as cp437. If "
            f"{quote(guessed, 100)} looks wrong, set the option “encoding”, such as to cp850, cp866, "
            "cp932 or gbk."
        )


def unpacked(entry: Entry, name: str, reading: Reading) -> Reading:
    """A reading of the entry under `name`, from a copy in a scratch folder of its own."""
    workspace = reading.workspace.nested()
    own = replace(reading, name=name, path=workspace.scratch / "entry", workspace=workspace)
    with reading.refusing_damage("zip"), entry.open() as file:
        unpack(file, own)
    return own


def with_readmes(found: list[Upload], uploads: Sequence[Upload]) -> list[Upload]:
    """The uploads that a format has found, and any README or licence that came with them."""
    readmes = readmes_among([upload.name for upload in uploads])
    return found + [upload for upload in uploads if upload.name in readmes and upload not in found]


def report_left_out(entries: Sequence[Entry], what: str, reading: Reading) -> None:
    if names := [quote(entry.name, 100) for entry in entries]:
        reading.warn(f"Left out as not being {what}: {counted(len(names), 'file')}, {listing(names)}.")


def in_order(entries: Sequence[Entry], order: str | None) -> list[Entry]:
    if order == "given":
        return list(entries)
    if order == "sorted":
        return sorted(entries, key=lambda entry: entry.name)
    return sorted(entries, key=lambda entry: (natural_key(entry.name), entry.name))


def zip_problem(member: zipfile.ZipInfo) -> str | None:
    """Why the member cannot be unpacked, as the end of a sentence, or None."""
    if member.flag_bits & 1:
        return "locked with a password. Zip the files again without one."
    # zipfile unpacks the other methods without a bound on memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return "compressed in an unusual way. Zip the files again with the usual method, Deflate."
    return None


def is_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def names_in(path: Path) -> list[str]:
    """A zip's names, to tell what it is for.

    There are none if it is damaged or an office document, and only the last few if its directory is huge.
    """
    if directory_size(path)[1] > HUGE_DIRECTORY_BYTES:
        tail = _tail(path)
        headers = re.finditer(rb"PK\x01\x02.{24}(..).{16}", tail, re.DOTALL)
        return [tail[h.end() : h.end() + int.from_bytes(h[1], "little")].decode("cp437") for h in headers]
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, ValueError, OSError, NotImplementedError):
        return []
    return names if OFFICE_MEMBERS.isdisjoint(names) else []


def directory_size(path: Path) -> tuple[int, int]:
    """The entries and bytes that the zip's directory claims. zipfile would load it whole."""
    tail = _tail(path)
    end = tail.rfind(b"PK\x05\x06")
    if end < 0 or end + 22 > len(tail):
        return 0, 0
    if end >= 76 and tail.startswith(b"PK\x06\x06", end - 76):
        return struct.unpack_from("<QQ", tail, end - 44)
    return struct.unpack_from("<HL", tail, end + 10)


def member_name(member: zipfile.ZipInfo, encoding: str | None) -> str | None:
    """None if the zip does not say how the name is encoded, and neither UTF-8 nor `encoding` fits."""
    if member.flag_bits & UTF8_FLAG:
        return member.orig_filename
    raw = member.orig_filename.encode("cp437")
    for name, codec in [(_unicode_path(member.extra, raw), "utf-8"), (raw, encoding), (raw, "utf-8")]:
        try:
            if name and codec:
                return name.decode(codec)
        except UnicodeError:
            continue
    return None


def _tail(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - TAIL_BYTES))
        return file.read()


def _unicode_path(extra: bytes, raw_name: bytes) -> bytes:
    """WinRAR and Info-ZIP repeat the name in UTF-8, with a checksum of the name that it stands for."""
    while len(extra) >= 4:
        field, size = struct.unpack_from("<HH", extra)
        body, extra = extra[4 : 4 + size], extra[4 + size :]
        if field == UNICODE_PATH_FIELD and body[:5] == struct.pack("<BL", 1, zlib.crc32(raw_name)):
            return body[5:]
    return b""
