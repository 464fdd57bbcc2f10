"""The names of an exported table's columns: the user's own, then those that LAND adds."""

from collections.abc import Sequence
from itertools import count

import pyarrow as pa

from app.services.state.labels import Labels
from app.services.trust.certifying import CertifiedLabels
from app.store.rows import column_label

LAND_COLUMNS = ("land_row", "land_label", "land_source", "land_confidence")
FURTHER_COLUMNS = ("land_note", "land_stamp")
CERTIFIED, UNLIKE = "land_certified", "land_unlike"


def further_columns(labels: Labels) -> tuple[str, ...]:
    """The columns that follow the usual four: text, and then any flags."""
    return (*FURTHER_COLUMNS, CERTIFIED) if isinstance(labels, CertifiedLabels) else FURTHER_COLUMNS


def added_types(labels: Labels) -> list[pa.DataType]:
    further = [pa.string() if name in FURTHER_COLUMNS else pa.bool_() for name in further_columns(labels)]
    return [pa.int64(), pa.string(), pa.string(), pa.float64(), *further]


def column_names(columns: Sequence[str], also: Sequence[str] = ()) -> list[str]:
    """Columns left by an earlier export make way for the new ones, all under one number."""
    added = (*LAND_COLUMNS, *also)
    earlier = (*added, *FURTHER_COLUMNS, CERTIFIED, UNLIKE)  # they speak of that export's labels
    taken = {name.lower() for name in columns}
    number = next(n for n in count(1) if not any(f"{name}_{n}" in taken for name in earlier))
    return [*(f"{name}_{number}" if name.lower() in earlier else name for name in columns), *added]


def distinct_names(columns: Sequence[str], also: Sequence[str] = ()) -> list[str]:
    """The same for formats that find a column by its name, which must then be neither blank nor repeated."""
    names = column_names(columns, also)
    taken, seen, repeats = set(names), set(), dict[str, int]()
    for position, name in enumerate(names):
        if name.strip() and name not in seen:
            seen.add(name)
            continue
        stem = new = name if name.strip() else column_label(names, position)
        while new in taken:
            repeats[stem] = repeats.get(stem, 1) + 1
            new = f"{stem}_{repeats[stem]}"
        names[position] = new
        taken.add(new)
    return names
