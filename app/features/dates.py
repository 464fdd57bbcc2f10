"""Turns columns of typed dates into seconds since 1970."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.features.columns import date_spellings as spelt
from app.features.numbers import without_missing

CENTURY_TURNS = 69  # As in POSIX: 68 is 2068, and 69 is 1969.
LEAST_SHARE = 0.8
CELLS_JUDGED = 300
DATE_LIKE = r"(?s)^.{0,50}\d\d.{0,80}$"


def are_dates(cells: pa.Array, least_share: float = LEAST_SHARE) -> bool:
    cells = without_missing(cells[:: 1 + len(cells) // CELLS_JUDGED]).drop_null()
    if (pc.mean(pc.match_substring_regex(cells, DATE_LIKE)).as_py() or 0) < least_share:
        return False
    return any(np.isfinite(parse_dates(cells, first)).mean() >= least_share for first in (True, False))


def parse_dates(cells: pa.Array, day_first: bool) -> np.ndarray:
    """NaN where a cell is no date. `day_first` says how to read 03/04/2020."""
    cells = without_missing(cells)
    seconds, left = _parse(cells, day_first)
    if len(left):
        cells = pc.utf8_lower(cells.take(left))
        for pattern, replacement in spelt.REWRITINGS:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        seconds[left] = _parse(cells, day_first)[0]
    return seconds


def _parse(cells: pa.Array, day_first: bool) -> tuple[np.ndarray, np.ndarray]:
    """The seconds, and the positions of the cells that fit no spelling."""
    first, second = (spelt.DAY, spelt.MONTH) if day_first else (spelt.MONTH, spelt.DAY)
    seconds = np.full(len(cells), np.nan)
    left = np.flatnonzero(cells.is_valid().to_numpy(zero_copy_only=False))
    for spelling in [spelt.SPELLINGS[0], rf"{first}[-/.]{second}[-/.]{spelt.YEAR}", *spelt.SPELLINGS[1:]]:
        if not len(left):
            break
        parts = pc.extract_regex(cells.take(left), spelt.WEEKDAY + spelling + spelt.TIME)
        found = parts.is_valid().to_numpy(zero_copy_only=False)
        if found.any():
            seconds[left[found]] = _seconds(parts.drop_null(), spelt.NAMED_MONTH in spelling)
        left = left[~found]
    return seconds, left


def find_day_first(cells: pa.Array) -> tuple[bool | None, str | None]:
    """Whether days come first, if the cells show it; and otherwise a cell that could be read both ways."""
    days, months = parse_dates(cells, True), parse_dates(cells, False)
    lead = int(np.isfinite(days).sum() - np.isfinite(months).sum())
    if lead:
        return lead > 0, None
    differing = np.flatnonzero(np.abs(days - months) > 0)
    return None, cells[int(differing[0])].as_py() if len(differing) else None


def _month(word: str) -> int:
    word = word.lower()
    return spelt.MONTHS.get(word[:4]) or spelt.MONTHS.get(word[:3], 0)


def _seconds(parts: pa.StructArray, named_month: bool) -> np.ndarray:
    def number(name: str, absent: str = "0") -> np.ndarray:
        text = pc.replace_substring(parts.field(name), ",", ".")
        return pc.cast(pc.if_else(pc.equal(text, ""), absent, text), pa.float64()).to_numpy()

    def says(name: str, word: str) -> np.ndarray:
        return pc.equal(parts.field(name), word).to_numpy(zero_copy_only=False)

    def looked_up(name: str, meaning: Callable[[str], int]) -> np.ndarray:
        words = parts.field(name).dictionary_encode()
        return np.array([*map(meaning, words.dictionary.to_pylist())])[words.indices.to_numpy()]

    year, day, hour = number("year"), number("day", "1"), number("hour")
    year = year + np.select([year < CENTURY_TURNS, year < 100], [2000, 1900], 0)
    month = looked_up("month", _month) if named_month else number("month")
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    start, end = (edge.astype("datetime64[D]").astype(np.int64) for edge in (months, months + 1))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start) & (hour <= 24)
    hour = np.where(says("half", ""), hour, hour % 12 + 12 * says("half", "pm"))
    zone = (60 * number("zone_hour") + number("zone_minute")) * np.where(says("sign", "-"), -1, 1)
    zone = np.where(says("sign", ""), looked_up("zone", lambda name: spelt.ZONES.get(name, 0)), zone)
    minutes = ((start + day - 1) * 24 + hour) * 60 + number("minute") - zone
    return np.where(valid, 60 * minutes + number("second"), np.nan)
