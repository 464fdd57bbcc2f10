"""What downloads share: file names that suit every system, the uploaded files, and a stream to write to."""

import io
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from tempfile import TemporaryFile
from typing import Any, NamedTuple

from app.archive.container import blocks_of
from app.jobs.messages import Recipe
from app.options.reading import ReadOptions
from app.readers.packed import STREAM_SUFFIX
from app.readers.source import Upload
from app.store.db.models import Dataset
from app.store.folders import DatasetFolder
from app.store.rows import Rows

# With the marks that turn text round, which can disguise a suffix.
FORBIDDEN = re.compile('[\x00-\x1f\x7f<>:"/\\\\|?*\u202a-\u202e\u2066-\u2069\ud800-\udfff]')
DEVICE = re.compile(r"(?i)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)")
LONGEST_BYTES = 100  # A folder and a file together leave room within Windows' 260 characters.
EXTENSION = re.compile(r"\.[a-z][a-z0-9]{0,8}")


def download_name(dataset: Dataset, ending: str) -> str:
    """The dataset's name, with `ending` in place of its upload's extension. Any other dot is part of it."""
    extensions = {PurePosixPath(STREAM_SUFFIX.sub("", file)).suffix.lower() for file in dataset.files}
    name = STREAM_SUFFIX.sub("", dataset.name)
    suffix = PurePosixPath(name).suffix
    if suffix.lower() in extensions and EXTENSION.fullmatch(suffix.lower()):
        name = name.removesuffix(suffix)
    return name + ending


class StoredUpload(NamedTuple):
    files: list[Upload]
    options: ReadOptions
    rows: slice  # those of the dataset that it brought


def stored_uploads(dataset: Dataset, rows: Rows) -> list[StoredUpload]:
    """The first upload and the later ones, for the exports that give the user's own files back."""
    folder, manifest = DatasetFolder(rows.folder.parent), rows.manifest
    batches = [(folder.uploads, dataset.files, manifest.options, 0, manifest.first_rows)]
    for upload, added in zip(Recipe(**dataset.recipe or {}).additions, manifest.additions, strict=False):
        batches.append((folder.added(upload.id), upload.files, upload.options, added.first_row, added.rows))
    return [
        StoredUpload(
            [Upload(n, place / str(at)) for at, n in enumerate(files)], options, slice(row, row + count)
        )
        for place, files, options, row, count in batches
    ]


def safe_name(text: str) -> str:
    name = FORBIDDEN.sub("_", unicodedata.normalize("NFC", text)).strip()
    name = name.encode()[:LONGEST_BYTES].decode(errors="ignore").rstrip(". ")
    # A leading dot hides a file, and macOS throws `__MACOSX` away.
    is_special = not name or name.startswith(".") or DEVICE.match(name) or name.upper() == "__MACOSX"
    return f"_{name}" if is_special else name


def spooled(chunks: Iterator[bytes], scratch: Path) -> Iterator[bytes]:
    """All of the chunks are written in `scratch` before the first is yielded, so their source may then go."""
    with TemporaryFile(dir=scratch) as file:
        file.writelines(chunks)
        file.seek(0)
        yield from blocks_of(file)


class UniqueNames:
    """Gives out names that differ even where case and the spelling of accents do not count."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def take(self, stem: str, suffix: str, mark: str) -> str:
        """`mark` is added, in brackets, to a name that is taken."""
        while (key := unicodedata.normalize("NFD", (stem + suffix).upper().casefold())) in self._taken:
            stem = f"{stem} ({mark})"
        self._taken.add(key)
        return stem + suffix


class Sink(io.RawIOBase):
    """A file for a library to write to. `drain` takes the bytes written so far, to be sent on."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._parts.append(bytes(data))
        return len(self._parts[-1])

    def drain(self) -> bytes:
        parts, self._parts = self._parts, []
        return b"".join(parts)
