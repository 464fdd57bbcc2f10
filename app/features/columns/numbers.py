"""Parses columns of numbers and of lists of numbers, with decimal points or decimal commas."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.features.extraction import Extraction
from app.phrases import quote
from app.readers.spellings import BLANKS, FULL_WIDTH, GROUP_MARKS, MISSING, TIDYING, number_pattern

OTHER_MARK = {".": ",", ",": "."}
NO_CELL = pa.nulls(1, pa.string())[0]  # `pa.scalar` would load pandas along with this module


ITEM = r"(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|null|none|-?inf(?:inity)?)"
LIST = rf"(?i)^\s*\[\s*{ITEM}(?:[,\s]+{ITEM})*\s*\]\s*$"


@dataclass
class Parsed:
    numbers: np.ndarray  # NaN where a cell is missing or is no number.
    unreadable: np.ndarray  # The positions of cells that are neither missing nor numbers.


@dataclass
class DecimalEvidence:
    """The evidence in a column's cells for a decimal point or a decimal comma."""

    points: int  # Cells that are numbers only if the mark is a point.
    commas: int
    ambiguous: str | None = None  # A cell such as 1,234, which is a different number under each mark.

    @property
    def decimal(self) -> Literal[".", ","] | None:
        if not self.points and not self.commas:
            return None
        return "." if self.points >= self.commas else ","


def decimal_evidence(cells: pa.Array) -> DecimalEvidence:
    if not pc.any(pc.match_substring_regex(cells, "[.,．，]")).as_py():
        return DecimalEvidence(0, 0)
    if _cast(cells) is None:
        tidy = _tidy(without_missing(cells))
    else:
        tidy = pc.ascii_lower(pc.ascii_ltrim(cells, "+"))
    point, comma = _matches(tidy, number_pattern(".")), _matches(tidy, number_pattern(","))
    ambiguous = np.flatnonzero(point & comma & _matches(tidy, "[.,]"))
    example = cells[int(ambiguous[0])].as_py() if len(ambiguous) else None
    return DecimalEvidence(int((point & ~comma).sum()), int((comma & ~point).sum()), example)


def parse(cells: pa.Array, decimal: str) -> Parsed:
    """The cells as numbers.

    The cheapest ways of parsing are tried first, since nearly every column is plain.
    """
    numbers = _plain(cells, decimal)
    if numbers is None:
        cells = without_missing(cells)
        numbers = _plain(cells, decimal)
    if numbers is not None:
        return Parsed(numbers, np.empty(0, np.intp))

    tidy = _tidy(cells)
    numbers = _spelled(tidy, decimal)
    unreadable = np.isnan(numbers) & tidy.is_valid().to_numpy(zero_copy_only=False)
    if unreadable.any():
        # A cell such as 2,5 among decimal points can mean only one thing.
        numbers[unreadable] = _spelled(tidy.filter(unreadable), OTHER_MARK[decimal])
    numbers[_matches(cells, "%")] /= 100
    return Parsed(numbers, np.flatnonzero(unreadable & np.isnan(numbers)))


def _plain(cells: pa.Array, decimal: str) -> np.ndarray | None:
    if decimal == ",":
        if pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        cells = pc.replace_substring(cells, ",", ".")
    return _cast(cells)


def _cast(cells: pa.Array) -> np.ndarray | None:
    try:
        # A failing cast builds a message for every bad cell, so a few go first.
        pc.cast(cells[:32], pa.float64())
        return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _spelled(tidy: pa.Array, decimal: str) -> np.ndarray:
    cells = pc.if_else(_matches(tidy, number_pattern(decimal)), tidy, NO_CELL)
    cells = pc.replace_substring_regex(cells, f"[{OTHER_MARK[decimal]}]|{GROUP_MARKS}", "")
    numbers = pc.cast(pc.replace_substring(cells, ",", "."), pa.float64())
    return numbers.to_numpy(zero_copy_only=False, writable=True)


def without_missing(cells: pa.Array) -> pa.Array:
    if _matches(cells, "[０-９]").any():
        for wide, narrow in FULL_WIDTH.items():
            cells = pc.replace_substring(cells, wide, narrow)
    cells = pc.ascii_lower(pc.utf8_trim(cells, BLANKS))
    return pc.if_else(pc.is_in(cells, _missing_cells()), NO_CELL, cells)


@cache
def _missing_cells() -> pa.Array:
    return pa.array(sorted(MISSING))


def _tidy(cells: pa.Array) -> pa.Array:
    if _matches(cells, "[^0-9.,e-]|-$").any():
        for pattern, replacement in TIDYING:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, pattern).fill_null(False).to_numpy(zero_copy_only=False)


def decide_decimals(marks: list[DecimalEvidence], extraction: Extraction) -> list[str]:
    """Each column's decimal mark: from the option, or else its own cells, or else the other columns'."""
    options = extraction.options
    if options.decimal:
        for column in marks:
            column.ambiguous = None
        return [options.decimal] * len(marks)
    whole_table = DecimalEvidence(sum(m.points for m in marks), sum(m.commas for m in marks))
    # Unquoted between other separators, 1,234 is more often a decimal than a thousand.
    has_commas = any("," in (column.ambiguous or "") for column in marks)
    usual = extraction.like.manifest.options.decimal if extraction.like else None
    options.decimal = (
        whole_table.decimal or usual or ("," if has_commas and options.separator == ";" else ".")
    )
    return [column.decimal or options.decimal for column in marks]


def warn_of_ambiguity(
    used: dict[str, tuple[DecimalEvidence, str]], marks: list[DecimalEvidence], extraction: Extraction
) -> None:
    table_marks = {column.decimal for column in marks} - {None}
    for name, (column, decimal) in used.items():
        if column.ambiguous is None:
            continue
        settled = column.decimal or len(table_marks) == 1
        conflicting = column.points and column.commas
        usual = "." in column.ambiguous and decimal == "." and extraction.options.separator != ";"
        if (conflicting or not settled) and not usual:
            number = parse(pa.array([column.ambiguous]), decimal).numbers[0]
            extraction.warn(
                f"In the column {quote(name)}, {quote(column.ambiguous)} was read as {number:g}, but its "
                "mark could be for decimals or for thousands. If that is wrong, set the option “decimal”."
            )
            return


def list_lengths(cells: pa.Array) -> np.ndarray:
    """0 where a cell is no list of numbers."""
    return pc.list_value_length(_split(cells)).fill_null(0).to_numpy()


def parse_lists(cells: pa.Array, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The matrix, with NaN in the rows that are not lists of `width` numbers; and each cell's length."""
    lists = _split(cells)
    lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
    matrix = np.full((len(cells), width), np.nan)
    if (fitting := lengths == width).any():
        matrix[fitting] = parse(lists.filter(fitting).flatten(), ".").numbers.reshape(-1, width)
    return matrix, lengths


def _split(cells: pa.Array) -> pa.Array:
    cells = pc.if_else(pc.match_substring_regex(cells, LIST), cells, pa.scalar(None, cells.type))
    return pc.ascii_split_whitespace(pc.ascii_trim(pc.replace_substring(cells, ",", " "), "[] \t\r\n"))
