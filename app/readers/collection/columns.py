"""The columns that describe a set of files, and which of them hold existing labels."""

import re
from collections.abc import Sequence

from app.options.reading import Role
from app.readers.collection.entries import Entry
from app.readers.collection.folders import SPLIT, folder_columns
from app.readers.collection.inner import Columns, add_column
from app.readers.collection.lists import listed_columns
from app.readers.reading import Reading

LABEL_WORD = re.compile(r"(?i)label|class|categor|target|truth")
MOST_CLASSES = 200
TICKS = {"1": True, "1.0": True, "true": True, "0": False, "0.0": False, "false": False, "": False}


def describe_files(
    names: list[str], lists: Sequence[Entry], noun: str, reading: Reading, own: Columns | None = None
) -> tuple[Columns, dict[str, Role]]:
    """Each file's name, the columns `own` that it came with, those of the lists, and its folder's class."""
    folders, given = folder_columns(names, reading), dict(own or {})
    for name, cells in listed_columns(lists, names, noun, reading).items():
        if cells != folders.get(name):
            add_column(given, name, cells)
    columns, labels = {"file": names}, [*folders]
    given |= _from_ticks(given)
    likely = _label_columns(given)
    for name, cells in given.items():
        add_column(columns, f"listed_{name}" if name in (*folders, "file") else name, cells)
        if name in likely:
            labels.append(next(reversed(columns)))
    columns |= folders
    roles: dict[str, Role] = {name: "label" if name in labels else "ignored" for name in columns}
    return columns, roles | {"file": "id"}


def _from_ticks(columns: Columns) -> Columns:
    """A column of ones and zeros for each class, as one column of labels."""
    if any(map(LABEL_WORD.search, columns)):
        return {}
    ticks = {
        name: [TICKS[cell.strip().lower()] for cell in cells]
        for name, cells in columns.items()
        if all(cell.strip().lower() in TICKS for cell in cells)
    }
    rows = list(zip(*ticks.values(), strict=True))
    if len(ticks) < 2 or any(sum(row) > 1 for row in rows):
        return {}
    classes = list(ticks)
    return {"label": [classes[row.index(True)] if True in row else "" for row in rows]}


def _label_columns(columns: Columns) -> list[str]:
    """Those that are named so; failing that, the only one, or those with a few values that repeat."""
    values = {name: [cell for cell in cells if cell.strip()] for name, cells in columns.items()}
    values = {name: cells for name, cells in values.items() if not all(map(SPLIT.fullmatch, set(cells)))}
    if named := [name for name in values if LABEL_WORD.search(name)]:
        return named
    return [
        name
        for name, cells in values.items()
        if len(set(cells)) <= MOST_CLASSES and (len(values) == 1 or 1 < len(set(cells)) <= len(cells) / 2)
    ]
