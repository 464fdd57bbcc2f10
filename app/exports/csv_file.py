"""The CSV export."""

import csv
import io
from collections.abc import Iterable, Iterator

from app.exports.columns import LAND_COLUMNS, land_columns, own_column_names
from app.exports.formulas import guarded
from app.services.labels import Labels

CHUNK_CELLS = 200_000


def write_csv(labels: Labels, raw: bool) -> Iterator[bytes]:
    rows = labels.state.prepared.rows
    text = str if raw else guarded
    names = [text(known.name) for known in labels.classes]
    header = [*map(text, own_column_names(rows.manifest.columns)), *LAND_COLUMNS]
    yield _encoded([header])
    step = max(1, CHUNK_CELLS // len(header))
    for start in range(0, rows.manifest.rows, step):
        stop = min(start + step, rows.manifest.rows)
        added = zip(*land_columns(labels, names, start, stop), strict=True)
        yield _encoded(
            [*map(text, own), *ours] for own, ours in zip(rows.cells(start, stop), added, strict=True)
        )


def _encoded(records: Iterable[list[str]]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer).writerows(records)
    return buffer.getvalue().encode()
