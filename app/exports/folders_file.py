"""The pictures as they were uploaded, zipped in a folder for each class."""

import re
import time
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain

from app.exports.downloads import Sink, UniqueNames, safe_name, stored_uploads
from app.jobs.messages import Recipe
from app.readers.collection.names import has_picture_suffix, path_parts
from app.readers.images.entries import suffix_of
from app.readers.images.originals import originals
from app.session.labels import Labels
from app.session.state import State

UNLABELLED, DISPUTED = "_unlabelled", "_disputed"
CHUNK_BYTES = 2**20


def write_folders(labels: Labels, raw: bool) -> Iterator[bytes]:
    taken, sink, held = UniqueNames(), Sink(), 0
    unlabelled, disputed = taken.take(UNLABELLED, "", ""), set(labels.state.ledger.disputed)
    if disputed:
        taken.take(DISPUTED, "", "")
    # A name that needed no change keeps it.
    order = sorted(enumerate(labels.classes), key=lambda pair: safe_name(pair[1].name) != pair[1].name)
    folders = {code: taken.take(safe_name(known.name), "", f"class {code + 1}") for code, known in order}
    now = time.localtime()[:6]
    with ExitStack() as stack, zipfile.ZipFile(sink, "w") as archive:
        for row, (name, content) in enumerate(_pictures(labels.state, stack)):
            if not content:
                continue
            folder = folders.get(int(labels.prediction.codes[row]), unlabelled)
            folder = f"{DISPUTED}/{folder}" if row in disputed else folder
            stem, suffix = _split(path_parts(name)[-1], content)
            member = zipfile.ZipInfo(taken.take(f"{folder}/{safe_name(stem)}", suffix, f"row {row}"), now)
            member.external_attr = 0o100644 << 16
            # Deflate without compressing: some unzippers cannot find the end of a streamed, stored member.
            archive.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=0)
            if (held := held + len(content)) >= CHUNK_BYTES:
                yield sink.drain()
                held = 0
    yield sink.drain()


def _split(name: str, content: bytes) -> tuple[str, str]:
    """The name's stem and suffix. The suffix is always a picture's, so that no file can run as a program."""
    if has_picture_suffix(name) and (found := re.fullmatch(r"(.*)(\.\w+)", name, re.DOTALL)):
        return found[1], found[2]
    return name, suffix_of(content) or ".bin"


def _pictures(state: State, stack: ExitStack) -> Iterator[tuple[str, bytes]]:
    """Each row's name and file. Every upload is found before the first is read, so a refusal comes first."""
    rows, found = state.prepared.rows, []
    given = Recipe(**state.dataset.recipe or {}).options
    for upload in stored_uploads(state.dataset, rows):
        names = rows.cell_columns(upload.rows.start, upload.rows.stop)[0].to_pylist()
        found.append(zip(names, originals(upload.files, names, [upload.options, given], stack), strict=True))
    return chain.from_iterable(found)
