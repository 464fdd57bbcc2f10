"""The files of an upload, whether they came loose or in zips."""

import zipfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from io import FileIO
from typing import IO, NamedTuple

from app.errors import Unreadable
from app.phrases import counted, listing, quote
from app.readers.collection.names import is_clutter, is_list_name, natural_key
from app.readers.collection.zips import directory_size, is_zip, member_name, names_in
from app.readers.reading import Reading
from app.readers.source import Upload

ENTRIES_PER_FILE = 4  # A zip also lists folders, and macOS adds a twin to each file.
DIRECTORY_BYTES_PER_FILE = 1024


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
    """Whether it is a zip of files, and not a workbook."""
    return is_zip(upload.path) and not upload.name.lower().endswith(".xlsx")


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
                found.append(Entry(name, member.file_size, opener, True, known is None, _problem(member)))
    return found


def list_entries(reading: Reading, stack: ExitStack, limit: str, unit: str) -> list[Entry]:
    """The same, refusing a zip that is damaged, or that claims more files than `limit` allows."""
    uploads = [Upload(reading.name, reading.path), *reading.others]
    for upload in filter(is_bundle, uploads):
        count, size = directory_size(upload.path)
        reading.check_limit(limit, max(count // ENTRIES_PER_FILE, size // DIRECTORY_BYTES_PER_FILE), unit)
        reading.check_limit("max_loaded_bytes", size, "bytes in a zip's list of files")
    try:
        return entries_of(uploads, reading.options.encoding, stack)
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise reading.damaged("zip") from None


def check_entries(entries: Sequence[Entry], reading: Reading) -> None:
    """For those that are to be read."""
    if problem := next((entry.problem for entry in entries if entry.problem), None):
        raise Unreadable(f"{reading.title} is {problem}")
    reading.check_limit("max_unpacked_bytes", sum(entry.size for entry in entries), "bytes once unpacked")
    if guessed := next((entry.name for entry in entries if entry.is_name_guessed), None):
        reading.warn(
            f"The zip does not say how its file names are encoded, so they were read as cp437. If "
            f"{quote(guessed, 100)} looks wrong, set the option “encoding”, such as to cp850, cp866, "
            "cp932 or gbk."
        )


def report_left_out(entries: Sequence[Entry], what: str, reading: Reading) -> None:
    if names := [quote(entry.name, 100) for entry in entries]:
        reading.warn(f"Left out as not being {what}: {counted(len(names), 'file')}, {listing(names)}.")


def in_order(entries: Sequence[Entry], order: str | None) -> list[Entry]:
    if order == "given":
        return list(entries)
    if order == "sorted":
        return sorted(entries, key=lambda entry: entry.name)
    return sorted(entries, key=lambda entry: (natural_key(entry.name), entry.name))


def _problem(member: zipfile.ZipInfo) -> str | None:
    if member.flag_bits & 1:
        return "locked with a password. Zip the files again without one."
    # zipfile unpacks the other methods without a bound on memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return "compressed in an unusual way. Zip the files again with the usual method, Deflate."
    return None
