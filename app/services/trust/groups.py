"""Divides the rows into groups by a column: by its values, by ranges of a number, or by periods of time."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.errors import Invalid
from app.features.columns.dates import are_dates
from app.phrases import quote
from app.services.labelling.imports import natural_order
from app.services.search.columns import DAY, Column, column_named, column_names
from app.store.rows import Rows
from land_core.numerics.arrays import Floats, Ints

MOST_VALUES, MOST_PERIODS, MOST_NUMBERS, RANGES = 60, 24, 12, 5
DATES_JUDGED = 10_000
OTHERS, BLANK = "All other values", ""
NO_GROUPS = ("text", "id", "embedding", "list")  # roles


class Group(NamedTuple):
    value: str
    start: date | None = None  # of a period


@dataclass(frozen=True, eq=False)
class Grouping:
    column: str
    groups: list[Group]
    codes: Ints  # each row's position in `groups`


class Period(NamedTuple):
    first_day: Callable[[np.ndarray], np.ndarray]  # of each day's period
    name: Callable[[date], str]


class IgnoredDates(Column):
    """Dates that the model was told to leave out."""

    role = "date"


def _in_steps(unit: str, step: int = 1, shift: int = 0) -> Callable[[np.ndarray], np.ndarray]:
    def first_day(days: np.ndarray) -> np.ndarray:
        count = days.astype(f"datetime64[{unit}]").astype(np.int64) + shift
        return (count // step * step - shift).astype(f"datetime64[{unit}]").astype("datetime64[D]")

    return first_day


PERIODS = (
    Period(_in_steps("D"), date.isoformat),
    Period(_in_steps("D", 7, 3), lambda day: "{}-W{:02}".format(*day.isocalendar())),  # from Monday
    Period(_in_steps("M"), lambda day: day.isoformat()[:7]),
    Period(_in_steps("M", 3), lambda day: f"{day.year}-Q{(day.month + 2) // 3}"),
    Period(_in_steps("Y"), lambda day: str(day.year)),
    Period(_in_steps("Y", 10, 1970), lambda day: f"{day.year}s"),
    Period(_in_steps("Y", 100, 1970), lambda day: f"{day.year} to {day.year + 99}"),
)
FIRST_DAY, LAST_DAY = np.array(["0100-01-01", "9999-12-31"], "datetime64[D]").astype(np.int64)


def group_columns(rows: Rows) -> list[str]:
    """The columns that a page offers."""
    named = column_names(rows) if rows.manifest.columns else {}
    return list(dict.fromkeys(name for at, name in named.items() if Column(rows, at).role not in NO_GROUPS))


def grouping(rows: Rows, name: str) -> Grouping:
    """Blank cells make a last group, as do those that are no number or no date in a column of such."""
    name = name.strip()
    column = column_named(rows, name, "to group by")
    if column.role == "ignored" and are_dates(column.cells[:DATES_JUDGED].combine_chunks()):
        column = IgnoredDates(rows, column.position)
    numbers = None if column.is_category else column.numbers
    is_date = numbers is not None and column.role == "date"
    if numbers is None:
        groups, codes = _by_value(column, name)
    elif len(np.unique(numbers[np.isfinite(numbers)])) <= (MOST_PERIODS if is_date else MOST_NUMBERS):
        groups, codes = _by_number(column, numbers, is_date)
    else:
        groups, codes = _by_period(numbers) if is_date else _by_range(numbers)
    if (blank := codes < 0).any():
        groups, codes = [*groups, Group(BLANK)], np.where(blank, len(groups), codes)
    return Grouping(name, groups, codes.astype(np.intp))


def _by_value(column: Column, name: str) -> tuple[list[Group], Ints]:
    values, codes = column.categories(slice(None), MOST_VALUES)
    others = np.count_nonzero(codes == MOST_VALUES)
    if 2 * others > np.count_nonzero(codes >= 0):
        raise Invalid(
            f"The column {quote(name)} has too many different values to make groups: "
            f"its {MOST_VALUES} commonest are on fewer than half of its rows."
        )
    order = sorted(range(len(values)), key=lambda at: natural_order(values[at]))
    groups = [Group(values[at]) for at in order] + [Group(OTHERS)] * bool(others)
    return groups, np.array([*np.argsort(order), len(values), -1])[codes]


def _by_number(column: Column, numbers: Floats, is_date: bool) -> tuple[list[Group], Ints]:
    """A group for each, named as in the file. A date with a time of day is named by the day alone."""
    days = _days(numbers) if is_date else numbers
    known = np.flatnonzero(np.isfinite(days))
    values, firsts, places = np.unique(days[known], return_index=True, return_inverse=True)
    codes = np.full(len(numbers), -1)
    codes[known] = places
    if not column.rows.manifest.columns:
        return [Group(str(value)) for value in values], codes
    typed = column.cells.take(known[firsts]).to_pylist()
    if not is_date:
        return [Group(text) for text in typed], codes
    starts = values.tolist()
    return [
        Group(str(day) if ":" in text else text, day) for text, day in zip(typed, starts, strict=True)
    ], codes


def _days(seconds: Floats) -> np.ndarray:
    days = seconds // DAY
    known = (days >= FIRST_DAY) & (days <= LAST_DAY)
    return np.where(known, np.where(known, days, 0).astype("datetime64[D]"), np.datetime64("NaT"))


def _by_period(seconds: Floats) -> tuple[list[Group], Ints]:
    """The shortest periods of which there are not too many. Those without a row are left out."""
    days = _days(seconds)
    known = np.isfinite(days)
    distinct, places = np.unique(days[known], return_inverse=True)
    for period in PERIODS:
        starts, periods = np.unique(period.first_day(distinct), return_inverse=True)
        if len(starts) <= MOST_PERIODS:
            break
    codes = np.full(len(days), -1)
    codes[known] = periods[places]
    return [Group(period.name(start), start) for start in starts.tolist()], codes


def _by_range(numbers: Floats) -> tuple[list[Group], Ints]:
    """Ranges with about as many rows each, whose ends are round numbers."""
    known = np.isfinite(numbers)
    values = numbers[known].astype(np.float64)
    least = values.min()
    if np.mean(values == least) > 1 / RANGES:  # The least value, such as 0, then has a range to itself.
        cuts = np.quantile(values[values > least], np.arange(RANGES - 1) / (RANGES - 1), method="lower")
    else:
        cuts = np.quantile(values, np.arange(1, RANGES) / RANGES, method="lower")
    cuts = np.unique(cuts[cuts > least])
    gaps = np.diff([least, *cuts, np.inf])
    rooms = np.minimum(gaps[:-1], gaps[1:])
    # Rounded down by less than the gap to the next lower end, so that they stay in order.
    digits = (-np.floor(np.log10(rooms / 2))).clip(-300, 300).astype(int).tolist()
    ends = [
        round(float(np.floor(cut * 10.0**d + 1e-3) / 10.0**d), d) for cut, d in zip(cuts, digits, strict=True)
    ]
    texts = [f"{end:,.0f}" if end.is_integer() and abs(end) < 1e15 else f"{end:,}" for end in ends]
    between = (f"{low} to under {high}" for low, high in pairwise(texts))
    names = [f"under {texts[0]}", *between, f"{texts[-1]} or more"]
    codes = np.searchsorted(np.array(ends, numbers.dtype), numbers, "right")
    return [Group(name) for name in names], np.where(known, codes, -1)
