"""A table's row: its cells, as typed, under their column names."""

from dataclasses import dataclass
from typing import NamedTuple

from app.rows import Rows, column_label
from app.views.base import Preview, View

MAX_CELLS = 1000


class Cell(NamedTuple):
    column: str
    text: str
    is_feature: bool


@dataclass(frozen=True)
class Record(View):
    template = "views/table.html"

    cells: list[Cell]
    columns: int


def show_record(rows: Rows, row: int) -> Record:
    columns, features = rows.manifest.columns, set(rows.manifest.feature_columns)
    texts = rows.cells(row, row + 1)[0][:MAX_CELLS]
    cells = [Cell(column_label(columns, at), text, at in features) for at, text in enumerate(texts)]
    return Record(cells, len(columns))


def preview_record(rows: Rows, row: int) -> Preview:
    return Preview(
        row, cells=tuple((cell.column, cell.text[:80]) for cell in show_record(rows, row).cells[:3])
    )
