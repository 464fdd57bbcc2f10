"""Finds the rows' pictures again in the upload that brought them. A dataset stores only copies to show."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import chain

from app.errors import Conflict
from app.options.reading import ReadOptions
from app.readers.collection.entries import Entry, entries_named, entries_of
from app.readers.images import entries, parquet
from app.readers.source import Upload

LOST = "The dataset's pictures are no longer as they were uploaded. Upload them again."


def originals(
    uploads: Sequence[Upload], names: list[str], options: Sequence[ReadOptions], stack: ExitStack
) -> Iterator[bytes]:
    """The files `names`, which were read with one of `options`. One that its zip has damaged is empty."""
    if not all(upload.path.exists() for upload in uploads):
        raise Conflict(LOST)
    if tables := parquet.claims(uploads):
        variable = next((each.variable for each in options if each.variable), None)
        parts = parquet.parts_among(entries_of(tables, None, stack))
        return chain.from_iterable(parquet.contents(part, variable) for part in parts)
    if (named := entries_named(entries.claims(uploads), names, options, stack)) is None:
        raise Conflict(LOST)
    # Rows of one name are in the order of the upload.
    return map(_content, [named[name].popleft() for name in names])


def _content(entry: Entry) -> bytes:
    try:
        with entry.open() as file:
            return file.read()
    except (zipfile.BadZipFile, zlib.error, EOFError):
        return b""
