"""fastText's lines: one text each, with words such as `__label__food` before or after it."""

import re
from collections.abc import Iterator

from app.errors import Invalid
from app.options.reading import Role
from app.phrases import SEPARATOR
from app.readers.cells import write_rows
from app.readers.reading import Reading
from app.readers.source import TableSource
from app.readers.tables.lines import Lines
from app.readers.tables.text_lines import may_be_texts

PREFIX = "__label__"
LABEL = re.compile(rf"(?<!\S){PREFIX}(\S+)(?:\s+|$)")
IN_A_TABLE = re.compile(rf'{PREFIX}[^\s,;]*[,;]\S|"{PREFIX}|\t.*\t')
ROLES: dict[str, Role] = {"text": "text", "label": "label"}


def matches(head: list[str], reading: Reading) -> bool:
    """Whether these first lines are fastText's, and not a table with such labels in a column."""
    options = reading.options
    if not reading.workspace.edition or options.lines is False or options.header or options.separator:
        return False
    filled = [line.strip() for line in head if line.strip()]
    labelled = [line for line in filled if PREFIX in line and LABEL.search(line)]
    if not labelled or 2 * sum(bool(IN_A_TABLE.search(line)) for line in labelled) > len(labelled):
        return False
    if labelled[0] == filled[0]:
        return True
    return may_be_texts(reading) and "\t" not in filled[0] and any(s.startswith(PREFIX) for s in labelled)


def read(lines: Lines, reading: Reading) -> TableSource:
    reading.options.lines, reading.options.header = True, False
    reading.formats.append("fasttext")
    return write_rows(ROLES, _rows(lines, reading), reading)


def _rows(lines: Lines, reading: Reading) -> Iterator[dict[str, str]]:
    size = reading.path.stat().st_size
    while (line := lines.take()) is not None:
        if "\0" in line:
            raise Invalid(f"{reading.title} holds zero bytes, so it is damaged. Save it again.")
        if line := line.strip():
            labels, text = dict.fromkeys(LABEL.findall(line)), LABEL.sub("", line).strip()
            # fastText's own examples put a comma between the label and the text.
            yield {"text": text.removeprefix(", ") if labels else text, "label": SEPARATOR.join(labels)}
        if not lines.number % 10_000:
            reading.report("Reading the file", 0.5 * min(lines.characters / size, 1))
