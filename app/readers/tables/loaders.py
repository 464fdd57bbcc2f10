"""Loads the formats whose libraries take a whole file at once.

`capped.py` runs the loaders in another process, so this imports nothing of LAND's. Each yields a description
of the table, and then its rows.
"""

import datetime as dt
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any
from xml.etree import ElementTree

Cell = tuple[str, str]  # Its text, and the name of its Arrow type.
Paddings = dict[int, dict[int, int]]  # The digits that a number is shown with, by row and column.

ROWS_OF_A_TABLE = 3  # A header and two rows; a sheet with fewer is a cover or a note.
ZERO_PADDED = re.compile(r"0{2,30}")  # A format such as 00000, which shows 7 as 00007.
ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
ODS_DURATION = re.compile(r"(-?)PT(\d+)H(\d\d)M([\d.]+)S")

SPSS_START, STATA_START = dt.datetime(1582, 10, 14), dt.datetime(1960, 1, 1)
# For each format of times, what a number in it means. pyreadstat knows only the commonest formats.
TIMES: dict[str, Callable[[float], object]] = {
    r"DATETIME|YMDHMS": lambda seconds: SPSS_START + dt.timedelta(seconds=seconds),
    r"[AEJS]?DATE|QYR|MOYR|WKYR": lambda seconds: (SPSS_START + dt.timedelta(seconds=seconds)).date(),
    r"[DM]?TIME": lambda seconds: dt.timedelta(seconds=seconds),
    r"%-?t[cC]": lambda milliseconds: STATA_START + dt.timedelta(milliseconds=milliseconds),
    r"%-?t?d": lambda days: (STATA_START + dt.timedelta(days)).date(),
    r"%-?tw": lambda weeks: dt.date(1960 + int(weeks // 52), 1, 1) + dt.timedelta(weeks=weeks % 52),
    r"%-?tm": lambda months: _month(months),
    r"%-?tq": lambda quarters: _month(3 * quarters),
    r"%-?th": lambda halves: _month(6 * halves),
}


def spell(value: object, digits: int = 0) -> Cell:
    """Numbers keep every digit that the file holds, so a format's rounding loses nothing."""
    if isinstance(value, str):
        return value, "string"
    if isinstance(value, bool):
        return str(value).upper(), "bool"
    if isinstance(value, int | float):
        if not (float(value).is_integer() and abs(value) <= 2**53):
            return repr(value), "double"
        plain = str(int(value))
        shown = plain.zfill(digits + (value < 0))
        return shown, "int64" if shown == plain else "string"
    if isinstance(value, dt.datetime):
        return value.isoformat(" "), "timestamp[us]"
    if isinstance(value, dt.date):
        return value.isoformat(), "date32[day]"
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        return f"-{clock}" if value < dt.timedelta() else clock, "string"
    return str(value), "string"


def sheet_names(book: Any) -> tuple[list[str], list[str]]:
    """A calamine workbook's sheets of cells: in their own order, and with the hidden ones last."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible_first = sorted(sheets, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
    return [sheet.name for sheet in sheets], [sheet.name for sheet in visible_first]


def filled_rows(sheet: Any, padded: Paddings) -> Iterator[tuple[int, list[Cell]]]:
    """A calamine sheet's rows, numbered from 1."""
    if sheet.start is None:
        return
    left = sheet.start[1]  # Empty rows above the table are listed, but not empty columns beside it.
    for number, values in enumerate(sheet.iter_rows()):
        digits = padded.get(number, {})
        cells = [spell(value, digits.get(column, 0)) for column, value in enumerate(values, left)]
        if any(text.strip() for text, _ in cells):
            yield number + 1, cells


def merged_cells(sheet: Any) -> list[int]:
    """The first row, from 1, of each merged cell that spans several rows."""
    return [first[0] + 1 for first, last in sheet.merged_cell_ranges if last[0] > first[0]]


def load_workbook(path: str, wanted: str | None) -> Iterator[object]:
    from python_calamine import CalamineWorkbook

    with CalamineWorkbook.from_path(path) as book:
        names, likeliest = sheet_names(book)
        candidates = [wanted] if wanted in names else likeliest
        is_ods = path.endswith(".ods")  # Calamine cannot give its merged cells.
        load = partial(book.get_sheet_by_name, load_merged_cells=not is_ods)
        tables = (each for each in map(load, candidates) if each.end and each.end[0] + 1 >= ROWS_OF_A_TABLE)
        sheet = next(tables, None) or load(candidates[0])
        padded, merged = _ods_looks(path, sheet.name) if is_ods else ({}, merged_cells(sheet))
        if path.endswith(".xls"):
            with suppress(Exception):  # xlrd refuses some files that calamine reads.
                padded = _xls_paddings(path, sheet.name)
        size = {"rows": sheet.height - 1, "columns": sheet.width}
        yield size | {"sheets": names, "sheet": sheet.name, "merged": merged}
        for number, cells in filled_rows(sheet, padded):
            yield number, [*map(_with_duration, cells)] if is_ods else cells


def _with_duration(cell: Cell) -> Cell:
    """Calamine leaves an ods file's durations of over a day as they are written there."""
    found = ODS_DURATION.fullmatch(cell[0])
    return ("{}{}:{}:{}".format(*found.groups()), "string") if found else cell


def _xls_paddings(path: str, name: str) -> Paddings:
    """Calamine does not give the formats."""
    import xlrd

    padded: Paddings = {}
    with xlrd.open_workbook(path, formatting_info=True, on_demand=True) as book:
        codes = (book.format_map[style.format_key].format_str or "" for style in book.xf_list)
        if digits := {at: len(code) for at, code in enumerate(codes) if ZERO_PADDED.fullmatch(code)}:
            sheet = book.sheet_by_name(name)
            for row in range(sheet.nrows):
                styles = enumerate(sheet.cell_xf_index(row, column) for column in range(sheet.row_len(row)))
                padded[row] = {column: digits[style] for column, style in styles if style in digits}
    return padded


def _ods_looks(path: str, name: str) -> tuple[Paddings, list[int]]:
    """A sheet's paddings, which the text of its cells shows, and its `merged_cells`."""
    padded: Paddings = {}
    merged: list[int] = []
    row = 0
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as file:
        for _, element in ElementTree.iterparse(file):
            if element.tag == f"{ODS_TABLE}table":
                if element.get(f"{ODS_TABLE}name") == name:
                    break
                padded, merged, row = {}, [], 0
            elif element.tag == f"{ODS_TABLE}table-row":
                digits, column = dict[int, int](), 0
                for cell in element:
                    width = int(cell.get(f"{ODS_TABLE}number-columns-repeated", 1))
                    if re.fullmatch(r"0\d+", shown := cell.findtext("{*}p", "")):
                        digits |= dict.fromkeys(range(column, column + width), len(shown))
                    if int(cell.get(f"{ODS_TABLE}number-rows-spanned", 1)) > 1:
                        merged.append(row + 1)
                    column += width
                height = int(element.get(f"{ODS_TABLE}number-rows-repeated", 1))
                if digits:
                    padded |= dict.fromkeys(range(row, row + height), digits)
                row += height
                element.clear()
    return padded, merged


def _month(months: float) -> dt.date:
    return dt.date(1960 + int(months // 12), 1 + int(months % 12), 1)


def load_variables(
    path: str, is_spss: bool, encoding: str | None, max_rows: int, max_columns: int
) -> Iterator[object]:
    """An SPSS or Stata file's codes. Those that the file declares as missing are empty."""
    import numpy as np
    import pyreadstat

    read: Any = pyreadstat.read_sav if is_spss else pyreadstat.read_dta
    _, meta = read(path, metadataonly=True, output_format="dict", encoding=encoding)
    size = {"rows": meta.number_rows or 0, "columns": meta.number_columns}
    if size["rows"] > max_rows or size["columns"] > max_columns:
        yield size
        return
    data, meta = read(path, output_format="dict", encoding=encoding, disable_datetime_conversion=True)

    def spelt(name: str, values: Any) -> Iterator[Cell]:
        shown_as = meta.original_variable_types[name] or ""
        as_time = next((convert for start, convert in TIMES.items() if re.match(start, shown_as)), None)
        padding = re.fullmatch(r"N(\d\d?)(?:\.0)?|%0(\d\d?)\.0f", shown_as)
        digits = int(padding[1] or padding[2]) if padding else 0
        is_single = meta.readstat_variable_types[name] == "float"
        for value in values:
            if as_time and isinstance(value, int | float):
                with suppress(OverflowError, ValueError):  # A code that is no date stays a number.
                    value = as_time(value)
            elif is_single and isinstance(value, float):
                value = float(str(np.float32(value)))  # 0.1, and not 0.10000000149.
            yield spell("" if value is None or value != value else value, digits)

    labels, coded, partly = {}, [], []
    for name, known in meta.variable_value_labels.items():
        if name in data:
            codes = (text for text, _ in spelt(name, known))
            labels[name] = dict(zip(codes, known.values(), strict=True))
            values = set(data[name]) - {None, ""}
            if not values or 2 * len(values.intersection(known)) > len(values):
                coded.append(name)
            elif not values.isdisjoint(known):
                partly.append(name)
    lost = [name for name in meta.variable_to_label if name not in labels]
    yield size | {"names": list(data), "labels": labels, "coded": coded, "partly": partly, "lost": lost}
    yield from zip(*(spelt(name, values) for name, values in data.items()), strict=True)
