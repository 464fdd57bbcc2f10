"""ARFF, the format of Weka and OpenML: declared attributes, then dense or sparse rows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from app.errors import Invalid
from app.phrases import counted, quote
from app.readers.cells import in_batches, write_cells
from app.readers.encoding import opened_text
from app.readers.reading import Reading
from app.readers.source import TableSource
from app.readers.tables.lines import Lines

QUOTED = r"""'(?:[^'\\]++|\\.)*+'|"(?:[^"\\]++|\\.)*+\""""
ATTRIBUTE = re.compile(rf"(?is)@attribute\s*({QUOTED}|[^\s{{]+)\s*(.+)")
BEFORE_COMMENT = re.compile(rf"""(?:(?<![^\s,{{])(?:{QUOTED})|[^%]|(?<=[^\s,'"}}])%)*+""")
VALUE = re.compile(rf"(?:\A|,)\s*+({QUOTED}|(?!['\"])[^,]*+)\s*+(?=,|\Z)")
WORD = re.compile(rf"""({QUOTED}|[^\s,'"][^\s,]*+)|['"]""")  # A lone quote gives an empty word.
WEIGHT = re.compile(r"[,\s]\{\s*[0-9.eE+-]+\s*\}$")
ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}
NUMERIC = ("numeric", "real", "integer")


@dataclass
class Attribute:
    name: str
    omitted: str  # What a sparse row means by leaving it out.
    is_nominal: bool = False


def read(reading: Reading) -> TableSource:
    with opened_text(reading) as file:
        lines = Lines(file, reading)
        statements = _statements(lines)
        attributes = _attributes(statements, lines)
        batches = in_batches(_rows(statements, attributes, lines), reading)
        table = write_cells([attribute.name for attribute in attributes], batches, reading)
    table.categories = {attribute.name for attribute in attributes if attribute.is_nominal}
    reading.options.decimal = reading.options.decimal or "."
    return table


def _statements(lines: Lines) -> Iterator[str]:
    """The lines that hold anything, without their comments."""
    while (line := lines.take()) is not None:
        line = line.lstrip("\ufeff")
        if "%" in line and (kept := BEFORE_COMMENT.match(line)):
            line = kept[0]
        if line := line.strip():
            yield line


def _attributes(statements: Iterator[str], lines: Lines) -> list[Attribute]:
    reading, attributes = lines.reading, list[Attribute]()
    for statement in statements:
        if statement.lower().startswith("@data") and attributes:
            return attributes
        if found := ATTRIBUTE.fullmatch(statement):
            kind = [found[2]]
            while kind[0].startswith("{") and "}" not in kind[-1]:  # Its values go on in the next line.
                kind.append(next(statements, "}"))
            attributes.append(_attribute(_unquoted(found[1]), " ".join(kind), lines))
            reading.check_limit("max_columns", len(attributes), "columns")
        elif not statement.startswith("@") or statement.lower().startswith(("@attribute", "@data")):
            raise _wrong(lines, f"has {quote(statement)} where an attribute's name and type belong")
    raise Invalid(f"{lines.reading.title} is an ARFF file with no line “@data”, so it was cut short.")


def _attribute(name: str, kind: str, lines: Lines) -> Attribute:
    options, word = lines.reading.options, kind.lower()
    if kind.startswith("{"):
        values = kind[1:].rpartition("}")[0].strip()
        first = VALUE.match(values) if "," in values else WORD.match(values)
        return Attribute(name, _unquoted((first[1] or "").strip()) if first else "", is_nominal=True)
    if word.startswith(NUMERIC):
        return Attribute(name, "0")
    if not word.startswith(("string", "date")):
        raise _wrong(lines, f"gives {quote(name)} the type {quote(kind)}, which LAND does not read")
    # Java's patterns have d for the day, and M for the month.
    if options.day_first is None and (order := re.match(r"""(?i:date)\s+['"]?(d+\W+M|M+\W+d)""", kind)):
        options.day_first = order[1].startswith("d")
    return Attribute(name, "")


def _rows(statements: Iterator[str], attributes: list[Attribute], lines: Lines) -> Iterator[list[str]]:
    reading, omitted = lines.reading, [attribute.omitted for attribute in attributes]
    size = reading.path.stat().st_size
    for number, statement in enumerate(statements, 1):
        if statement.endswith("}") and (weight := WEIGHT.search(statement)):
            statement = statement[: weight.start()].rstrip(", \t")
            reading.warn("The rows have weights, which were left out.")
        if statement.startswith("{"):
            yield _sparse(statement, omitted, lines)
        else:
            yield _dense(statement, len(omitted), lines)
        if not number % 1000:
            reading.report("Reading the file", 0.5 * min(lines.characters / size, 1))


def _dense(statement: str, width: int, lines: Lines) -> list[str]:
    if "'" in statement or '"' in statement:
        found = list(VALUE.finditer(statement))
        values = [value[1] for value in found] if sum(len(v[0]) for v in found) == len(statement) else []
    else:
        values = statement.split(",")
    if len(values) == width + 1 and not values[-1]:
        values.pop()
    if len(values) != width:  # Weka also takes blanks between values.
        words = _words(statement, lines)
        if len(words) != width or len(values) > 1:
            count = len(values) if len(values) > 1 else len(words)
            raise _wrong(lines, f"has {counted(count, 'value')} for {counted(width, 'attribute')}")
        values = words
    return [_cell(value.strip()) for value in values]


def _sparse(statement: str, omitted: list[str], lines: Lines) -> list[str]:
    words, cells = _words(statement[1:-1], lines), omitted.copy()
    if len(words) % 2 or not statement.endswith("}"):
        raise _wrong(lines, "is not a whole sparse row, such as {0 1.5, 3 yes}")
    for index, value in zip(words[::2], words[1::2], strict=True):
        if not re.fullmatch("[0-9]{1,9}", index) or int(index) >= len(cells):
            raise _wrong(lines, f"names attribute {quote(index)}, but they run from 0 to {len(cells) - 1}")
        cells[int(index)] = _cell(value)
    return cells


def _words(text: str, lines: Lines) -> list[str]:
    if "" in (words := WORD.findall(text)):
        raise _wrong(lines, "has a quote that is never closed")
    return words


def _cell(value: str) -> str:
    return "" if value == "?" else _unquoted(value)


def _unquoted(value: str) -> str:
    if not value.startswith(("'", '"')):
        return value
    return re.sub(r"\\(u00[01][0-9a-fA-F]|0[0-3][0-7]|[nrt\\'\"%])", _unescaped, value[1:-1])


def _unescaped(escape: re.Match[str]) -> str:
    code = escape[1]
    if len(code) == 1:
        return ESCAPES.get(code, code)
    return chr(int(code[1:], 16) if code[0] == "u" else int(code, 8))


def _wrong(lines: Lines, what: str) -> Invalid:
    return Invalid(f"Line {lines.number:,} of the ARFF file {what}. Correct it, or save the table as CSV.")
