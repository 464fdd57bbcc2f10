"""Measures a workbook before it is loaded, since the loader allocates whatever rectangle the cells span."""

import re
import zipfile
from collections.abc import Callable
from functools import lru_cache
from xml.parsers import expat

from app.readers.reading import Reading
from app.readers.tables.loaders import ZERO_PADDED

CELL_BYTES = 32  # What the loader spends on each cell of the rectangle, empty or not.
Attributes = dict[str, str]


class Package:
    """The XML parts of a workbook."""

    def __init__(self, archive: zipfile.ZipFile, reading: Reading) -> None:
        self.reading, self._archive = reading, archive
        self._members = {m.filename.replace("\\", "/").lower(): m for m in archive.infolist()}
        self._loaded = 0

    def member(self, part: str) -> zipfile.ZipInfo | None:
        return self._members.get(part.lower())

    def spend(self, size: int) -> None:
        """Count `size` bytes towards the limit on what is loaded at once."""
        self._loaded += size
        self.reading.check_limit("max_loaded_bytes", self._loaded, "bytes in a workbook's sheet")

    def walk(
        self, part: str, start: Callable[[str, Attributes], None], text: Callable[[str], None] | None = None
    ) -> None:
        """Reading a part to its end also proves that it is no larger than the archive says."""
        if (member := self.member(part)) is None:
            return
        self.spend(member.file_size)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = lambda tag, attributes: start(tag.rpartition(":")[2], attributes)
        parser.CharacterDataHandler = text
        parser.StartDoctypeDeclHandler = _refuse_doctype
        with self._archive.open(member) as file:
            while chunk := file.read(1 << 20):
                parser.Parse(chunk)
                self.reading.report("Checking the workbook", 0.0)
        parser.Parse(b"", True)

    def elements(self, part: str, *tags: str) -> list[tuple[str, Attributes]]:
        found: list[tuple[str, Attributes]] = []
        self.walk(part, lambda tag, attributes: found.append((tag, attributes)) if tag in tags else None)
        return found

    def sheet_parts(self) -> dict[str, str]:
        links = self.elements("xl/_rels/workbook.xml.rels", "Relationship")
        targets = {link["Id"]: link["Target"].lstrip("/").removeprefix("xl/") for _, link in links}
        return {
            sheet["name"]: "xl/" + targets[next(value for key, value in sheet.items() if key.endswith(":id"))]
            for _, sheet in self.elements("xl/workbook.xml", "sheet")
        }

    def paddings(self) -> dict[str, int]:
        """For each style such as `00000`, which shows 7 as 00007, its number of digits."""
        codes, styles, of_cells = {}, [], False
        for tag, attributes in self.elements("xl/styles.xml", "numFmt", "cellStyleXfs", "cellXfs", "xf"):
            if tag == "numFmt":
                codes[attributes.get("numFmtId")] = attributes.get("formatCode", "")
            elif tag != "xf":
                of_cells = tag == "cellXfs"
            elif of_cells:
                styles.append(codes.get(attributes.get("numFmtId"), ""))
        return {str(style): len(code) for style, code in enumerate(styles) if ZERO_PADDED.fullmatch(code)}

    def string_lengths(self) -> list[int]:
        lengths: list[int] = []

        def start(tag: str, attributes: Attributes) -> None:
            if tag == "si":
                lengths.append(0)
            elif tag == "sst":
                self.spend(CELL_BYTES * abs(int(attributes.get("uniqueCount") or 0)))

        def text(characters: str) -> None:
            if lengths:
                lengths[-1] += len(characters)

        self.walk("xl/sharedStrings.xml", start, text)
        return lengths


class SheetScan:
    """Where a sheet's filled cells lie, and what the loader does not tell about them. Counts from 0."""

    def __init__(self, package: Package, part: str, paddings: dict[str, int], strings: list[int]) -> None:
        self.height = self.width = self.unsaved_formulas = 0
        self.padded: dict[int, dict[int, int]] = {}  # By row and column, the digits shown.
        self._paddings, self._strings = paddings, strings
        self._row = self._column = -1
        self._cell: Attributes = {}
        self._tag, self._string_bytes, self._awaits_result = "", 0, False
        package.walk(part, self._start, self._text)
        package.reading.check_size(self.height - 1, self.width, 8)
        package.spend(self.height * self.width * CELL_BYTES + self._string_bytes)

    def _start(self, tag: str, attributes: Attributes) -> None:
        self._tag = tag
        if tag == "c":
            self._cell, self._awaits_result = attributes, False
            if reference := attributes.get("r"):
                letters = reference.rstrip("0123456789")
                self._row, self._column = int(reference[len(letters) :]) - 1, _column_number(letters)
            else:
                self._column += 1
        elif tag in ("v", "is"):
            self.height, self.width = max(self.height, self._row + 1), max(self.width, self._column + 1)
            if digits := self._paddings.get(self._cell.get("s", "")):
                self.padded.setdefault(self._row, {})[self._column] = digits
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
        elif tag == "f" and self._cell.get("t") != "str":
            self.unsaved_formulas += 1
            self._awaits_result = True

    def _text(self, characters: str) -> None:
        if self._tag == "v" and characters.strip():
            self.unsaved_formulas -= self._awaits_result
            self._awaits_result = False
            if self._cell.get("t") == "s":
                self._string_bytes += self._strings[int(characters)]


@lru_cache(1 << 14)
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,6}", letters):
        raise ValueError("not a column")
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _refuse_doctype(*_: object) -> None:
    raise ValueError("no spreadsheet writes a DOCTYPE, whose entities could grow without bound")
