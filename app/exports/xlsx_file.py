"""The Excel export, written here since the libraries hold the whole file back until its last row."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from functools import partial
from zipfile import ZIP64_LIMIT, ZIP_DEFLATED, ZipFile

import pyarrow as pa
import pyarrow.compute as pc

from app.errors import Invalid
from app.exports.downloads import Sink
from app.exports.pieces import (
    LAND_COLUMNS,
    PIECE_CELLS,
    Piece,
    added_types,
    column_names,
    further_columns,
    map_pieces,
)
from app.exports.strings import TEXT
from app.exports.types import Types, column_types
from app.exports.xlsx_xml import SHEET_END, letters, parts, sheet_path, sheet_rows, sheet_start
from app.phrases import quote
from app.session.labels import Labels
from app.store.rows import CELLS_FILE, Rows, column_label

MAX_ROWS, MAX_COLUMNS, MAX_CELL_LENGTH = 1_048_576, 16_384, 32_767
BYTES_A_CELL, ESCAPED_BYTES = 100, 7  # the most for a cell's tags, and for one byte of its text


def write_xlsx(
    labels: Labels, raw: bool, executor: Executor | None = None, more: Mapping[str, bytes] | None = None
) -> Iterator[bytes]:
    """`more` has further sheets, by name."""
    rows, sink = labels.state.prepared.rows, Sink()
    further = further_columns(labels)
    _check_fits(rows, len(further))
    names = column_names(rows.manifest.columns, further)
    types = [
        *column_types(rows.manifest, gaps=pa.float64()),
        *(None if kind == pa.string() else kind for kind in added_types(labels)),
    ]
    with ZipFile(sink, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in parts(list(more or ())).items():
            archive.writestr(name, text)
        for number, content in enumerate((more or {}).values(), 2):
            archive.writestr(sheet_path(number), content)
        # Not every spreadsheet opens ZIP64, so it is used only where it may be needed.
        with archive.open(sheet_path(1), "w", force_zip64=_most_bytes(labels) > ZIP64_LIMIT) as sheet:
            sheet.write(sheet_start(f"{letters(len(names) - 1)}{rows.manifest.rows + 1}"))
            sheet.write(sheet_rows([pa.array([name], TEXT) for name in names], [None] * len(names), 1))
            yield sink.drain()
            for xml in map_pieces(labels, partial(_xml, types=types), executor):
                sheet.write(xml)
                yield sink.drain()
            sheet.write(SHEET_END)
    yield sink.drain()


def _xml(piece: Piece, types: Types) -> bytes:
    return sheet_rows([*piece.own_columns(), *piece.land_columns()], types, piece.start + 2)


def _most_bytes(labels: Labels) -> int:
    rows = labels.state.prepared.rows
    height, width = rows.manifest.rows + 1, len(rows.manifest.columns)
    text = (rows.folder / CELLS_FILE).stat().st_size if width else 0
    text += sum(len(name.encode()) for name in rows.manifest.columns)
    suggested = [labels.state.classes[class_id] for class_id in labels.state.suggested.classes]
    for named in (labels.classes, suggested):
        text += height * max((len(known.name.encode()) for known in named), default=0)
    return height * (width + len(added_types(labels)) + 1) * BYTES_A_CELL + text * ESCAPED_BYTES


def _check_fits(rows: Rows, further: int) -> None:
    columns, height = rows.manifest.columns, rows.manifest.rows
    if height >= MAX_ROWS:
        raise _refusal(f"{MAX_ROWS - 1:,} rows below a header", f"this dataset has {height:,}")
    if (width := len(columns) + len(LAND_COLUMNS) + further) > MAX_COLUMNS:
        raise _refusal(f"{MAX_COLUMNS:,} columns", f"this export would have {width:,}")
    limit = f"{MAX_CELL_LENGTH:,} characters in a cell"
    if any(map(_too_long, columns)):
        raise _refusal(limit, "a column's name is longer")
    step = PIECE_CELLS * 8 // max(len(columns), 1)
    for start in range(0, height, step):
        for position, cells in enumerate(rows.cell_columns(start, start + step)):
            for row in pc.indices_nonzero(pc.greater(pc.binary_length(cells), MAX_CELL_LENGTH)).to_pylist():
                if _too_long(cells[row].as_py()):
                    name = quote(column_label(columns, position))
                    raise _refusal(limit, f"row {start + row} of {name} has more")


def _too_long(text: str) -> bool:
    return len(text.encode("utf-16-le")) > 2 * MAX_CELL_LENGTH


def _refusal(limit: str, found: str) -> Invalid:
    return Invalid(f"Excel holds at most {limit}, and {found}. Export as CSV or Parquet.")
