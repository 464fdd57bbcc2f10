"""Turns columns of typed dates into seconds since 1970."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.features.numbers import without_missing

MONTHS = pa.array(["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"])
WEEKDAY = r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
TIME = (
    r"(?:(?:t|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?)?$"
)
DAY, MONTH, YEAR = r"(?P<day>\d\d?)", r"(?P<month>\d\d?)", r"(?P<year>\d{4}|\d\d)"
NAMED_MONTH, ORDINAL = r"(?P<month>[a-z]{3})[a-z]*\.?", r"(?:st|nd|rd|th|\.)?"
SPELLINGS = [
    rf"(?P<year>\d{{4}})[-/.]{MONTH}[-/.]{DAY}",
    r"(?P<year>(?:19|20)\d\d)[-/](?P<month>\d\d)(?P<day>)",
    rf"{DAY}{ORDINAL}[ -]{NAMED_MONTH},?[ -]{YEAR}",
    rf"{NAMED_MONTH} {DAY}{ORDINAL},? {YEAR}",
]
CENTURY_TURNS = 69  # As in POSIX: 68 is 2068, and 69 is 1969.


def parse_dates(cells: pa.Array, day_first: bool) -> np.ndarray:
    """NaN where a cell is no date. `day_first` says how to read 03/04/2020."""
    cells = without_missing(cells)
    first, second = (DAY, MONTH) if day_first else (MONTH, DAY)
    seconds = np.full(len(cells), np.nan)
    for spelling in [*SPELLINGS, rf"{first}[-/.]{second}[-/.]{YEAR}"]:
        parts = pc.extract_regex(cells, WEEKDAY + spelling + TIME)
        found = parts.is_valid().to_numpy(zero_copy_only=False)
        if found.any():
            seconds[found] = _seconds(parts.drop_null(), NAMED_MONTH in spelling)
        if found.sum() + cells.null_count == len(cells):
            break
    return seconds


def find_day_first(cells: pa.Array) -> tuple[bool | None, str | None]:
    """Whether days come first, if the cells show it; and otherwise a cell that could be read both ways."""
    days, months = parse_dates(cells, True), parse_dates(cells, False)
    lead = int(np.isfinite(days).sum() - np.isfinite(months).sum())
    if lead:
        return lead > 0, None
    differing = np.flatnonzero(np.abs(days - months) > 0)
    return None, cells[int(differing[0])].as_py() if len(differing) else None


def _seconds(parts: pa.StructArray, named_month: bool) -> np.ndarray:
    def number(name: str, absent: str = "0") -> np.ndarray:
        text = parts.field(name)
        return pc.cast(pc.if_else(pc.equal(text, ""), absent, text), pa.float64()).to_numpy()

    def says(name: str, word: str) -> np.ndarray:
        return pc.equal(parts.field(name), word).to_numpy(zero_copy_only=False)

    year, day, hour = number("year"), number("day", "1"), number("hour")
    year = year + np.select([year < CENTURY_TURNS, year < 100], [2000, 1900], 0)
    if named_month:
        month = pc.index_in(parts.field("month"), MONTHS).fill_null(-1).to_numpy() + 1
    else:
        month = number("month")
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    start, end = (edge.astype("datetime64[D]").astype(np.int64) for edge in (months, months + 1))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start) & (hour <= 24)
    hour = np.where(says("half", ""), hour, hour % 12 + 12 * says("half", "pm"))
    zone = (60 * number("zone_hour") + number("zone_minute")) * np.where(says("sign", "-"), -1, 1)
    minutes = ((start + day - 1) * 24 + hour) * 60 + number("minute") - zone
    return np.where(valid, 60 * minutes + number("second"), np.nan)
