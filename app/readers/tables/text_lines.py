"""Files with one text a line, and how to tell them from tables."""

from collections import Counter
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from app.errors import Invalid
from app.phrases import counted
from app.readers.cells import write_cells
from app.readers.reading import Reading
from app.readers.source import TableSource
from app.readers.spellings import is_missing, is_number, is_text
from app.readers.tables.lines import Lines, records, with_newlines

BLOCK_CHARACTERS = 1 << 22
AGREEING_SHARE = 0.9


def may_be_texts(reading: Reading) -> bool:
    return reading.name.lower().endswith((".txt", ".text")) and reading.options.separator is None


def decide_lines(head: list[str], separator: str, reading: Reading) -> bool:
    """Whether a .txt file holds a text a line. The later lines are the least likely to be titles."""
    rows = [record.cells for record in records(Lines.of(head, reading), separator) if record.width]
    rows = rows[len(rows) // 2 :] if len(rows) > 8 else rows[1:]
    filled = [cell for row in rows for cell in row[:100] if not is_missing(cell)]
    if 2 * sum(map(is_number, filled)) > len(filled) or not rows:
        return False
    if _is_table(rows, separator):
        reading.warn(
            f"The file was read as a table with {separator!r} between cells. If each line is one text, set "
            "the option “lines” to true."
        )
        return False
    advice = "Each line was read as one text. If the file is a table, set the option “lines” to false"
    if reading.options.header is None:
        reading.warn_of_no_header(f"{advice}; if the first line is a heading, set “header” to true.")
    else:
        reading.warn(f"{advice}.")
    return True


def _is_table(rows: list[list[str]], separator: str) -> bool:
    width, agreeing = Counter(map(len, rows)).most_common(1)[0]
    if width < 2 or agreeing < AGREEING_SHARE * len(rows):
        return False
    columns = list(zip(*(row for row in rows if len(row) == width), strict=True))
    has_numbers = any(any(map(is_number, cells)) and not any(map(is_text, cells)) for cells in columns)
    return separator in "\t|" or has_numbers or not reads_as_prose(rows)


def reads_as_prose(rows: list[list[str]]) -> bool:
    """Whether the rows look like sentences split at commas, after which comes a blank or more of a number."""
    joints = [(row[j - 1], row[j]) for row in rows for j in range(1, min(len(row), 100))]
    within = sum(after[:1] == " " or (before[-1:] + after[:3]).isdigit() for before, after in joints)
    return 2 * within > len(joints)


def are_messages(head: list[str], separator: str, reading: Reading) -> bool:
    """Whether a table's only column holds texts, in which any separator is punctuation."""
    rows = [record.cells for record in records(Lines.of(head, reading), separator) if record.width]
    split = [cells for cells in rows if len(cells) > 1]
    if len(rows[0]) > 1 or 2 * sum(is_text(cells[0]) for cells in rows[1:]) < len(rows):
        return False
    if 2 * len(split) >= len(rows) and not reads_as_prose(split):
        return False
    if split:
        reading.warn(
            f"The first line has one cell, so each line was read as one, with any {separator!r} in it. "
            "If the file has several columns, name them all in its first line."
        )
    return True


def read_texts(lines: Lines, reading: Reading) -> TableSource:
    reading.options.header = bool(reading.options.header)
    name = "text"
    while reading.options.header and (line := lines.take()) is not None:
        if name := line.strip():
            break
    table = write_cells([name], _batches(lines, reading), reading)
    table.is_texts = True
    return table


def _batches(lines: Lines, reading: Reading) -> Iterator[list[pa.Array]]:
    size = reading.path.stat().st_size
    blanks = 0
    while text := lines.take_block(BLOCK_CHARACTERS):
        if "\0" in text:
            raise Invalid(f"{reading.title} holds zero bytes, so it is damaged. Save it again.")
        texts = pa.array(with_newlines(text).split("\n")[:-1], pa.string())
        filled = texts.filter(pc.not_equal(pc.utf8_trim_whitespace(texts), ""))
        blanks += len(texts) - len(filled)
        yield [filled]
        reading.report("Reading the file", 0.5 * min(lines.characters / size, 1))
    if blanks > 1:
        reading.warn(f"The file has {counted(blanks, 'blank line')}. Such lines do not count as rows.")
