"""A dataset as it is stored after reading: a folder with a manifest and files to map into memory."""

from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel

from app.options.reading import ReadOptions, Role

MANIFEST_FILE = "manifest.json"
VALUES_FILE = "values.npy"
FEATURES_FILE = "features.npy"  # Absent when it would equal the values.
INNER_FILE = "inner.npy"  # Each text in an inner layer of its model. Not every dataset of texts has it.
USABLE_FILE = "usable.npy"  # A flag for each row. Absent when all are usable.
GROUND_TRUTH_FILE = "ground_truth.npy"
POSITIONS_FILE = "positions.npy"  # The first upload's own map, such as a UMAP.
CELLS_FILE = "cells.arrow"
CELL_STARTS_FILE = "cell_starts.npy"  # The first row of each batch of cells, then the row count.
# The type of a workbook's column with "NA" among its numbers. Only a workbook can hold both again.
NUMBERS_AND_GAPS = "numbers and gaps"
# Labelling a large dataset can start on a sample while the other rows are embedded. This file lists the
# sampled rows. Where it exists, the other rows' features are placeholders.
SAMPLE_FILE = "sample.npy"
TEXT_FILE_FORMATS = {"text_files", "documents"}  # The readers that make a text of each file.
ONE_IN = 80
FEWEST, MOST = 80, 2000
FEWEST_IN_ALL = 6 * FEWEST  # With fewer rows, a sample would be too large a part of them to save time.


class Traits(NamedTuple):
    """What the layers above need to know of a kind of data."""

    upload: str  # as in "The file holds a table"
    plural: str  # of its rows
    search_hint: str
    has_columns: bool = False
    rows_are_files: bool = False  # Its first column then has each file's path, which may give the class away.


TRAITS = {
    "table": Traits("a table", "rows", "Words, a value, an ID or a row number", has_columns=True),
    "texts": Traits("a table", "texts", "Words, an ID or a row number", has_columns=True),
    "images": Traits(
        "pictures", "pictures", "A file name or a row number", has_columns=True, rows_are_files=True
    ),
    "array": Traits("an array", "rows", "A row number"),
    "scene": Traits("a scene", "pixels", "A pixel as x, y, or a row number"),
}


class SceneFacts(BaseModel):
    """What a scene's file says of its bands, which count from 0, and of its place on Earth."""

    wavelengths: list[float] = []
    wavelength_unit: str = ""
    bad_bands: list[int] = []
    colour_bands: list[int] = []
    envi_fields: dict[str, str] = {}
    geotiff_tags: dict[int, list[float]] = {}
    geotiff_text: str = ""


class AddedRows(BaseModel):
    """The rows that one later upload brought."""

    name: str
    first_row: int
    rows: int
    repeated: int  # those whose data an earlier row has
    warnings: list[str]
    formats: list[str] = []  # The readers used. Earlier releases did not record them.


class Manifest(BaseModel):
    version: Literal[1] = 1
    kind: Literal["table", "texts", "images", "array", "scene"]
    rows: int
    features: int
    columns: list[str] = []
    # Each column's Arrow type as `str(type)`, such as "int64" or "list<item: float>"; empty for CSV.
    # A typed cell is the value cast to a string (JSON for lists and structs), and "" stands for null.
    column_types: list[str] = []
    feature_columns: list[int] = []  # Where in `columns` each feature comes from.
    scene_shape: tuple[int, int] | None = None
    scene: SceneFacts | None = None
    class_names: dict[int, str] = {}  # For those numbers of the ground truth that have a name.
    image_shape: tuple[int, ...] | None = None
    metric: Literal["euclidean", "cosine"] = "euclidean"
    warnings: list[str] = []
    roles: list[Role] = []  # One for each of `columns`.
    label_columns: list[int] = []  # Where in `columns` the existing labels are.
    notes: list[str] = []  # What was used, and how to get better.
    choices: dict[str, list[str]] = {}  # For an option, the values that this file offers.
    formats: list[str] = []  # The readers used, the outermost first.
    options: ReadOptions = ReadOptions()
    additions: list[AddedRows] = []

    @property
    def traits(self) -> Traits:
        return TRAITS[self.kind]

    @property
    def shown_as(self) -> str:
        """The kind of view that its rows get. A table of pixels is drawn as an array's pictures are."""
        return "array" if self.kind == "table" and self.image_shape else self.kind

    @property
    def first_rows(self) -> int:
        """How many rows the first upload had."""
        return self.additions[0].first_row if self.additions else self.rows

    @property
    def upload_formats(self) -> list[list[str]]:
        """The readers used for each upload."""
        return [self.formats, *(added.formats for added in self.additions)]

    @property
    def path_column(self) -> int | None:
        """Where in `columns` the path of each row's file is, if rows came as files."""
        if self.traits.rows_are_files:
            return 0
        are_files = any(TEXT_FILE_FORMATS.intersection(formats) for formats in self.upload_formats)
        return self.columns.index("file") if are_files and "file" in self.columns else None

    def has_original(self, row: int) -> bool:
        """Whether the row's text came from a text file or a document that the column `file` names."""
        formats = self.upload_formats[sum(added.first_row <= row for added in self.additions)]
        return "file" in self.columns and not TEXT_FILE_FORMATS.isdisjoint(formats)


