"""The answer log as CSV, oldest line first."""

from collections.abc import Iterator
from itertools import islice

import pyarrow as pa

from app.exports.csv_file import csv_header, csv_lines
from app.services.review.history import stands
from app.services.state.labels import Labels
from app.services.state.ledger import Entry
from app.store.db.models import Kind

COLUMNS = ("entry", "action", "row", "kind", "label", "annotator", "time", "status", "takes_back", "via")
PIECE_LINES = 20_000


def write_log(labels: Labels, raw: bool) -> Iterator[bytes]:
    """While any row is in dispute, a last column marks that row's lines."""
    classes, ledger = labels.state.classes, labels.state.ledger
    disputed = set(ledger.disputed)
    columns = (*COLUMNS, "note") if disputed else COLUMNS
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
            "disputed" if entry.row in disputed else None,
        )[: len(columns)]
        for entry in ledger.entries.values()
    )
    while piece := list(islice(lines, PIECE_LINES)):
        yield csv_lines([pa.array(column) for column in zip(*piece, strict=True)], raw)
