"""CSV and its relatives, as people really save them."""

from collections.abc import Iterator

import pyarrow as pa

from app.readers.cells import write_cells
from app.readers.delimited.body import Body
from app.readers.delimited.encoding import opened_text
from app.readers.delimited.header import find_start, watch_for_totals
from app.readers.delimited.lines import Lines, records
from app.readers.delimited.separator import decide_separator
from app.readers.delimited.texts import are_messages, decide_lines, may_be_texts, read_texts
from app.readers.reading import Reading
from app.readers.source import TableSource

NO_SEPARATOR = "\x1f"  # A control character, which no message holds.


def read(reading: Reading) -> TableSource:
    with opened_text(reading) as file:
        return _read_lines(Lines(file, reading), reading)


def _read_lines(lines: Lines, reading: Reading) -> TableSource:
    options, head = reading.options, lines.head()
    is_guessed = options.separator is None
    if not options.lines:
        separator, head_start = decide_separator([line.rstrip("\r\n") for line in head], reading)
        if options.lines is None and not head_start and may_be_texts(reading):
            options.lines = decide_lines(head, separator, reading)
    if options.lines:
        lines.push_back(head)
        return read_texts(lines, reading)
    options.separator = separator
    start = find_start(list(records(Lines.of(head[head_start:], reading, head_start), separator)), reading)
    reading.check_limit("max_columns", len(start.columns), "columns")
    if is_guessed and not head_start and len(start.columns) == 1 and are_messages(head, separator, reading):
        separator = NO_SEPARATOR
    lines.push_back(head[start.line - 1 :])
    size = reading.path.stat().st_size

    def batches() -> Iterator[list[pa.Array]]:
        for batch in Body(lines, separator, len(start.columns), reading).batches():
            yield batch.columns
            reading.report("Reading the file", 0.5 * min(lines.characters / size, 1))

    return write_cells(start.columns, watch_for_totals(batches(), reading), reading, from_csv=True)
