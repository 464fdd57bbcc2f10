"""An uploaded file, and the kinds of data that a reader makes of it."""

from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import numpy as np

from app.options.reading import Role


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
