"""An uploaded file, and the kinds of source that a reader can make of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

import numpy as np

from app.options.reading import Role
from app.store.rows import SceneFacts

if TYPE_CHECKING:
    from scipy.sparse import csr_array

BLOCK_VALUES = 1 << 20
BLOCK_ROWS = 1 << 14

MAX_CLASSES = 10_000
WAVELENGTH_UNITS = {
    "nanometers": "nm",
    "nanometres": "nm",
    "micrometers": "µm",
    "micrometres": "µm",
    "microns": "µm",
}
WAVELENGTH_UNITS |= {"nm": "nm", "um": "µm", "wavenumber": "cm⁻¹", "unknown": "", "index": ""}


@dataclass
class Upload:
    name: str  # The user's file name: a hint of the format and text for messages, never a path.
    path: Path


@dataclass
class ArraySource:
    """Numbers in any byte order and layout, usually mapped from disk."""

    array: np.ndarray


@dataclass
class TableSource:
    """A table whose cells, as typed, are already in the dataset's folder."""

    columns: list[str]
    rows: int
    column_types: list[str] = field(default_factory=list)  # For `Manifest.column_types`.
    is_texts: bool = False  # One text a line: the only column is a text, however short its cells.
    categories: set[str] = field(default_factory=set)  # The columns that the file declares as such.


@dataclass
class ImagesSource:
    """Pictures whose copies and cells (their names, then any labels) are already in the dataset's folder."""

    columns: list[str]
    rows: int
    names_sorted: bool  # Whether the rows are in the order that sorted() gives their names.
    roles: list[Role]  # One for each of `columns`.


Source = ArraySource | TableSource | ImagesSource


def is_litter(name: str) -> bool:
    """Whether a file is one that macOS or Windows adds to a folder."""
    base = PurePosixPath(name).name.lower()
    return base in (".ds_store", "thumbs.db", "desktop.ini") or base.startswith("._") or "__MACOSX/" in name


@dataclass
class SparseRows:
    """Compressed rows whose indices have been checked. The first two arrays may be mapped from disk."""

    data: np.ndarray
    indices: np.ndarray
    starts: np.ndarray
    shape: tuple[int, int]


@dataclass
class MatrixSource(ArraySource):
    """A sparse or single-cell matrix, which is taken a block of rows at a time and is never dense in full."""

    array: Any  # SparseRows, or a dense matrix.
    table: TableSource | None = None  # What the file says of each row, its ID first. Already stored.
    names: list[str] = field(default_factory=list)  # Of the columns, such as genes.
    ids: list[str] = field(default_factory=list)  # Other names for them, which a later file may use.
    kept: np.ndarray | None = None  # The columns to use, if not all. The names are those of these.
    variable: str = ""  # Its name in a file that holds several.
    expression: "MatrixSource | None" = None  # The genes to show, if this matrix is scaled or has none.
    positions: np.ndarray | None = None  # Rows × 2: the file's own map.

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.array.shape
        return rows, columns if self.kept is None else len(self.kept)

    def blocks(self) -> Iterator["csr_array"]:
        """Copies of the rows, in order and as float64."""
        from scipy.sparse import csr_array

        matrix, (rows, width), start = self.array, self.array.shape, 0
        while start < rows:
            if isinstance(matrix, SparseRows):
                fitting = np.searchsorted(matrix.starts, matrix.starts[start] + BLOCK_VALUES, "right") - 1
                stop = min(max(int(fitting), start + 1), start + BLOCK_ROWS)
                starts = matrix.starts[start : stop + 1]
                span = slice(starts[0], starts[-1])
                parts = np.array(matrix.data[span], np.float64), np.array(matrix.indices[span], np.int64)
                block = csr_array((*parts, starts - starts[0]), (stop - start, width))
                block.sum_duplicates()
                block.eliminate_zeros()
            else:
                stop = start + min(max(1, BLOCK_VALUES // width), BLOCK_ROWS)
                block = csr_array(np.array(matrix[start:stop], np.float64))
            yield block if self.kept is None else block[:, self.kept]
            start = stop


@dataclass
class SceneSource(ArraySource):
    """An array of height × width × bands, with what its file says about it."""

    facts: SceneFacts = field(default_factory=SceneFacts)
    no_data: float | None = None
    visible: np.ndarray | None = None  # Height × width, from a mask or an alpha band.
    class_names: list[str] = field(
        default_factory=list
    )  # By value, for `truth` or a file that is a map of classes.
    truth: np.ndarray | None = None  # Height × width, from another variable of the file.

    def as_classes(self) -> np.ndarray:
        """The first band, with 0 where there is no data."""
        classes = np.array(self.array[..., 0])
        if self.no_data is not None:
            classes[classes == self.no_data] = 0
        return classes if self.visible is None else classes * self.visible


def is_class_map(array: np.ndarray) -> bool:
    """Whether the array could be a ground truth: it holds whole numbers, and not too many distinct ones."""
    if array.dtype.kind not in "biuf":
        return False
    values = np.unique(array)
    values = values[np.isfinite(values)].astype(np.float64)
    return bool((values == values.round()).all()) and 0 < (values > 0).sum() <= MAX_CLASSES
