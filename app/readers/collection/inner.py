"""Reads one of an upload's many files with the readers that a file on its own would get."""

import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from app import readers
from app.errors import Invalid
from app.options.reading import ReadOptions
from app.readers.collection.entries import Entry
from app.readers.packed import refusing_damage
from app.readers.reading import Reading
from app.readers.source import TableSource, Upload
from app.readers.stage import title_of
from app.store.rows import CELLS_FILE, column_label

Columns = dict[str, list[str]]


def unpack(entry: Entry, path: Path, reading: Reading) -> Upload:
    with refusing_damage(reading, "zip"), entry.open() as source, path.open("wb") as copy:
        shutil.copyfileobj(source, copy)
    return Upload(entry.name, path)


def read_columns(upload: Upload, options: ReadOptions, reading: Reading) -> tuple[Columns, list[str]]:
    """A table's cells by the names of their columns, and the warnings of its reader."""
    import pyarrow as pa

    with TemporaryDirectory(dir=reading.scratch) as temporary:
        (scratch := Path(temporary) / "scratch").mkdir()
        own = replace(
            reading.workspace, folder=Path(temporary), scratch=scratch, like=None, report=lambda *_: None
        )
        contents = readers.read([upload], options, own, may_be_empty=True)
        if not isinstance(contents.source, TableSource):
            raise Invalid(f"{title_of(upload.name)} is not a table.")
        size = (own.folder / CELLS_FILE).stat().st_size
        reading.check_limit("max_loaded_bytes", size, "bytes in a list of files")
        with pa.OSFile(str(own.folder / CELLS_FILE)) as file:
            table = pa.ipc.open_file(file).read_all()
    columns: Columns = {}
    for at, cells in enumerate(table.columns):
        add_column(columns, column_label(contents.source.columns, at), cells.to_pylist())
    return columns, list(contents.warnings)


def add_column(columns: Columns, name: str, cells: list[str]) -> None:
    """Under a numbered name if that one is taken."""
    free, number = name, 1
    while free in columns:
        number += 1
        free = f"{name}_{number}"
    columns[free] = cells
