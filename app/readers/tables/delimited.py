"""CSV and its relatives, as people really save them."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import StringIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from app.errors import Invalid
from app.phrases import counted
from app.readers.cells import cell_schema, write_cells
from app.readers.encoding import opened_text
from app.readers.reading import Reading
from app.readers.source import TableSource
from app.readers.tables import fasttext
from app.readers.tables.header import find_start
from app.readers.tables.lines import Lines, records, with_newlines
from app.readers.tables.notes import LAST_ROWS, watch_for_totals, without_notes
from app.readers.tables.separator import decide_separator
from app.readers.tables.text_lines import are_messages, decide_lines, may_be_texts, read_texts

NO_SEPARATOR = "\x1f"  # A control character, which no message holds.

BLOCK_CHARACTERS = 1 << 22
BATCH_CELLS = 1 << 21
CODE_FENCE = "```"  # Left at the end of a table pasted from Markdown.
QUOTE, NEWLINE = ord('"'), ord("\n")


def read(reading: Reading) -> TableSource:
    with opened_text(reading) as file:
        return _read_lines(Lines(file, reading), reading)


def _read_lines(lines: Lines, reading: Reading) -> TableSource:
    options, head = reading.options, lines.head()
    if fasttext.matches(head, reading):
        lines.push_back(head)
        return fasttext.read(lines, reading)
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
    body = Body(lines, separator, len(start.columns), reading)

    def batches() -> Iterator[list[pa.Array]]:
        for batch in body.batches():
            yield batch.columns
            reading.report("Reading the file", 0.5 * min(lines.characters / size, 1))

    rows = watch_for_totals(without_notes(batches(), body.gaps, reading), reading)
    table = write_cells(start.columns, rows, reading, from_csv=True)
    body.warn(table.rows)
    return table


@dataclass
class OddLines:
    """Lines of one kind that the user should hear of."""

    count: int = 0
    first_line: int = 0
    # The last rows that had such lines at or just above them, and how many.
    _last: dict[int, int] = field(default_factory=dict)

    def note(self, line: int, row: int) -> None:
        """`row` is the number of rows above the line."""
        self.count += 1
        self.first_line = self.first_line or line
        self._last[row] = self._last.get(row, 0) + 1
        if len(self._last) > LAST_ROWS:
            del self._last[min(self._last)]

    def forget_from(self, row: int) -> None:
        self.count -= sum(count for at, count in self._last.items() if at >= row)

    def __str__(self) -> str:
        where = "line" if self.count == 1 else "the first is line"
        return f"{counted(self.count, 'line')} ({where} {self.first_line})"


class Body:
    def __init__(self, lines: Lines, separator: str, width: int, reading: Reading) -> None:
        self.schema = cell_schema(width)
        self._lines, self._separator, self._width, self._reading = lines, separator, width, reading
        self._short, self._stray, self._empty = OddLines(), OddLines(), OddLines()
        self._rows = 0
        self.gaps: deque[int] = deque(maxlen=LAST_ROWS)  # The last rows that follow an empty line.

    def batches(self) -> Iterator[pa.RecordBatch]:
        while True:
            lines_before = self._lines.number
            text = self._lines.take_block(max(BLOCK_CHARACTERS, 1000 * self._width))
            if not text:
                break
            if (batch := self._parse_regular(plain := with_newlines(text))) is not None:
                self._count_rows(plain, len(batch))
                yield batch
                continue
            end = self._lines.number
            self._lines.push_back(StringIO(text, newline="").readlines())
            if "\0" in text:
                line = lines_before + 1 + with_newlines(text[: text.index("\0")]).count("\n")
                raise Invalid(f"Line {line} holds zero bytes, so the file is damaged. Save it again.")
            while self._lines.number < end:
                if (batch := self._parse_lines(end)) is not None:
                    yield batch

    def _count_rows(self, text: str, count: int) -> None:
        """Count a regular block, in which each line is a row or empty, and note the gaps near its end."""
        last = text[:-1].rsplit("\n", 2 * LAST_ROWS)[-2 * LAST_ROWS :]
        self._rows += count - sum(map(bool, last))
        for line in last:
            self._count_line(is_row=bool(line))

    def _count_line(self, is_row: bool) -> None:
        if is_row:
            self._rows += 1
        elif not self.gaps or self.gaps[-1] != self._rows:
            self.gaps.append(self._rows)

    def _parse_regular(self, text: str) -> pa.RecordBatch | None:
        """The block, if it has nothing that Arrow would read differently from `_parse_lines`."""
        separator = self._separator
        if not separator.isascii() or "\0" in text or text.startswith("\ufeff") or CODE_FENCE in text:
            return None
        if separator == " " and ("\t" in text or "  " in text or "\n " in f"\n{text}" or " \n" in text):
            return None
        data = text.encode()
        if b'"' in data and not _quotes_are_regular(data, ord(separator)):
            return None
        # Room for the empty cells after separators that end every line.
        types = {f"f{column}": pa.string() for column in range(self._width + 1)}
        try:
            table = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(use_threads=False, block_size=len(data) + 1, autogenerate_column_names=True),
                csv.ParseOptions(delimiter=separator),
                csv.ConvertOptions(column_types=types, check_utf8=False),
            )
        except pa.ArrowInvalid:
            return None
        columns = [column.combine_chunks() for column in table.columns]
        if len(columns) not in (self._width, self._width + 1):
            return None
        if len(columns) > self._width and not pc.all(_blank(columns.pop())).as_py():
            return None
        blank = _blank(columns[0])
        for column in columns[1:]:
            if not pc.any(blank).as_py():
                break
            blank = pc.and_(blank, _blank(column))
        return None if pc.any(blank).as_py() else pa.record_batch(columns, schema=self.schema)

    def _parse_lines(self, end: int) -> pa.RecordBatch | None:
        rows: list[list[str]] = []
        width = self._width
        for record in records(self._lines, self._separator):
            cells, filled = record.cells, record.width
            if filled > width:
                raise self._too_many_cells(record.line, filled)
            if cells == [CODE_FENCE]:
                pass
            elif filled:
                if len(cells) < width:
                    self._short.note(record.line, self._rows)
                if record.has_stray_quote:
                    self._stray.note(record.line, self._rows)
                rows.append(cells[:width] + [""] * (width - len(cells)))
            elif len(cells) >= width > 1 or (width == 1 and self._rows):
                self._empty.note(record.line, self._rows)
            self._count_line(is_row=bool(filled) and cells != [CODE_FENCE])
            if self._lines.number >= end or len(rows) * width >= BATCH_CELLS:
                break
        if not rows:
            return None
        columns = [pa.array(column, pa.string()) for column in zip(*rows, strict=True)]
        return pa.record_batch(columns, schema=self.schema)

    def _too_many_cells(self, line: int, cells: int) -> Invalid:
        reference = "the header has" if self._reading.options.header else "the other lines have"
        return Invalid(
            f"Line {line} has {cells:,} cells, but {reference} {self._width:,}. Put double quotes around any "
            f"value that contains {self._separator!r}, or give every column a name."
            + (" If each line is one text, set the option “lines” to true." if self._width == 1 else "")
        )

    def warn(self, rows: int) -> None:
        """Tell of the odd lines among the `rows` that were kept."""
        warn = self._reading.warn
        for odd in (self._short, self._stray, self._empty):
            odd.forget_from(rows)
        if self._short.count:
            warn(
                f"The table has {self._short} with too few cells, perhaps because the file was cut short or "
                "ends with a note. The cells that are absent count as missing."
            )
        if self._stray.count:
            warn(f"The table has {self._stray} with an unmatched quote, which was kept as part of its cell.")
        if self._empty.count:
            warn(f"The table has {self._empty} with only empty cells. Such lines do not count as rows.")


def _blank(column: pa.Array) -> pa.Array:
    return pc.equal(pc.utf8_trim_whitespace(column), "")


def _quotes_are_regular(data: bytes, separator: int) -> bool:
    """Whether quotes come in pairs, each on one line and around a whole cell."""
    codes = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(codes == QUOTE)
    if len(quotes) % 2:
        return False
    opening, closing = quotes[0::2], quotes[1::2]
    newlines = np.flatnonzero(codes == NEWLINE)
    edges = [separator, NEWLINE, QUOTE]
    # The data ends with a newline, which also serves as the byte before the first.
    return bool(
        np.isin(codes[opening - 1], edges).all()
        and np.isin(codes[closing + 1], edges).all()
        and not (np.searchsorted(quotes, newlines) % 2).any()
    )
