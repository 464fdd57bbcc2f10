"""From files of references to rows that are compared by title and abstract."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack

from app.errors import Invalid
from app.options.reading import Role
from app.phrases import counted
from app.readers.cells import write_rows
from app.readers.collection.entries import Entry, check_entries, in_order, list_entries, report_left_out
from app.readers.collection.lists import unpack_entry
from app.readers.encoding import opened_text
from app.readers.reading import Reading
from app.readers.references import other_formats, ris
from app.readers.references.ris import REFERENCES_FILE, TAGS, as_line, decisions, stored_references
from app.readers.references.signatures import format_named, holds_references
from app.readers.signatures import HEAD_BYTES
from app.readers.source import TableSource

LABELS = ("land_label", "label", "guessed_label")
LIST_CHARACTERS = 2000  # A paper may have thousands of authors, which a workbook's cell cannot hold.


def read(reading: Reading) -> TableSource:
    files: list[str] = []
    filled: Counter[str] = Counter()
    with ExitStack() as stack:
        found = list_entries(reading, stack, "max_rows", "rows")
        entries = [entry for entry in found if holds_references(entry)]
        check_entries(entries, reading)
        report_left_out([entry for entry in found if not holds_references(entry)], "references", reading)
        output = stack.enter_context((reading.folder / REFERENCES_FILE).open("wb"))
        for entry in in_order(entries, None):
            for reference in _references(entry, len(entries) > 1, reading):
                cells = _cells(reference)
                files.append(entry.name)
                filled.update(name for name, cell in cells.items() if cell)
                reading.check_limit("max_rows", len(files), "rows")
                output.write(as_line(reference))
    reading.check_enough(len(files))
    if not filled["title"] + filled["abstract"]:
        raise Invalid(f"{reading.title} has neither titles nor abstracts. Export the references with them.")
    if lacking := len(files) - filled["abstract"]:
        reading.warn(f"Compared by title alone, for want of an abstract: {counted(lacking, 'reference')}.")
    pairs = zip(files, stored_references(reading.folder), strict=False)
    rows = (_cells(reference) | {"file": file} for file, reference in pairs)
    return write_rows(_roles(filled, len(entries) > 1, reading), rows, reading)


def _roles(filled: Counter[str], has_files: bool, reading: Reading) -> dict[str, Role]:
    roles: dict[str, Role] = dict.fromkeys(TAGS, "ignored")
    roles |= {name: "text" for name in ("title", "abstract") if filled[name]}
    roles |= {"doi": "id", "accession": "id"}
    roles |= {name: "label" for name in LABELS if filled[name]}
    if has_files or reading.like:
        roles["file"] = "ignored"
    return roles


def _cells(reference: ris.Reference) -> dict[str, str]:
    found = {name: ris.values(reference, *tags) for name, tags in TAGS.items()}
    cells = {name: " ".join(values[0].split()) if values else "" for name, values in found.items()}
    cells["abstract"] = re.sub(r" *\n[ \t]+", " ", "\n".join(dict.fromkeys(found["abstract"])))
    cells["year"] = "".join(re.findall(r"\d{4}", cells["year"])[:1])
    for name in ("authors", "keywords"):  # EndNote gives the tag once, and then one on each line.
        listed = "; ".join(filter(None, map(str.strip, "\n".join(found[name]).split("\n"))))
        cells[name] = listed if len(listed) <= LIST_CHARACTERS else listed[:LIST_CHARACTERS] + "…"
    return cells | decisions(reference)


def _references(entry: Entry, is_one_of_many: bool, reading: Reading) -> Iterator[ris.Reference]:
    """Each file has its own encoding and format."""
    path = unpack_entry(entry, reading.scratch / "references", reading).path
    own = reading.member(entry.name, path)
    other = other_formats.FORMATS.get(format_named(entry.head(HEAD_BYTES)) or "")
    if other is None and entry.name.lower().endswith(".nbib") and b"TY  -" not in entry.head(HEAD_BYTES):
        other = other_formats.FORMATS["medline"]
    count, last = 0, ""

    def lines() -> Iterator[str]:
        nonlocal last
        with opened_text(own) as file:
            while line := file.readline(own.limits.max_line_characters + 2):
                last = line
                own.check_limit("max_line_characters", len(line.rstrip("\r\n")), "characters in one line")
                if "\0" in line:
                    raise own.damaged("RIS" if other is None else "references")
                yield line.rstrip("\r\n")

    try:
        for count, reference in enumerate((other.parse if other else ris.parse)(lines()), 1):
            if count % 1000 == 0:
                reading.report("Reading the references", 0.1)
            yield reference
    except ris.Unfinished:
        if not last.endswith(("\n", "\r")):
            raise own.damaged("RIS") from None
        reading.warn(
            f"{own.title} does not close its last reference with “ER”, so it may have been cut short."
        )
    if not count and (entry.size or not is_one_of_many):
        raise Invalid(f"{own.title} holds no references in RIS or PubMed's format. Export them again as RIS.")
    for warning in own.warnings:
        reading.warn(f"{own.title}: {warning}" if is_one_of_many else warning)
    if not is_one_of_many:
        reading.options.encoding = own.options.encoding
