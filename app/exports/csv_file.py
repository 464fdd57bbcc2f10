"""The CSV export."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.exports.columns import column_names, further_columns
from app.exports.formulas import guard
from app.exports.pieces import Piece, written
from app.exports.strings import TEXT, as_bytes, holding, joined, rewritten
from app.services.state.labels import Labels


def write_csv(labels: Labels, raw: bool, executor: Executor | None = None) -> Iterator[bytes]:
    yield csv_header(column_names(labels.state.prepared.rows.manifest.columns, further_columns(labels)), raw)
    yield from written(labels, partial(csv_piece, raw=raw), executor)


def csv_piece(piece: Piece, raw: bool) -> bytes:
    return csv_lines([*piece.own_columns(), *piece.land_columns()], raw)


def csv_header(names: Sequence[str], raw: bool) -> bytes:
    return csv_lines([pa.array([name], TEXT) for name in names], raw)


def csv_lines(columns: Sequence[pa.Array], raw: bool) -> bytes:
    # All columns as one array, so that a wide table costs no more calls than a narrow one.
    cells = pa.concat_arrays([column.cast(TEXT) for column in columns]).fill_null("")
    cells = cells if raw else guard(cells)
    cells = rewritten(cells, holding(cells, b'",\r\n'), _quoted)
    height = len(columns[0])
    by_column = [cells.slice(start, height) for start in np.arange(len(columns)) * height]
    by_column[-1] = joined(by_column[-1], "\r\n")
    return as_bytes(pc.binary_join_element_wise(*by_column, pa.scalar(",", TEXT)))


def _quoted(cells: pa.Array) -> pa.Array:
    return joined('"', pc.replace_substring(cells, '"', '""'), '"')
