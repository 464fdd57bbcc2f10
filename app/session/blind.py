"""Rows without the labels that came with them, which would sway whoever answers."""

from typing import Any

from app.features.columns.names import EXPORTED_NAME
from app.readers.references.fields import fields_of
from app.store.rows import Rows, column_label

HIDDEN = "(hidden)"


class BlindRows(Rows):
    """Rows as an audit shows them, and as a session with a reference always does.

    Every column of labels is hidden, since one is often another's twin, as `label` is of `label_name`.
    So are the columns that are `also` named.
    """

    def __init__(self, rows: Rows, *also: str | None) -> None:
        vars(self).update(vars(rows))  # shares what is already mapped
        columns = rows.manifest.columns
        named = (
            at
            for at, name in enumerate(columns)
            if EXPORTED_NAME.fullmatch(name) or column_label(columns, at) in also
        )
        self.hidden = rows.hidden.union(rows.manifest.label_columns, named)
        if self.hidden and (path := rows.manifest.path_column) is not None:
            self.hidden |= {path}  # a file's path names its folder, which is often its class
        if self.hidden and (notes := fields_of(rows.manifest).get("notes")) is not None:
            self.hidden |= {notes}  # Rayyan writes its votes there

    def cell_columns(self, start: int, stop: int) -> list[Any]:
        """Hidden columns are blank, so that no search or filter finds rows by them."""
        import pyarrow as pa

        return [
            pa.chunked_array([pa.repeat("", len(column))]) if at in self.hidden else column
            for at, column in enumerate(super().cell_columns(start, stop))
        ]

    def cells(self, start: int, stop: int) -> list[list[str]]:
        rows = super().cells(start, stop)
        return [[HIDDEN if at in self.hidden else cell for at, cell in enumerate(row)] for row in rows]


def without_reference(rows: Rows, reference: str | None) -> Rows:
    return BlindRows(rows, reference) if reference else rows
