"""Decodes JSON one row at a time, keeping each number as it was spelt."""

import json
import re
from collections.abc import Iterator
from typing import IO, Any

from app.errors import Invalid
from app.phrases import quote
from app.readers.reading import Reading

CHUNK_CHARACTERS = 1 << 20
# Between rows, a comment or the fence around pasted Markdown counts as blank.
BLANKS = re.compile(r"(?:[ \t\r\n\ufeff]+|(?://|```)[^\n]*\n|```\Z)*+")
LONGEST_TOKEN = 16  # An error or a number this near the end of the buffer may only be cut short.
# What is left, from the place of an error, of a word, number or escape that was cut through.
CUT_TOKEN = re.compile(r"\s*(tr?u?|fa?l?s?|nu?l?|-|\.|[eE][+-]?|\\?u[0-9a-fA-F]{0,4}\\?)?\s*")


class Number(str):
    """A JSON number's own text: 1.10 and 2⁶⁴ would not survive as floats."""

    __slots__ = ()


class Stream:
    def __init__(self, file: IO[str], reading: Reading) -> None:
        self._file, self._reading = file, reading
        self._size = reading.path.stat().st_size
        self._text, self._position, self._lines_before, self._characters = "", 0, 0, 0
        self._decoder = json.JSONDecoder(
            parse_int=Number,
            parse_float=Number,
            parse_constant=Number,
            object_pairs_hook=self._object,
            strict=False,
        )

    def peek(self) -> str:
        """The next character that is not blank, or nothing at the end."""
        while True:
            blanks = BLANKS.match(self._text, self._position)
            assert blanks is not None  # It matches the empty string.
            unsure = (
                self._text[blanks.end() : blanks.end() + 1] in "/`"
                and self._text.find("\n", blanks.end()) < 0
            )
            if not (unsure and self._read_more()):
                self._position = blanks.end()
                return self._text[self._position : self._position + 1]

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._position)
            except json.JSONDecodeError as error:
                in_text = error.msg.startswith("Unterminated")
                if (in_text or error.pos > len(self._text) - LONGEST_TOKEN) and self._read_more():
                    continue
                raise self._invalid(error.pos, in_text) from None
            except RecursionError:
                check_depth(self._reading.limits.max_json_depth + 1, self._reading)
                raise
            if end <= len(self._text) - LONGEST_TOKEN or not self._read_more():
                self._position = end
                return value

    def sequence(self) -> Iterator[Any]:
        """Values one after another, as in JSON Lines."""
        while self.peek():
            yield self.value()

    def elements(self) -> Iterator[Any]:
        """The elements of the one array that is the whole file."""
        self._expect("[")
        while self.peek() != "]":
            yield self.value()
            if self.peek() != "]":
                self._expect(",")
        self._expect("]")
        if self.peek():
            raise self._invalid(self._position)

    def _expect(self, character: str) -> None:
        if self.peek() != character:
            raise self._invalid(self._position)
        self._position += 1

    def _read_more(self) -> bool:
        held = len(self._text) - self._position
        reading = self._reading
        reading.check_limit("max_loaded_bytes", held, "characters in one JSON value")
        # Doubling keeps the repeated tries at a long value linear.
        fresh = self._file.read(min(max(CHUNK_CHARACTERS, held), reading.limits.max_loaded_bytes + 1 - held))
        if fresh:
            self._lines_before += self._text.count("\n", 0, self._position)
            self._text, self._position = self._text[self._position :] + fresh, 0
            self._characters += len(fresh)
            reading.report("Reading the file", 0.45 * min(self._characters / self._size, 1))
        return bool(fresh)

    def _object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            self._reading.warn("Some JSON objects have the same key twice. The last value was kept.")
        return members

    def _invalid(self, position: int, in_text: bool = False) -> Invalid:
        before, rest = self._text[:position].rstrip(), self._text[position:]
        if in_text:
            is_whole = rest.rstrip().endswith(("}", "]"))
            fault = "it has a quote that is never closed" if is_whole else "it seems cut short"
        elif CUT_TOKEN.fullmatch(rest):
            fault = "it seems cut short"
        elif before.endswith(",") and rest.startswith(("}", "]")):  # Newer Pythons point at the comma itself.
            position, fault = len(before), "it has a comma too many"
        elif rest.startswith(",") and not before.endswith(":"):
            fault = "it has a comma too many"
        else:
            fault = f"it goes wrong at {quote(rest[:41])}"
        line = self._lines_before + self._text.count("\n", 0, position) + 1
        return Invalid(f"{self._reading.title} is not valid JSON: on line {line:,} {fault}. Save it again.")


def check_depth(depth: int, reading: Reading) -> None:
    reading.check_limit("max_json_depth", depth, "levels of nesting")


def json_text(value: Any, depth: int, reading: Reading) -> str:
    """Compact JSON, with numbers in their own spelling."""
    if isinstance(value, Number):
        return value
    if isinstance(value, list):
        check_depth(depth, reading)
        if is_vector(value):
            return f"[{','.join(value)}]"
        return f"[{','.join([json_text(item, depth + 1, reading) for item in value])}]"
    if isinstance(value, dict):
        check_depth(depth, reading)
        members = [
            f"{json.dumps(key, ensure_ascii=False)}:{json_text(item, depth + 1, reading)}"
            for key, item in value.items()
        ]
        return f"{{{','.join(members)}}}"
    return json.dumps(value, ensure_ascii=False)


def is_vector(items: list[Any]) -> bool:
    return set(map(type, items)) <= {Number}
