"""One sheet of an Excel workbook."""

import datetime as dt
import zipfile
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from app.errors import Invalid
from app.phrases import counted, listing, quote
from app.readers.cells import SHEET_NAME, common_type, in_batches, with_types, write_cells
from app.readers.packed import check_members
from app.readers.reading import ZIP_ERRORS, Reading
from app.readers.source import TableSource
from app.readers.spellings import is_missing
from app.readers.tables.header import find_start, watch_for_totals
from app.readers.tables.lines import HEAD_LINES, Record
from app.readers.tables.xlsx_scan import Package, SheetScan
from app.store.rows import NUMBERS_AND_GAPS

Cell = tuple[str, str]

Row = tuple[int, list[Cell]]  # With its number in the sheet, from 1.
GAP = "gap"  # Text such as "NA".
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


def read(reading: Reading) -> TableSource:
    rows = _filled_rows(*_load(reading))
    head = list(islice(rows, HEAD_LINES))
    if not head:
        raise Invalid(f"{reading.title} has no rows of data. Upload at least two rows.")
    # A line break in a cell does not move the rows below it.
    start = find_start([Record(n, [text for text, _ in cells], last_line=n) for n, cells in head], reading)
    columns = start.columns
    types: list[set[str]] = [set() for _ in columns]
    body = _body((row for row in chain(head, rows) if row[0] >= start.line), types, reading)
    batches = watch_for_totals(in_batches(body, reading), reading)
    table = write_cells(columns, batches, reading, from_csv=reading.options.sheet != SHEET_NAME)
    return with_types(table, [*map(_column_type, types)], reading)


def _column_type(seen: set[str]) -> str:
    if GAP not in seen:
        return common_type(seen)
    return NUMBERS_AND_GAPS if common_type(seen - {GAP}) in ("int64", "double") else "string"


def _load(reading: Reading) -> tuple[CalamineSheet, SheetScan]:
    errors = (*ZIP_ERRORS, CalamineError, ExpatError, LookupError, StopIteration)
    with reading.refusing_damage("xlsx", errors), zipfile.ZipFile(reading.path) as archive:
        check_members(archive.infolist(), reading)
        package = Package(archive, reading)
        parts, paddings, strings = package.sheet_parts(), package.paddings(), package.string_lengths()
        with reading.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            names = _candidates(workbook, reading)
            for name in names:
                survey = SheetScan(package, parts[name], paddings, strings)
                if survey.height >= ROWS_OF_A_TABLE:
                    break
            else:
                name = names[0]
                survey = SheetScan(package, parts[name], paddings, strings)
            _announce(name, survey, reading)
            return workbook.get_sheet_by_name(name), survey


def _candidates(workbook: CalamineWorkbook, reading: Reading) -> list[str]:
    """The sheet that the options name, or else all of them with the hidden ones last."""
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = reading.choices["sheet"] = [sheet.name for sheet in sheets]
    if (name := reading.options.sheet) is None:
        return [s.name for s in sorted(sheets, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)]
    if name not in names:
        raise Invalid(
            f"{reading.title} has no sheet {quote(name)}. Choose from {listing([*map(quote, names)])}."
        )
    return [name]


def _announce(name: str, survey: SheetScan, reading: Reading) -> None:
    others = [quote(other) for other in reading.choices["sheet"] if other != name]
    if others and reading.options.sheet is None:
        reading.warn(
            f"The sheet {quote(name)} was read, but the workbook also has {listing(others)}. "
            "Set the option “sheet” to read another."
        )
    reading.options.sheet = name
    if survey.unsaved_formulas:
        reading.warn(
            f"The sheet has {counted(survey.unsaved_formulas, 'formula')} with no saved result. Such cells "
            "count as missing: open the workbook in a spreadsheet program and save it."
        )


def _filled_rows(sheet: CalamineSheet, survey: SheetScan) -> Iterator[Row]:
    if sheet.start is None:
        return
    left = sheet.start[1]  # Empty rows above the table are listed, but not empty columns beside it.
    for number, values in enumerate(sheet.iter_rows()):
        padded = survey.padded.get(number, {})
        cells = [spell(value, padded.get(column, 0)) for column, value in enumerate(values, left)]
        if any(text.strip() for text, _ in cells):
            yield number + 1, cells


def _body(rows: Iterable[Row], types: list[set[str]], reading: Reading) -> Iterator[list[str]]:
    """Each row's cells, with their types added to `types`."""
    width = len(types)
    for number, cells in rows:
        if beyond := next((text for text, _ in cells[width:] if text.strip()), None):
            raise Invalid(
                f"Row {number:,} has {quote(beyond)} to the right of the table. Clear it or name its column."
            )
        for seen, (text, kind) in zip(types, cells, strict=False):
            if text:
                seen.add(GAP if kind == "string" and is_missing(text) else kind)
        if not number % 10_000:
            reading.report("Reading the file", 0.25)
        yield [text for text, _ in cells[:width]]
