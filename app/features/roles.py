"""Decides what each of a table's columns is for. Only numbers shape the geometry."""

import re
from enum import Enum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.features.numbers import Parsed

ID_NAME = re.compile(r"(?i:(.*[ _.-])?(id|uuid)|id[ _.-].*|land_row)|.*[a-z](Id|ID)")
COUNTER_NAME = re.compile(r"(?i)#?|index|idx|key|row|no\.?|nr\.?|unnamed: ?0|row[ _]?(no|num|number|index)")
LABEL_NAME = re.compile(r"(?i)(land_)?label|class|category|target|land_confidence")
LEAST_NUMERIC_SHARE = 0.6
# With fewer rows than these, a measurement could run that way by chance.
ROWS_FOR_A_COUNTER = 8
ROWS_FOR_A_SERIAL = 30


class Role(Enum):
    NUMBER = "number"
    ID = "id"
    LABEL = "label"
    TEXT = "text"
    EMPTY = "empty"


def decide_role(name: str, position: int, cells: pa.Array, parsed: Parsed, rows: np.ndarray) -> Role:
    """`cells` and `parsed` are a sample of the column, from the ascending row numbers `rows`."""
    known = ~np.isnan(parsed.numbers)
    numbers, name = parsed.numbers[known], name.strip()
    if not len(numbers) and not len(parsed.unreadable):
        return Role.EMPTY
    if len(numbers) < LEAST_NUMERIC_SHARE * (len(numbers) + len(parsed.unreadable)):
        return Role.TEXT
    whole = bool(np.isfinite(numbers).all() and (numbers == np.round(numbers)).all())
    if LABEL_NAME.fullmatch(name) and (name.startswith("land_") or (whole and _repeats(numbers))):
        return Role.LABEL
    if whole and (ID_NAME.fullmatch(name) or _identifies(name, position, cells, numbers, rows[known])):
        return Role.ID
    return Role.NUMBER


def _repeats(numbers: np.ndarray) -> bool:
    return len(np.unique(numbers)) < len(numbers)


def _identifies(name: str, position: int, cells: pa.Array, numbers: np.ndarray, rows: np.ndarray) -> bool:
    if _repeats(numbers):
        return False
    if COUNTER_NAME.fullmatch(name) or pc.any(pc.match_substring_regex(cells, r"^\s*0[0-9]+\s*$")).as_py():
        return True
    if len(numbers) >= ROWS_FOR_A_COUNTER and (np.diff(numbers) == np.diff(rows)).all():
        return True
    # Counters after the rows were shuffled, or filtered.
    shuffled = np.ptp(numbers) <= np.ptp(rows) * 1.01
    filtered = position == 0 and (np.diff(numbers) > 0).all()
    return len(numbers) >= ROWS_FOR_A_SERIAL and bool(shuffled or filtered)
