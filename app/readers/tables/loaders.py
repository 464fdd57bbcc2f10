"""Loads the formats whose libraries take a whole file at once.

`capped.py` runs the loaders in another process, so this imports nothing of LAND's. Each yields a description
of the table, and then its rows.
"""

import datetime as dt
import re
from collections.abc import Iterator
from typing import Any

Cell = tuple[str, str]  # Its text, and the name of its Arrow type.

ROWS_OF_A_TABLE = 3  # A header and two rows; a sheet with fewer is a cover or a note.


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


def filled_rows(sheet: Any, padded: dict[int, dict[int, int]]) -> Iterator[tuple[int, list[Cell]]]:
    """A calamine sheet's rows, numbered from 1. `padded` has the digits shown, by row and column."""
    if sheet.start is None:
        return
    left = sheet.start[1]  # Empty rows above the table are listed, but not empty columns beside it.
    for number, values in enumerate(sheet.iter_rows()):
        digits = padded.get(number, {})
        cells = [spell(value, digits.get(column, 0)) for column, value in enumerate(values, left)]
        if any(text.strip() for text, _ in cells):
            yield number + 1, cells


def load_workbook(path: str, wanted: str | None) -> Iterator[object]:
    from python_calamine import CalamineWorkbook

    with CalamineWorkbook.from_path(path) as book:
        names, likeliest = sheet_names(book)
        candidates = [wanted] if wanted in names else likeliest
        sheets = map(book.get_sheet_by_name, candidates)
        sheet = next((each for each in sheets if each.end and each.end[0] + 1 >= ROWS_OF_A_TABLE), None)
        sheet = sheet or book.get_sheet_by_name(candidates[0])
        yield {"sheets": names, "sheet": sheet.name, "rows": sheet.height - 1, "columns": sheet.width}
        yield from filled_rows(sheet, {})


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
    data, meta = read(path, output_format="dict", encoding=encoding)

    def spelt(name: str, values: Any) -> Iterator[Cell]:
        padding = re.fullmatch(r"N(\d\d?)(?:\.0)?|%0(\d\d?)\.0f", meta.original_variable_types[name] or "")
        digits = int(padding[1] or padding[2]) if padding else 0
        is_single = meta.readstat_variable_types[name] == "float"
        for value in values:
            if is_single and isinstance(value, float):
                value = float(str(np.float32(value)))  # 0.1, and not 0.10000000149.
            yield spell("" if value is None or value != value else value, digits)

    labels, coded = {}, []
    for name, known in meta.variable_value_labels.items():
        if name in data:
            codes = (text for text, _ in spelt(name, known))
            labels[name] = dict(zip(codes, known.values(), strict=True))
            values = set(data[name]) - {None, ""}
            if not values or 2 * len(values.intersection(known)) > len(values):
                coded.append(name)
    lost = [name for name in meta.variable_to_label if name not in labels]
    yield size | {"names": list(data), "labels": labels, "coded": coded, "lost": lost}
    yield from zip(*(spelt(name, values) for name, values in data.items()), strict=True)
