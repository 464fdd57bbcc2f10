"""Numbered lines of text, and their splitting into cells in a way that survives stray quotes."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from io import StringIO
from typing import IO

from app.readers.reading import Reading
from app.readers.spellings import is_number

HEAD_LINES = 200
HEAD_CHARACTERS = 100_000
MOST_LINES_IN_A_CELL = 10_000
INSIDE_QUOTES = re.compile(r'(?:[^"]++|"")*+')


def with_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


class Lines:
    """Lines, which can be handed back. `number` is that of the last one taken.

    Each keeps its own end, which within quotes is part of the user's text.
    """

    def __init__(self, file: IO[str], reading: Reading) -> None:
        self.reading = reading
        self.number = 0
        self.characters = 0
        self._file = file
        self._waiting: deque[str] = deque()

    @classmethod
    def of(cls, texts: Sequence[str], reading: Reading, lines_before: int = 0) -> "Lines":
        lines = cls(StringIO(), reading)
        lines._waiting.extend(map(_ended, texts))
        lines.number = lines_before
        return lines

    def take(self) -> str | None:
        if self._waiting:
            line = self._waiting.popleft()
        elif line := self._finish_line():
            line = _ended(line)
        else:
            return None
        self.number += 1
        return line

    def take_block(self, characters: int) -> str:
        """About this much text, as whole lines with their ends; empty at the end."""
        text = "".join(self._waiting)
        self._waiting.clear()
        fresh = self._file.read(min(characters, self.reading.limits.max_line_characters))
        self.characters += len(fresh)
        text += fresh + self._finish_line(len(fresh) - max(fresh.rfind("\n"), fresh.rfind("\r")) - 1)
        text = text and _ended(text)
        self.number += with_newlines(text).count("\n")
        return text

    def push_back(self, lines: Sequence[str]) -> None:
        self._waiting.extendleft(reversed(lines))
        self.number -= len(lines)

    def head(self) -> list[str]:
        """Take enough lines to tell the file's layout."""
        head: list[str] = []
        characters = filled = 0
        while filled < HEAD_LINES and (characters < HEAD_CHARACTERS or filled < 8):
            if len(head) > HEAD_CHARACTERS or (line := self.take()) is None:
                break
            head.append(line if head else line.lstrip("\ufeff"))
            characters += len(line)
            filled += bool(line.strip(" \t,;\r\n"))
        return head

    def _finish_line(self, begun: int = 0) -> str:
        line = self._file.readline(self.reading.limits.max_line_characters + 2)
        length = begun + len(line.rstrip("\r\n"))
        self.reading.check_limit("max_line_characters", length, "characters in a line")
        self.characters += len(line)
        # DOS programs end a file with Ctrl-Z.
        return line.removesuffix("\x1a")


def _ended(text: str) -> str:
    return text if text.endswith(("\n", "\r")) else f"{text}\n"


@dataclass
class Record:
    line: int  # Where it starts, from 1.
    cells: list[str]
    has_stray_quote: bool = False
    last_line: int = 0
    opens_with_quote: bool = False

    @property
    def width(self) -> int:
        """The number of cells up to the last that holds anything."""
        width = len(self.cells)
        while width and not self.cells[width - 1].strip():
            width -= 1
        return width


def records(lines: Lines, separator: str) -> Iterator[Record]:
    while (line := lines.take()) is not None:
        if '"' not in line:
            cells = line.split() if separator == " " else line.rstrip("\r\n").split(separator)
            record = Record(lines.number, cells)
        else:
            record = _split_quoted(line.lstrip() if separator == " " else line, lines, separator)
        record.last_line = lines.number
        yield record


@cache
def _cell_patterns(separator: str) -> tuple[re.Pattern[str], re.Pattern[str], re.Pattern[str]]:
    """A cell in quotes, one in quotes with bare quotes within, and a plain one; each with its end."""
    mark = r" \t" if separator == " " else re.escape(separator)
    end = r"(?:[ \t]*+[\r\n]*+\Z|([ \t]+))" if separator == " " else rf"(?:[\r\n]*+\Z|([{mark}]))"
    padding = "" if separator == " " else " *+"
    return (
        re.compile(rf'{padding}"({INSIDE_QUOTES.pattern})"{padding}{end}'),
        re.compile(rf'{padding}"([^"{mark}]*+(?:"[^"{mark}]*+)+?)"{padding}{end}'),
        re.compile(rf"([^{mark}\r\n]*+){end}"),
    )


def _split_quoted(text: str, lines: Lines, separator: str) -> Record:
    quoted, loosely_quoted, plain = _cell_patterns(separator)
    record, position = Record(lines.number, [], opens_with_quote=text.startswith('"')), 0
    while True:
        match = plain.match(text, position)
        assert match is not None  # It matches the empty string.
        cell = match[1]
        if cell.lstrip(" ").startswith('"'):
            closed = quoted.match(text, position)
            if not closed and (longer := _continue_cell(text, position, lines, separator)):
                text = longer
                closed = quoted.match(text, 0)
            if closed := closed or loosely_quoted.match(text, position):
                match, cell = closed, closed[1].replace('""', '"')
            else:
                record.has_stray_quote = True
        record.cells.append(cell)
        if not match[2]:
            return record
        position = match.end()


def _continue_cell(text: str, position: int, lines: Lines, separator: str) -> str | None:
    """The text from `position` joined to the lines that its open quote spans, or None if that is a stray."""
    if not INSIDE_QUOTES.fullmatch(text, text.index('"', position) + 1):
        return None
    more: list[str] = []
    room = lines.reading.limits.max_line_characters
    while len(more) < MOST_LINES_IN_A_CELL and room > 0 and (line := lines.take()) is not None:
        more.append(line)
        room -= len(line)
        if not INSIDE_QUOTES.fullmatch(line):
            joined = "".join([text[position:], *more])
            if _cell_patterns(separator)[0].match(joined) and not _are_whole_rows([text, *more], separator):
                return joined
            break
    lines.push_back(more)
    return None


def _are_whole_rows(texts: list[str], separator: str) -> bool:
    """Whether lines between two quotes are rows in their own right, which the quotes would swallow."""
    rows = [line.replace('"', "").split(separator) for text in texts if (line := text.rstrip("\r\n"))]
    if not all(len(row) == len(rows[0]) > 1 for row in rows):
        return False
    columns = zip(*rows, strict=True)
    return any(all(map(is_number, cells)) for cells in columns)
