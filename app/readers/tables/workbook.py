"""One sheet of a workbook: xlsx, or else xls, xlsb or ods."""

import shutil
import zipfile
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from app.errors import Invalid
from app.phrases import counted, listing, quote
from app.readers.cells import SHEET_NAME, common_type, in_batches, with_types, write_cells
from app.readers.packed import check_members
from app.readers.reading import ZIP_ERRORS, Reading
from app.readers.source import TableSource
from app.readers.spellings import is_missing
from app.readers.tables.header import find_start
from app.readers.tables.lines import HEAD_LINES, Record
from app.readers.tables.loaders import (
    ROWS_OF_A_TABLE,
    Cell,
    filled_rows,
    load_workbook,
    merged_cells,
    sheet_names,
)
from app.readers.tables.notes import LAST_ROWS, count_rows, watch_for_totals
from app.readers.tables.whole_files import loaded
from app.readers.tables.xlsx_layout import Layout
from app.readers.tables.xlsx_scan import Package, SheetScan
from app.store.rows import NUMBERS_AND_GAPS

Row = tuple[int, list[Cell]]  # With its number in the sheet, from 1.
GAP = "gap"  # Text such as "NA".


def read_xlsx(reading: Reading) -> TableSource:
    with reading.refusing_damage(
        "xlsx", (*ZIP_ERRORS, CalamineError, ExpatError, LookupError, StopIteration)
    ):
        sheet, survey = _load_in_any_layout(reading)
    if survey.unsaved_formulas:
        reading.warn(
            f"The sheet has {counted(survey.unsaved_formulas, 'formula')} with no saved result. Such cells "
            "count as missing: open the workbook in a spreadsheet program and save it."
        )
    return _write(filled_rows(sheet, survey.padded), merged_cells(sheet), reading)


def read_other(reading: Reading) -> TableSource:
    """These formats cannot be measured beforehand as xlsx is, so they are loaded under a cap."""
    kind = reading.formats[-1]
    # Without the suffix, calamine tries each format and does not say why this one failed.
    named = shutil.copyfile(reading.path, reading.scratch / f"workbook.{kind}")
    with loaded(load_workbook, kind, reading, path=str(named), wanted=reading.options.sheet) as (found, rows):
        _offer(found["sheets"], reading)
        _announce(found["sheet"], reading)
        return _write(rows, found["merged"], reading)


def _write(rows: Iterator[Row], merged: list[int], reading: Reading) -> TableSource:
    head = list(islice(rows, HEAD_LINES))
    if not head:
        raise Invalid(f"{reading.title} has no rows of data. Upload at least two rows.")
    start = find_start([*map(_record, head)], reading)
    if within := [row for row in merged if row >= start.line]:
        reading.warn(
            f"The sheet has {counted(len(within), 'merged cell')} across rows, from row {min(within)}. "
            "Only the first row of each got its value. To give it to all, unmerge the cells and fill them in."
        )
    columns = start.columns
    types: list[set[str]] = [set() for _ in columns]
    below = (row for row in chain(head, rows) if row[0] >= start.line)
    body = _body(_without_notes(below, reading), types, reading)
    batches = watch_for_totals(in_batches(body, reading), reading)
    table = write_cells(columns, batches, reading, from_csv=reading.options.sheet != SHEET_NAME)
    return with_types(table, [*map(_column_type, types)], reading)


def _record(row: Row) -> Record:
    # A line break in a cell does not move the rows below it.
    return Record(row[0], [text for text, _ in row[1]], last_line=row[0])


def _without_notes(rows: Iterable[Row], reading: Reading) -> Iterator[Row]:
    last: deque[Row] = deque()
    for row in rows:
        last.append(row)
        if len(last) > LAST_ROWS:
            yield last.popleft()
    yield from islice(last, count_rows([*map(_record, last)], reading))


def _column_type(seen: set[str]) -> str:
    if GAP not in seen:
        return common_type(seen)
    return NUMBERS_AND_GAPS if common_type(seen - {GAP}) in ("int64", "double") else "string"


def _load_in_any_layout(reading: Reading) -> tuple[CalamineSheet, SheetScan]:
    with zipfile.ZipFile(reading.path) as archive:
        check_members(archive.infolist(), reading)
        layout = Layout(Package(archive, reading))
        if layout.is_usual:
            # The loader also refuses a zip whose two records of a part disagree, which a copy mends.
            with suppress(CalamineError):
                return _load(reading.path, reading)
        layout.copy(archive, copy := reading.scratch / "workbook.xlsx")
    return _load(copy, reading)


def _load(path: Path, reading: Reading) -> tuple[CalamineSheet, SheetScan]:
    with zipfile.ZipFile(path) as archive:
        package = Package(archive, reading)
        parts, paddings, strings = package.sheet_parts(), package.paddings(), package.string_lengths()
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            names, likeliest = sheet_names(workbook)
            _offer(names, reading)
            names = likeliest if reading.options.sheet is None else [reading.options.sheet]
            for name in names:
                survey = SheetScan(package, parts[name], paddings, strings)
                if survey.height >= ROWS_OF_A_TABLE:
                    break
            else:
                name = names[0]
                survey = SheetScan(package, parts[name], paddings, strings)
            sheet = workbook.get_sheet_by_name(name, load_merged_cells=True)
    _announce(name, reading)
    return sheet, survey


def _offer(names: list[str], reading: Reading) -> None:
    reading.choices["sheet"] = names
    if (name := reading.options.sheet) is not None and name not in names:
        raise Invalid(
            f"{reading.title} has no sheet {quote(name)}. Choose from {listing([*map(quote, names)])}."
        )


def _announce(name: str, reading: Reading) -> None:
    others = [quote(other) for other in reading.choices["sheet"] if other != name]
    if others and reading.options.sheet is None:
        reading.warn(
            f"The sheet {quote(name)} was read, but the workbook also has {listing(others)}. "
            "Set the option “sheet” to read another."
        )
    reading.options.sheet = name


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
