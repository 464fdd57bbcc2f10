"""The pictures of an upload, in the order of the rows."""

import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from io import FileIO
from itertools import takewhile
from typing import IO, NamedTuple

from app.errors import Invalid
from app.phrases import counted, listing, quote
from app.readers.images import entries
from app.readers.images.archive import directory_size, member_name
from app.readers.reading import Reading

SPLITS = {"train", "training", "test", "testing", "val", "valid", "validation"}
ENTRIES_PER_PICTURE = 4  # A zip also lists folders, and macOS adds a twin to each file.
DIRECTORY_BYTES_PER_PICTURE = 1024


class Entry(NamedTuple):
    name: str  # Only ever text: nothing is unpacked under it.
    size: int
    open: Callable[[], IO[bytes]]


def list_pictures(reading: Reading, stack: ExitStack) -> list[Entry]:
    files: list[entries.Named] = [reading, *reading.others]
    files = [file for file in files if not entries.is_clutter(file.name)] or files
    found: list[Entry] = []
    for file in files:
        if entries.is_zip(file.path):
            prefix = f"{file.name}/" if len(files) > 1 else ""
            found += _members(file, prefix, reading, stack)
        else:
            found.append(Entry(file.name, file.path.stat().st_size, partial(FileIO, file.path)))
        reading.check_limit("max_pictures", len(found), "pictures")
    reading.check_limit("max_unpacked_bytes", sum(entry.size for entry in found), "bytes once unpacked")
    order = reading.options.picture_order
    if order == "sorted":
        found.sort(key=lambda entry: entry.name)
    elif order != "given":
        found.sort(key=lambda entry: (entries.natural_key(entry.name), entry.name))
    return found


def folders_of(names: list[str]) -> list[str]:
    """Each file's folder, less what all share and a leading `train` or `test`. Empty if that leaves none."""
    paths = [entries.parts(name)[:-1] for name in names]
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, zip(*paths, strict=False))))
    paths = [path[shared:] for path in paths]
    if all(path[0].lower() in SPLITS for path in paths if path):
        paths = [path[1:] for path in paths]
    return ["/".join(path) for path in paths] if any(paths) else []


def _members(file: entries.Named, prefix: str, reading: Reading, stack: ExitStack) -> list[Entry]:
    count, size = directory_size(file.path)
    at_least = max(count // ENTRIES_PER_PICTURE, size // DIRECTORY_BYTES_PER_PICTURE)
    reading.check_limit("max_pictures", at_least, "pictures")
    try:
        archive = stack.enter_context(zipfile.ZipFile(file.path))
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise reading.damaged("zip") from None
    found, others, guessed = [], [], []
    for member in archive.infolist():
        known = member_name(member, reading.options.encoding)
        name = known or member.orig_filename
        if name.endswith(("/", "\\")) or entries.is_clutter(name):
            continue
        if not entries.has_picture_suffix(name) and not _begins_as_picture(archive, member):
            others.append(quote(name, 100))
            continue
        if problem := _problem(member):
            raise Invalid(f"{reading.title} is {problem}")
        if known is None:
            guessed.append(name)
        found.append(Entry(prefix + name, member.file_size, partial(archive.open, member)))
    if others:
        reading.warn(f"Left out as not being pictures: {counted(len(others), 'file')}, {listing(others)}.")
    if guessed:
        reading.warn(
            f"The zip does not say how its file names are encoded, so they were read as cp437. If "
            f"{quote(guessed[0], 100)} looks wrong, set the option “encoding”, such as to cp850, cp866, "
            "cp932 or gbk."
        )
    return found


def _problem(member: zipfile.ZipInfo) -> str | None:
    if member.flag_bits & 1:
        return "locked with a password. Zip the pictures again without one."
    # zipfile unpacks the other methods without a bound on memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return "compressed in an unusual way. Zip the pictures again with the usual method, Deflate."
    return None


def _begins_as_picture(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    if _problem(member):
        return False
    try:
        with archive.open(member) as file:
            return entries.looks_like_picture(file.read(16))
    except Exception:  # zipfile and zlib raise many kinds, and all mean that this is no picture.
        return False
