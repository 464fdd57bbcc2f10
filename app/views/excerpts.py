"""A row in Explore's list: enough of it to judge it, with the words that were found marked."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from app.store.rows import Rows, column_label
from app.views.kinds import preview_of
from app.views.kinds.base import Preview

TEXT_CHARACTERS, CELL_CHARACTERS = 320, 60
MOST_CELLS = 14


class Span(NamedTuple):
    text: str
    marked: bool


Cell = tuple[str, list[Span]]  # column and text


@dataclass(frozen=True)
class Excerpt:
    preview: Preview | None
    texts: list[list[Span]]
    cells: list[Cell]


def excerpt_of(rows: Rows, row: int, marker: re.Pattern[str], columns: Collection[int] = ()) -> Excerpt:
    """The parts of a row to list. `columns` are those that the filter names, which are always shown."""
    manifest = rows.manifest
    preview = None if manifest.shown_as in ("table", "texts") else preview_of(rows, row)
    if not manifest.columns:
        return Excerpt(preview, [], _facts(rows, row, columns))
    texts: list[list[Span]] = []
    matching: list[Cell] = []
    others: list[Cell] = []
    roles, numbers = dict(enumerate(manifest.roles)), set(manifest.feature_columns)
    for at, cell in enumerate(rows.cells(row, row + 1)[0]):
        role, cell = roles.get(at), cell.strip()
        if role == "embedding" or not cell or at in rows.hidden:
            continue
        most = TEXT_CHARACTERS if role == "text" else CELL_CHARACTERS
        if at in numbers:
            pieces = [Span(cell[:most], bool(marker.fullmatch(cell)))]
        else:
            pieces = marked(cell, marker, most)
        if role == "text":
            texts.append(pieces)
        else:
            wanted = role == "id" or at in columns or any(piece.marked for piece in pieces)
            (matching if wanted else others).append((column_label(manifest.columns, at), pieces))
    # Only a table needs other cells to be judged by, though a file shows its name.
    wanted_cells = MOST_CELLS if manifest.shown_as == "table" else int(manifest.traits.rows_are_files)
    return Excerpt(preview, texts, matching[:MOST_CELLS] + others[: max(wanted_cells - len(matching), 0)])


def _facts(rows: Rows, row: int, features: Collection[int]) -> list[Cell]:
    facts = []
    if shape := rows.manifest.scene_shape:
        y, x = divmod(row, shape[1])
        facts += [("x", [Span(str(x), False)]), ("y", [Span(str(y), False)])]
    for feature in features:
        facts.append((rows.feature_names[feature], [Span(f"{rows.values[row, feature]:g}", False)]))
    return facts


def marked(text: str, marker: re.Pattern[str], most: int) -> list[Span]:
    """About `most` characters around the first match. The template escapes each piece."""
    first = marker.search(text)
    start = first.start() - most // 4 if first and first.end() > most else 0
    if first and start > 0:
        start = text.find(" ", start, first.start()) + 1 or start
    start = max(start, 0)
    stop = max(start + most, first.end() if first else 0)
    pieces, at = [Span("…" if start else "", False)], start
    for match in marker.finditer(text, start, stop):
        pieces += [Span(text[at : match.start()], False), Span(match[0], True)]
        at = match.end()
    pieces.append(Span(text[at:stop] + ("…" if stop < len(text) else ""), False))
    return [piece for piece in pieces if piece.text]
