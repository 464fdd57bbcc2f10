"""A file of labels, read as a table of text."""

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from app import readers
from app.errors import Invalid
from app.features.columns.names import EXPORTED_NAME, LABEL_NAME
from app.limits import Limits
from app.options.reading import ReadOptions
from app.phrases import listing, quote
from app.readers.cells import unguard, unguarded
from app.readers.formats import format_of
from app.readers.reading import Workspace, title_of
from app.readers.references.fields import fields_among
from app.readers.references.ris import decision_in
from app.readers.signatures import FileProbe
from app.readers.source import TableSource, Upload
from app.services.data.retyping import tidy
from app.store.rows import CELLS_FILE, Rows, column_label

BLOCK_ROWS = 100_000


def name_key(name: str) -> str:
    return " ".join(unguarded([tidy(name)])[0].casefold().replace("_", " ").split())


def _texts(cells: pa.ChunkedArray) -> list[str]:
    return [tidy(text) for chunk in cells.chunks for text in unguard(chunk).to_pylist()]


def dataset_column(rows: Rows, position: int) -> list[str]:
    """Tidied as a sheet's cells are."""
    starts = range(0, rows.manifest.rows, BLOCK_ROWS)
    return [text for at in starts for text in _texts(rows.cell_columns(at, at + BLOCK_ROWS)[position])]


@dataclass
class Sheet:
    names: list[str]
    height: int
    warnings: list[str]
    folder: Path

    def __post_init__(self) -> None:
        self.keys = [name_key(name) for name in self.names]

    def find(self, name: str) -> int | None:
        key = name_key(name)
        if self.keys.count(key) > 1:
            raise Invalid(f"The file has several columns called {quote(name)}. Rename all but one.")
        return self.keys.index(key) if key in self.keys else None

    def require(self, name: str) -> int:
        if (position := self.find(name)) is None:
            raise Invalid(f"The file has no column {quote(name)}. It has {self.listed}.")
        return position

    @property
    def listed(self) -> str:
        return listing([*map(quote, self.names)], 10)

    def cells(self, position: int) -> list[str]:
        # Not mapped, since Windows could not then remove the folder.
        with pa.OSFile(str(self.folder / CELLS_FILE)) as file:
            reader = pa.ipc.open_file(file, options=pa.ipc.IpcReadOptions(included_fields=[position]))
            return _texts(reader.read_all().column(0))

    def named(self, name: str) -> list[str]:
        """That column's cells, which are empty if there is none."""
        position = self.find(name)
        return [""] * self.height if position is None else self.cells(position)

    def label_column(self, given: str | None, key: int, own: set[str]) -> int:
        """`key` is the column of IDs, and `own` has the keys of the dataset's columns."""
        if (position := self.require(given) if given else self.find("land_label")) is not None:
            if position == key:
                raise Invalid(f"{quote(self.names[key])} cannot hold both the IDs and the labels.")
            return position
        others = [at for at, name in enumerate(self.names) if at != key and not EXPORTED_NAME.fullmatch(name)]
        named = [at for at in others if LABEL_NAME.fullmatch(self.names[at])]
        new = [at for at in others if self.keys[at] not in own and self.names[at] != f"column_{at + 1}"]
        # A column that came with the dataset may be the old labels, beside the corrected ones.
        likely = [at for at in named if at in new] or named + new
        if len(likely) != 1 and (position := self._decisions_column()) is not None:
            return position
        if len(likely) != 1:
            raise Invalid(
                f"It is not clear which of {self.listed} holds the labels. "
                "Call it “label” and remove its rivals, or name it as the label column (label_column)."
            )
        return likely[0]

    def _decisions_column(self) -> int | None:
        """Where a screening tool's table has its decisions."""
        fields = fields_among(self.names)
        are_noted = "notes" in fields and any(map(decision_in, self.cells(fields["notes"])))
        return fields["notes"] if are_noted else fields.get("label")

    def labels(self, position: int) -> list[str]:
        """That column's cells. Of a screening tool's notes, only the decisions."""
        cells = self.cells(position)
        return [decision_in(cell) or "" for cell in cells] if any(map(decision_in, cells)) else cells


def read_sheet(upload: Upload, options: ReadOptions, limits: Limits, folder: Path) -> Sheet:
    (scratch := folder / "scratch").mkdir(parents=True)
    options = options.model_copy(update={"header": options.header is not False, "lines": False})
    title = title_of(upload.name)
    not_a_table = Invalid(f"{title} is not a table. Import a CSV, xlsx, Parquet or JSON file.")
    if format_of(FileProbe(upload.name, upload.path)).holds == "array":
        raise not_a_table
    contents = readers.read([upload], options, Workspace(folder, scratch, limits), may_be_empty=True)
    if not isinstance(table := contents.source, TableSource):
        raise not_a_table
    if {"takes_back", "status", "annotator"} <= set(table.columns):
        raise Invalid(f"{title} is an answer log. Import an export of the labels instead.")
    names = [tidy(column_label(table.columns, position)) for position in range(len(table.columns))]
    return Sheet(names, table.rows, list(contents.warnings), folder)
