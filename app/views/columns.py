"""Many rows of a table side by side: the columns picked, and the order of each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from app.errors import Invalid
from app.options.reading import COMPARED_ROLES
from app.phrases import shortened
from app.store.rows import Rows, column_label

MOST_SHOWN, MOST_OFFERED = 50, 300
CELL_CHARACTERS = 80


@dataclass(frozen=True)
class Columns:
    rows: Rows
    offered: dict[int, str]  # names by position
    shown: list[int]

    def cells(self, row: int) -> list[tuple[str, bool]]:
        """Each shown cell as typed, and whether its column holds numbers."""
        cells, numbers = self.rows.cells(row, row + 1)[0], self.numbers
        return [(shortened(cells[at], CELL_CHARACTERS), at in numbers) for at in self.shown]

    @property
    def numbers(self) -> set[int]:
        return set(self.rows.manifest.feature_columns)


def columns_of(rows: Rows, picked: Sequence[int], default_count: int) -> Columns | None:
    """The columns to show, or None if the rows are no table. By default, the first that LAND compares."""
    manifest = rows.manifest
    if manifest.shown_as != "table":
        return None
    _check(rows, picked)
    everything = range(len(manifest.columns))
    compared = [
        at for at, role in enumerate(manifest.roles) if role in COMPARED_ROLES and role != "embedding"
    ]
    shown = sorted(set(picked))[:MOST_SHOWN] or list(compared or everything)[:default_count]
    offered = sorted({*everything[:MOST_OFFERED], *shown})
    return Columns(rows, {at: column_label(manifest.columns, at) for at in offered}, shown)


def column_order(rows: Rows, position: int, descending: bool) -> np.ndarray:
    """An ascending sort key for each row. Blank cells come last in either direction."""
    _check(rows, [position])
    keys = _sort_keys(rows.folder, position)
    return np.where(np.isnan(keys), np.inf, -keys if descending else keys)


@lru_cache(maxsize=4)
def _sort_keys(folder: Path, position: int) -> np.ndarray:
    """Numbers sort by value and other cells alphabetically. Stored rows never change, so this is cached."""
    import pyarrow as pa
    import pyarrow.compute as pc

    rows = Rows(folder)
    if rows.manifest.feature_columns.count(position) == 1:
        return np.array(rows.values[:, rows.manifest.feature_columns.index(position)], float)
    cells = pc.utf8_trim_whitespace(rows.cell_columns(0, rows.manifest.rows)[position])
    blank = pc.equal(cells, "")
    try:
        keys = pc.if_else(blank, "0", cells).cast(pa.float64())
    except pa.ArrowInvalid:
        keys = pc.rank(pc.utf8_lower(cells), tiebreaker="dense")
    return np.where(np.asarray(blank), np.nan, np.asarray(keys, float))


def _check(rows: Rows, positions: Sequence[int]) -> None:
    for position in positions:
        if rows.manifest.kind != "table" or not 0 <= position < len(rows.manifest.columns):
            raise Invalid(f"This dataset has no column {position} to show or sort by.")
