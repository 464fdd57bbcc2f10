"""A table's row: its cells, as typed, each number against the rest of its column."""

from dataclasses import dataclass
from typing import NamedTuple

from app.options.reading import COMPARED_ROLES
from app.store.rows import Rows, column_label
from app.views.base import Preview, View
from app.views.standing import Standing, Standings

MAX_NUMBERS = 200
MAX_TEXTS = 200
PREVIEW_CELLS = 3
PREVIEW_CHARACTERS = 80


class Cell(NamedTuple):
    position: int
    column: str
    text: str
    is_compared: bool


@dataclass(frozen=True)
class Record(View):
    template = "views/table.html"
    longest = 5000  # characters of a cell

    texts: list[Cell]  # the columns that are not numbers, in the file's order
    numbers: list[tuple[Cell, Standing]]  # the most unusual first
    columns: int

    @property
    def is_cut(self) -> bool:
        return any(len(cell.text) > self.longest for cell in self.texts)


def show_record(rows: Rows, row: int) -> Record:
    standings = Standings(rows.folder, rows.values[row])
    features = standings.order()[:MAX_NUMBERS].tolist()
    texts, numbers = _cells(rows, row, features)
    ranked = [(cell, standings.of(feature)) for cell, feature in zip(numbers, features, strict=True)]
    return Record(texts, ranked, len(rows.manifest.columns))


def preview_record(rows: Rows, row: int) -> Preview:
    """The longest text of several words, if there is one, then the most unusual numbers, then categories."""
    features = Standings(rows.folder, rows.values[row]).order()[:PREVIEW_CELLS].tolist()
    texts, numbers = _cells(rows, row, features)
    phrases = sorted(
        (cell for cell in texts if " " in cell.text.strip() and cell.text[0] != "["),
        key=lambda cell: -len(cell.text),
    )
    others = [cell for cell in texts if cell.is_compared and cell not in phrases[:1]]
    cells = (phrases[:1] + numbers + others)[:PREVIEW_CELLS]
    return Preview(row, cells=tuple((cell.column, cell.text[:PREVIEW_CHARACTERS]) for cell in cells))


def _cells(rows: Rows, row: int, features: list[int]) -> tuple[list[Cell], list[Cell]]:
    """The cells that are not features, and those of `features`."""
    columns, used = rows.manifest.columns, rows.manifest.feature_columns
    others = sorted(set(range(len(columns))).difference(used))[:MAX_TEXTS]
    positions = others + [used[feature] for feature in features]
    compared = {at for at, role in enumerate(rows.manifest.roles) if role in COMPARED_ROLES}
    texts = rows.cells(row, row + 1)[0]
    cells = [
        Cell(at, column_label(columns, at), _shown(rows, at, texts[at]), at in compared) for at in positions
    ]
    return cells[: len(others)], cells[len(others) :]


def _shown(rows: Rows, position: int, text: str) -> str:
    """Nobody reads an embedding to its end."""
    is_list = rows.manifest.roles[position : position + 1] == ["embedding"]
    return text[:PREVIEW_CHARACTERS] + "…" if is_list and len(text) > PREVIEW_CHARACTERS else text