def column_label(columns: list[str], position: int) -> str:
    """What to call a table's column, which may have a blank name."""
    return columns[position].strip() or f"column_{position + 1}"


class Rows:
    """Read-only access to a stored dataset. A scene's row is `y * width + x`."""

    hidden: frozenset[int] = frozenset()  # the columns whose cells are withheld

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = Manifest.model_validate_json((folder / MANIFEST_FILE).read_bytes())

    @property
    def is_model(self) -> bool:
        """A frozen model keeps how its dataset was read, but none of the rows."""
        return not self.manifest.rows

    @cached_property
    def values(self) -> np.ndarray:
        """Rows × features in the user's own units, for display. NaN and infinities stay as they came."""
        return np.load(self.folder / VALUES_FILE, mmap_mode="r")

    @property
    def features_path(self) -> Path:
        return self.folder / (FEATURES_FILE if (self.folder / FEATURES_FILE).exists() else VALUES_FILE)

    @cached_property
    def features(self) -> np.ndarray:
        """The finite matrix for the geometry: float32, or float64 where that would lose the differences."""
        return np.load(self.features_path, mmap_mode="r")

    @cached_property
    def inner(self) -> np.ndarray | None:
        """Rows × the width of the text model's inner layer, in float16."""
        path = self.folder / INNER_FILE
        return np.load(path, mmap_mode="r") if path.exists() else None

    @cached_property
    def usable(self) -> np.ndarray | None:
        """False for rows without data, which are never asked about and stay unlabelled."""
        path = self.folder / USABLE_FILE
        return np.load(path) if path.exists() else None

    @cached_property
    def ground_truth(self) -> np.ndarray | None:
        """A class number for each pixel of a scene that came with some. 0 is none."""
        path = self.folder / GROUND_TRUTH_FILE
        return np.load(path, mmap_mode="r") if path.exists() else None

    @cached_property
    def positions(self) -> np.ndarray | None:
        """Each row's place on the file's own map. Added rows have none, so there is then no such map."""
        path = self.folder / POSITIONS_FILE
        return np.load(path) if path.exists() and not self.manifest.additions else None

    @cached_property
    def feature_names(self) -> list[str]:
        manifest = self.manifest
        if manifest.kind in ("table", "texts"):
            return [column_label(manifest.columns, position) for position in manifest.feature_columns]
        stem = "band" if manifest.kind == "scene" else "feature"
        return [f"{stem}_{number}" for number in range(1, manifest.features + 1)]

    def cell_columns(self, start: int, stop: int) -> list[Any]:
        """Rows `start` up to `stop`, as an Arrow chunked array of strings for each column."""
        if not self.manifest.columns:
            return []
        import pyarrow as pa

        starts, stop = np.load(self.folder / CELL_STARTS_FILE), min(stop, self.manifest.rows)
        first, last = np.searchsorted(starts, start, "right") - 1, np.searchsorted(starts, stop)
        # Each call maps the file afresh: threads share no reader, and an export leaves no pages resident.
        with pa.memory_map(str(self.folder / CELLS_FILE)) as file:
            batches = map(pa.ipc.open_file(file).get_batch, range(first, last))
            return pa.Table.from_batches(batches).slice(start - starts[first], stop - start).columns

    def cells(self, start: int, stop: int) -> list[list[str]]:
        """Rows `start` up to `stop` of a table, as typed. Each row of an array or scene has no cells."""
        start, stop = max(start, 0), min(stop, self.manifest.rows)
        if not self.manifest.columns or start >= stop:
            return [[] for _ in range(start, stop)]
        columns = (column.to_pylist() for column in self.cell_columns(start, stop))
        return [list(row) for row in zip(*columns, strict=True)]


def draw_sample(count: int) -> np.ndarray | None:
    """Ascending numbers below `count`, the same every time. None if `count` is too small to need a sample.

    One is drawn from each stretch, since files are often sorted by class, or take the classes in turn.
    """
    if count < FEWEST_IN_ALL:
        return None
    size = min(max(count // ONE_IN, FEWEST), MOST)
    bounds = np.arange(size + 1) * count // size
    return np.random.default_rng(0).integers(bounds[:-1], bounds[1:])


def save_sample(folder: Path, rows: np.ndarray) -> None:
    np.save(folder / SAMPLE_FILE, rows)


def stored_sample(folder: Path) -> np.ndarray | None:
    """None if all rows have their features."""
    path = folder / SAMPLE_FILE
    return np.load(path) if path.exists() else None
