"""fastText's lines: one text each, with words such as `__label__food` before or after it."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress

from app.errors import Invalid
from app.options.reading import Role
from app.phrases import SEPARATOR, counted, quote
from app.readers.cells import write_rows
from app.readers.reading import Reading
from app.readers.source import TableSource
from app.readers.tables.lines import Lines
from app.readers.tables.text_lines import may_be_texts

PREFIX = "__label__"
LABEL = re.compile(rf"(?i)(?<!\S){PREFIX}(\S+)(?:\s+|$)")
IN_A_TABLE = re.compile(rf'(?i){PREFIX}[^\s,;]*[,;]\S|"{PREFIX}|\t.*\t')
# A Markdown fence, a spreadsheet's hint, or a spreadsheet's empty row.
NO_TEXT = re.compile(r"```\w*|sep=.|[,;\s]*")
FEW_LINES = 5
ROLES: dict[str, Role] = {"text": "text", "label": "label"}


def matches(head: list[str], reading: Reading) -> bool:
    """Whether these first lines are fastText's, and not a table with such labels in a column."""
    options = reading.options
    if not reading.workspace.edition or options.lines is False or options.header or options.separator:
        return False
    if not any(PREFIX in line.lower() for line in head):
        return False
    filled = [line for line in map(_unquoted, head) if not NO_TEXT.fullmatch(line)]
    labelled = [line for line in filled if LABEL.search(line)]
    if not labelled or 2 * sum(bool(IN_A_TABLE.search(line)) for line in labelled) > len(labelled):
        return False
    if labelled[0] == filled[0]:
        return True
    may_be_lines = may_be_texts(reading) or _count_titles(head)
    return bool(may_be_lines) and "\t" not in filled[0] and any(map(LABEL.match, labelled))


def read(lines: Lines, reading: Reading) -> TableSource:
    reading.options.lines, reading.options.header = True, False
    reading.formats.append("fasttext")
    head = lines.head()
    above = _count_titles(head)
    if titles := [line for line in map(_unquoted, head[:above]) if not NO_TEXT.fullmatch(line)]:
        reading.warn(
            f"Left out as a title: {counted(len(titles), 'line')} above the labelled ones, from "
            f"{quote(titles[0])}. To keep such a line as a row, move it down among the others."
        )
    lines.push_back(head[above:])
    is_quoted = any(line.startswith(f'"{PREFIX}') for line in head)
    return write_rows(ROLES, _rows(lines, is_quoted, reading), reading)


def _unquoted(line: str) -> str:
    """The line as it was before a spreadsheet put quotes around it, or around its pieces between commas."""
    if (line := line.strip()).startswith('"'):
        with suppress(csv.Error):
            return ",".join(next(csv.reader([line], strict=True))).strip()
    return line


def _count_titles(head: list[str]) -> int:
    """How many lines lie above the rows.

    They are a few without a label, above many that all have one. A row may lack its label too, so they must
    also be set apart by an empty line, or be comments, or be one word such as `text`.
    """
    lines = [*map(_unquoted, head)]
    first = next((at for at, line in enumerate(lines) if LABEL.search(line)), 0)
    above, below = (
        [line for line in part if not NO_TEXT.fullmatch(line)] for part in (lines[:first], lines[first:])
    )
    if not 0 < len(above) <= FEW_LINES <= len(below) or not all(map(LABEL.search, below)):
        return 0
    is_heading = len(above) == 1 and above[0].isidentifier()
    is_apart = not lines[first - 1].strip(",;")
    return first if is_heading or is_apart or all(line.startswith("# ") for line in above) else 0


def _rows(lines: Lines, is_quoted: bool, reading: Reading) -> Iterator[dict[str, str]]:
    size, rows = reading.path.stat().st_size, 0
    bare: list[str] = []  # The first lines without a label.
    while (line := lines.take()) is not None:
        if "\0" in line:
            raise Invalid(f"{reading.title} holds zero bytes, so it is damaged. Save it again.")
        plain = _unquoted(line)
        line = plain if is_quoted or LABEL.match(plain) else line.strip()
        if not NO_TEXT.fullmatch(line):
            labels, text = dict.fromkeys(LABEL.findall(line)), LABEL.sub("", line).strip()
            rows += 1
            if not labels and len(bare) <= FEW_LINES:
                bare.append(f"line {lines.number}, {quote(text)}")
            # fastText's own examples put a comma between the label and the text.
            yield {"text": text.removeprefix(", ") if labels else text, "label": SEPARATOR.join(labels)}
        if not lines.number % 10_000:
            reading.report("Reading the file", 0.5 * min(lines.characters / size, 1))
    if 0 < len(bare) <= min(FEW_LINES, rows // 4):
        reading.warn(
            f"Every line has a label except {counted(len(bare), 'line')}, from {bare[0]}. Such a line is a "
            "row too. If it is a title or a note, delete it and upload the file again."
        )
