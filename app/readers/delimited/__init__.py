"""CSV and its relatives, as people really save them."""

import re

import numpy as np
import pyarrow as pa

from app.errors import Invalid
from app.readers.delimited.body import Body
from app.readers.delimited.encoding import decide_encoding
from app.readers.delimited.header import find_start
from app.readers.delimited.lines import Lines, records
from app.readers.delimited.separator import decide_separator
from app.readers.source import Reading, TableSource, quote
from app.rows import CELL_STARTS_FILE, CELLS_FILE

SUMMARY = re.compile(r"\s*((grand )?totals?|sum|summe|gesamt|mean|average):?\s*", re.IGNORECASE)


def read(reading: Reading) -> TableSource:
    encoding = reading.options.encoding = decide_encoding(reading)
    try:
        with reading.path.open(encoding=encoding) as file:
            return _read_lines(Lines(file, reading), reading)
    except UnicodeError:
        raise Invalid(
            f"{reading.title} is not valid {encoding} text: it is truncated, or in another encoding. "
            "Save it as UTF-8, or set the option “encoding”."
        ) from None


def _read_lines(lines: Lines, reading: Reading) -> TableSource:
    head = lines.head()
    separator, head_start = decide_separator(head, reading)
    reading.options.separator = separator
    start = find_start(list(records(Lines.of(head[head_start:], reading, head_start), separator)), reading)
    reading.check_limit("max_columns", len(start.columns), "columns")
    lines.push_back(head[start.line - 1 :])

    body = Body(lines, separator, len(start.columns), reading)
    size = reading.path.stat().st_size
    starts = [0]
    with (
        pa.OSFile(str(reading.folder / CELLS_FILE), "wb") as file,
        pa.ipc.new_file(file, body.schema) as writer,
    ):
        for batch in body.batches():
            starts.append(starts[-1] + len(batch))
            reading.check_size(starts[-1], len(start.columns), 8)
            reading.check_limit("max_unpacked_bytes", file.tell() + batch.nbytes, "bytes once unpacked")
            writer.write_batch(batch)
            reading.report("Reading the file", 0.5 * min(lines.characters / size, 1))
    reading.check_enough(starts[-1])
    _warn_of_totals(batch, reading)
    np.save(reading.folder / CELL_STARTS_FILE, np.array(starts))
    return TableSource(start.columns, starts[-1])


def _warn_of_totals(last_batch: pa.RecordBatch, reading: Reading) -> None:
    for column in last_batch.columns[:3]:
        if SUMMARY.fullmatch(cell := column[-1].as_py()):
            reading.warn(
                f"The last row, {quote(cell)}, was kept but looks like a summary of the others. "
                "If it is, delete it and upload the file again."
            )
