"""Many rows of a table side by side: the columns picked, and the order of each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from app.errors import Invalid
from app.options.reading import COMPARED_ROLES
from app.phrases import shortened
from app.services.search.columns import Column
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


def columns_of(
    rows: Rows, picked: Sequence[int], default_count: int, also: Sequence[int] = ()
) -> Columns | None:
    """The columns to show, or None if the rows are no table. By default, the first that LAND compares.

    Those of `also` come first, whether or not they were picked.
    """
    manifest = rows.manifest
    if manifest.shown_as != "table":
        return None
    _check(rows, picked)
    everything = [at for at in range(len(manifest.columns)) if at not in rows.hidden]
    roles = dict(enumerate(manifest.roles))
    compared = [at for at in everything if roles.get(at) in COMPARED_ROLES and roles[at] != "embedding"]
    shown = sorted(set(picked) - rows.hidden)[:MOST_SHOWN] or list(compared or everything)[:default_count]
    shown = list(dict.fromkeys([*also, *shown]))
    offered = sorted({*everything[:MOST_OFFERED], *shown})
    return Columns(rows, {at: column_label(manifest.columns, at) for at in offered}, shown)


def column_order(rows: Rows, position: int, descending: bool) -> np.ndarray:
    """An ascending sort key for each row. Words sort by the alphabet, and blank cells come last."""
    _check(rows, [position])
    column = Column(rows, position)
    if (keys := column.numbers) is None:
        ranks = pc.rank(pc.utf8_lower(column.cells), tiebreaker="dense")
        keys = np.where(np.asarray(pc.equal(column.cells, "")), np.nan, np.asarray(ranks, float))
    return np.where(np.isnan(keys), np.inf, -keys if descending else keys)


def _check(rows: Rows, positions: Sequence[int]) -> None:
    for position in positions:
        if rows.manifest.kind != "table" or not 0 <= position < len(rows.manifest.columns):
            raise Invalid(f"This dataset has no column {position} to show or sort by.")
