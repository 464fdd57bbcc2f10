"""A table's column or an array's feature: its values, and the rows whose value meets a condition."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.errors import Invalid
from app.features.columns import dates, numbers
from app.phrases import quote
from app.services.search.scan import holding
from app.services.search.words import Words
from app.store.rows import Rows, column_label
from land_core.numerics.arrays import Flags, Floats, Ints

JUDGED = 1000  # cells, by which to tell whether a column that LAND does not compare holds numbers
DAY = 86_400  # seconds
_COMPARISON = re.compile(r"([<>]=?|[=≤≥]?)\s*(.+)", re.S)
_RANGE = re.compile(r"(.+?)(?:\.\.|(?<![a-z])to(?![a-z]))(.+)", re.I | re.S)
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "": operator.eq, "=": operator.eq, "<": operator.lt, ">": operator.gt,
    "<=": operator.le, ">=": operator.ge, "≤": operator.le, "≥": operator.ge,
}  # fmt: skip


def column_names(rows: Rows) -> dict[int, str]:
    """What can be searched, by position: a table's columns, or else the features."""
    columns, roles = rows.manifest.columns, rows.manifest.roles
    if not columns:
        return dict(enumerate(rows.feature_names))
    searched = (at for at in range(len(columns)) if roles[at : at + 1] != ["embedding"])
    return {at: column_label(columns, at) for at in searched if at not in rows.hidden}


def column_named(rows: Rows, name: str, purpose: str = "to search") -> "Column":
    for position, known in column_names(rows).items():
        if known == name.strip():
            return Column(rows, position)
    if any(column_label(rows.manifest.columns, at) == name.strip() for at in rows.hidden):
        raise Invalid(f"The column {quote(name)} is hidden, as it would give labels away.")
    raise Invalid(f"There is no column {quote(name, 100)} {purpose}.")


@dataclass(frozen=True)
class Column:
    rows: Rows
    position: int

    @property
    def role(self) -> str:
        roles = self.rows.manifest.roles
        return roles[self.position] if self.position < len(roles) else ""

    @property
    def is_category(self) -> bool:
        return self.role in ("category", "label")

    @property
    def feature(self) -> int | None:
        """Where its numbers are among the rows' values, if they are."""
        manifest = self.rows.manifest
        if not manifest.columns:
            return self.position
        listed = manifest.feature_columns
        return listed.index(self.position) if self.position in listed else None

    @cached_property
    def cells(self) -> pa.ChunkedArray:
        return pc.utf8_trim_whitespace(self.rows.cell_columns(0, self.rows.manifest.rows)[self.position])

    @cached_property
    def numbers(self) -> Floats | None:
        """NaN where a cell is missing, and None for a column of words. Dates are whole days, in seconds."""
        if self.feature is not None:
            return np.asarray(self.rows.values[:, self.feature])
        if self.role == "date":
            return np.concatenate([self._days(chunk) for chunk in self.cells.chunks])
        if self.role == "text":
            return None
        sample = numbers.parse(self._sample, self._decimal)
        if len(sample.unreadable) or np.isnan(sample.numbers).all():
            return None
        return np.concatenate([numbers.parse(chunk, self._decimal).numbers for chunk in self.cells.chunks])

    def matching(self, typed: str) -> Flags:
        """Numbers and dates are compared. Words match a whole category if they can, and else any part."""
        compares = self.feature is not None or typed[0] in "<>≤≥" or _RANGE.fullmatch(typed)
        # IDs are matched as text, since long ones that differ can be equal as floats.
        if (compares or self.role != "id") and self.numbers is not None:
            try:
                return self.compared(typed)
            except Invalid:
                if compares:
                    raise
        # “male” must not find “female”.
        equal = pc.equal(pc.utf8_lower(self.cells), pc.utf8_lower(typed.removeprefix("=").strip())).to_numpy()
        if typed[0] == "=" or (self.role != "text" and equal.any()):
            return equal
        return holding([self.cells], Words.of(typed))

    def compared(self, typed: str) -> Flags:
        """The rows whose value is `40`, `>40`, `<=40` or within `30..40`."""
        values: Any = self.numbers
        with np.errstate(over="ignore"):
            if span := _RANGE.fullmatch(typed):
                low, high = sorted(map(self._number, span.groups()))
                return (values >= low) & (values <= high)
            sign, number = one.groups() if (one := _COMPARISON.fullmatch(typed)) else ("", "")
            return _COMPARISONS[sign](values, self._number(number))

    def categories(self, rows: Ints | slice, most: int) -> tuple[list[str], Ints]:
        """The commonest values of `rows`, and each row's place in them: `most` if none, -1 if blank."""
        if self.rows.manifest.columns:
            cells = self.cells if isinstance(rows, slice) else self.cells.take(rows)
        else:
            cells = pa.chunked_array([[self.text(value) for value in self.rows.values[rows, self.position]]])
        counts = pc.value_counts(cells.filter(pc.not_equal(cells, "")))
        names = counts.field("values").take(
            np.argsort(-counts.field("counts").to_numpy(), kind="stable")[:most]
        )
        places = pc.index_in(cells, names).fill_null(most).to_numpy()
        return names.to_pylist(), np.where(pc.equal(cells, "").to_numpy(), -1, places)

    def text(self, number: float) -> str:
        if self.role == "date":
            return (datetime.fromtimestamp(0, UTC) + timedelta(seconds=number)).date().isoformat()
        return "" if np.isnan(number) else f"{number:,.0f}" if 1e4 <= abs(number) < 1e15 else f"{number:.4g}"

    def _number(self, typed: str) -> float:
        """Read as the file's cells were: `10,000` is ten thousand unless they have decimal commas."""
        cell = pa.array([typed.strip()], pa.string())
        number = (self._days(cell) if self.role == "date" else numbers.parse(cell, self._decimal).numbers)[0]
        if np.isnan(number):
            name = quote(column_names(self.rows)[self.position])
            if self.role == "date":
                raise Invalid(f"{name} holds dates. Search it for a day, such as 2024-03-31 or >2024-03-31.")
            raise Invalid(f"{name} holds numbers. Search it for a value such as 40, >40, <=40 or 30..40.")
        return float(number)

    def _days(self, cells: pa.Array) -> Floats:
        return dates.parse_dates(cells, self._day_first) // DAY * DAY

    @cached_property
    def _day_first(self) -> bool:
        shown = dates.find_day_first(self._sample)[0]
        return (self.rows.manifest.options.day_first if shown is None else shown) is not False

    @cached_property
    def _sample(self) -> pa.Array:
        return self.cells[:: 1 + len(self.cells) // JUDGED].combine_chunks()

    @property
    def _decimal(self) -> str:
        return self.rows.manifest.options.decimal or "."
