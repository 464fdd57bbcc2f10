"""What every reader is given, and what it gives back."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import numpy as np

from app.errors import Invalid, TooLarge
from app.limits import Limits
from app.options import ReadOptions
from app.rows import Rows


@dataclass
class Upload:
    name: str  # The user's file name: a hint of the format and text for messages, never a path.
    path: Path


@dataclass
class Reading:
    """One file being read. Each step fills in the `options` it decides and adds its `warnings`."""

    name: str
    path: Path
    options: ReadOptions
    limits: Limits
    folder: Path
    scratch: Path
    report: Callable[[str, float], None]
    warnings: list[str] = field(default_factory=list)
    others: list[Upload] = field(default_factory=list)  # The files that belong with the main one.
    # The user's embeddings came too, and will give the geometry: extractors run no model, need write no
    # matrix, and accept a table with nothing to compare.
    own_embeddings: bool = False
    choices: dict[str, list[str]] = field(default_factory=dict)  # For `Manifest.choices`.
    formats: list[str] = field(default_factory=list)  # The readers used, the outermost first.
    like: Rows | None = None  # A stored dataset whose features these rows must get.
    executor: Executor | None = None  # Runs chunks of embedding.
    may_be_empty: bool = False  # A file of labels may have been filtered down to nothing.

    @property
    def title(self) -> str:
        """The file, as the subject of a sentence."""
        return f"The file {quote(self.name, 100)}" if self.name else "The file"

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def damaged(self, format_name: str) -> Invalid:
        return Invalid(f"{self.title} is a damaged or truncated {format_name} file. Save or copy it again.")

    def check_limit(self, limit: str, amount: int, unit: str) -> None:
        """Refuse the file if `amount` is past the field `limit` of the limits."""
        allowed = getattr(self.limits, limit)
        if amount > allowed:
            raise TooLarge(
                f"{self.title} is over the limit of {allowed:,} {unit}: it has at least {amount:,}. "
                f"Upload a part of it, or raise LAND_{limit.upper()}."
            )

    def check_size(self, rows: int, columns: int, item_bytes: int) -> None:
        self.check_limit("max_rows", rows, "rows")
        self.check_limit("max_columns", columns, "columns")
        # Narrower numbers are widened to float32 for the geometry.
        self.check_limit("max_unpacked_bytes", rows * columns * max(item_bytes, 4), "bytes once unpacked")

    def check_enough(self, rows: int) -> None:
        if rows < (1 if self.like else 2) and not self.may_be_empty:
            found = "only one row" if rows else "no rows"
            raise Invalid(f"{self.title} has {found} of data. Upload at least two rows.")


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


@dataclass
class ImagesSource:
    """Pictures whose copies and cells (file, and folder if any) are already in the dataset's folder."""

    columns: list[str]
    rows: int
    names_sorted: bool  # Whether the rows are in the order that sorted() gives their names.


Source = ArraySource | TableSource | ImagesSource


def is_litter(name: str) -> bool:
    """Whether a file is one that macOS or Windows adds to a folder."""
    base = PurePosixPath(name).name.lower()
    return base in (".ds_store", "thumbs.db", "desktop.ini") or base.startswith("._") or "__MACOSX/" in name


def quote(text: str, length: int = 40) -> str:
    """The user's text, made short and printable for a message."""
    shown = "".join(c if c.isprintable() else " " for c in text[:length]).strip()
    return f"“{shown}{'…' if len(text) > length else ''}”"


def listing(items: Sequence[str], most: int = 6) -> str:
    """`a, b and c`, cut short when there are many."""
    shown = list(items) if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def dimensions(shape: Sequence[int]) -> str:
    return " × ".join(f"{length:,}" for length in shape)
