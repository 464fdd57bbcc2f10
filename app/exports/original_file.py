"""The file that a row's text came from, found again in its upload."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import PurePosixPath

from app.archive.container import blocks_of
from app.errors import NotFound
from app.exports.downloads import stored_uploads
from app.jobs.messages import Recipe
from app.readers import packed
from app.readers.collection.entries import entries_named
from app.readers.collection.names import document_kind
from app.readers.text_files import SUFFIXES, is_array
from app.store.db.models import Dataset
from app.store.rows import Rows


def original_file(dataset: Dataset, rows: Rows, row: int) -> tuple[str, Iterator[bytes]]:
    """A name for the download, and its bytes.

    The name is the row's number, since the file's own path may give its class away during an audit.
    """
    if not rows.manifest.has_original(row):
        raise NotFound(f"Row {row} did not come from a file of its own.")
    upload = next(each for each in stored_uploads(dataset, rows) if row < each.rows.stop)
    if not all(file.path.exists() for file in upload.files):
        raise NotFound("The dataset's files are no longer as they were uploaded. Upload them again.")
    names = rows.cell_columns(upload.rows.start, row + 1)[rows.manifest.columns.index("file")].to_pylist()
    name, files = names[-1], [file for file in upload.files if not is_array(file)]
    options = [upload.options, Recipe(**dataset.recipe or {}).options]

    def blocks() -> Iterator[bytes]:
        with ExitStack() as stack:
            if found := entries_named(files, [name], options, stack):
                # Rows of one name are in the order of the upload.
                file = found[name][min(names.count(name), len(found[name])) - 1].open()
                yield from blocks_of(stack.enter_context(file))
            elif len(files) == 1:  # It was compressed on its own, and named without its wrapping.
                yield from blocks_of(stack.enter_context(packed.contents(files[0].path)))

    suffix = PurePosixPath(name).suffix.lower()
    return f"row-{row}{suffix if document_kind(name) or suffix in SUFFIXES else '.txt'}", blocks()
