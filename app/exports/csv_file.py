"""The CSV exports: a dataset's labels, and the answer log."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.exports.pieces import (
    Piece,
    column_names,
    further_columns,
    map_pieces,
)
from app.exports.strings import (
    TEXT,
    are_formulas,
    as_bytes,
    contains_any,
    guarded,
    joined,
    rewrite_where,
    with_apostrophe,
)
from app.services.review.history import stands
from app.session.labels import Labels
from app.session.ledger import Entry
from app.store.db.models import Kind

LOG_COLUMNS = ("entry", "action", "row", "kind", "label", "annotator", "time", "status", "takes_back", "via")
LOG_PIECE_LINES = 20_000


def write_csv(labels: Labels, raw: bool, executor: Executor | None = None) -> Iterator[bytes]:
    yield csv_header(column_names(labels.state.prepared.rows.manifest.columns, further_columns(labels)), raw)
    yield from map_pieces(labels, partial(_csv_piece, raw=raw), executor)


def _csv_piece(piece: Piece, raw: bool) -> bytes:
    return csv_lines([*piece.own_columns(), *piece.land_columns()], raw)


def csv_header(names: Sequence[str], raw: bool) -> bytes:
    return csv_lines([pa.array([name], TEXT) for name in names], raw)


def csv_lines(columns: Sequence[pa.Array], raw: bool) -> bytes:
    texts = [column if column.type == TEXT else column.cast(TEXT) for column in columns]
    texts = [column.fill_null("") if column.null_count else column for column in texts]
    # All columns are searched as one array, so that a wide table costs no more calls than a narrow one.
    cells, shape = pa.concat_arrays(texts), (len(texts), len(texts[0]))
    to_quote = contains_any(cells, b'",\r\n').reshape(shape)
    to_guard = np.zeros(shape, bool) if raw else are_formulas(cells).reshape(shape)
    if len(changed := np.flatnonzero((to_quote | to_guard).any(axis=1))):
        cells = pa.concat_arrays([texts[column] for column in changed])
        cells = rewrite_where(cells, to_guard[changed].ravel(), with_apostrophe)
        cells = rewrite_where(cells, to_quote[changed].ravel(), _quoted)
        for at, column in enumerate(changed):
            texts[column] = cells.slice(at * shape[1], shape[1])
    texts[-1] = joined(texts[-1], "\r\n")
    return as_bytes(pc.binary_join_element_wise(*texts, pa.scalar(",", TEXT)))


def small_csv(lines: Iterable[Sequence[object]]) -> bytes:
    """A table for a spreadsheet, so it begins with a byte-order mark and no text runs as a formula."""
    text = io.StringIO()
    csv.writer(text).writerows([guarded(c) if isinstance(c, str) else c for c in line] for line in lines)
    return text.getvalue().encode("utf-8-sig")


def _quoted(cells: pa.Array) -> pa.Array:
    return joined('"', pc.replace_substring(cells, '"', '""'), '"')


def write_log(labels: Labels, raw: bool) -> Iterator[bytes]:
    """The answer log, oldest line first.

    While any row is in dispute, a further column marks that row's lines. Reasons have one too.
    """
    classes, ledger = labels.state.classes, labels.state.ledger
    disputed = set(ledger.disputed)
    has_reasons = any(entry.reason for entry in ledger.entries.values())
    columns = (*LOG_COLUMNS, *["note"] * bool(disputed), *["reason"] * has_reasons)
    yield csv_header(columns, raw)
    live = {entry.id for entry in ledger.live}

    def status(entry: Entry) -> str:
        if entry.id not in live:
            return "taken_back"
        return "stands" if entry.kind == Kind.RETRACTION or stands(ledger, entry) else "replaced"

    lines = (
        (
            entry.id,
            entry.action_id,
            entry.row,
            entry.kind,
            None if entry.class_id is None else classes[entry.class_id].name,
            entry.annotator,
            entry.created_at.isoformat(timespec="milliseconds"),
            status(entry),
            entry.retracts_id,
            entry.via,
            *["disputed" if entry.row in disputed else None] * bool(disputed),
            *[entry.reason] * has_reasons,
        )
        for entry in ledger.entries.values()
    )
    while piece := list(islice(lines, LOG_PIECE_LINES)):
        yield csv_lines([pa.array(column) for column in zip(*piece, strict=True)], raw)
