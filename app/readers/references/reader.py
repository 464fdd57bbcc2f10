"""From files of references to rows that are compared by title and abstract."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace

from app.errors import Invalid, Unreadable
from app.options.reading import Role
from app.phrases import counted, listing, quote
from app.readers.cells import write_rows
from app.readers.collection.entries import Entry, check_entries, in_order, list_entries, report_left_out
from app.readers.collection.lists import unpack_entry
from app.readers.encoding import opened_text
from app.readers.reading import Reading
from app.readers.references import other_formats, ris
from app.readers.references.fields import fields_among
from app.readers.references.ris import REFERENCES_FILE, TAGS, as_line, decisions
from app.readers.references.signatures import (
    BIBTEX_SUFFIXES,
    format_named,
    holds_references,
    is_bibtex,
    is_other_source,
)
from app.readers.references.tables import read_table
from app.readers.signatures import HEAD_BYTES, FileProbe
from app.readers.source import TableSource

LABELS = ("land_label", "label", "guessed_label")
SAME_DECISIONS = {"relevant": "Included", "irrelevant": "Excluded"}
BIBTEX_GROWTH = 10  # Its parser holds the whole file, in about so many times its size.
LIST_CHARACTERS = 2000  # A paper may have thousands of authors, which a workbook's cell cannot hold.
GROUPED_YEAR = re.compile(r"^([12])[,. ](\d{3})$")  # A spreadsheet may show 2019 as 2,019.
COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
AS_TYPED = str.maketrans("\xa0\u2013\u2014", " --")  # A word processor changes spaces and dashes.
MARKS = re.compile(r"[^\w%]*")  # Such as a mail's "> ", or a list's bullet.
LATE_TAG = re.compile(r"(?<=\s)(?=(?:TI|T1|AB|N2|AU|PY|DO)  - )")

Record = tuple[ris.Reference, dict[str, str]]  # With its cells in a table's other columns.


def read(reading: Reading) -> TableSource:
    count, held = 0, reading.scratch / "cells.jsonl"
    filled: Counter[str] = Counter()
    others: dict[str, Role] = {}  # The tables' own columns.
    decided: set[str] = set()
    with ExitStack() as stack:
        found = list_entries(reading, stack, "max_rows", "rows")
        entries = [entry for entry in found if _is_source(entry, reading)]
        check_entries(entries, reading)
        report_left_out([entry for entry in found if not _is_source(entry, reading)], "references", reading)
        output = stack.enter_context((reading.folder / REFERENCES_FILE).open("wb"))
        cells_file = stack.enter_context(held.open("w", encoding="ascii"))
        for entry in in_order(entries, None):
            for reference, own in _references(entry, len(entries) > 1, reading):
                cells = _cells(reference)
                decided.add(cells["label"])
                filled.update(name for name, cell in cells.items() if cell)
                for name, cell in own.items():
                    if ris.decision_in(cell):  # Rayyan's notes, which an audit must hide as it does labels.
                        others[name] = "label"
                    elif cell.strip():
                        others.setdefault(name, "ignored")
                reading.check_limit("max_rows", count := count + 1, "rows")
                output.write(as_line(reference))
                print(json.dumps(own | cells | {"file": entry.name}), file=cells_file)
    reading.check_enough(count)
    if not filled["title"] + filled["abstract"]:
        raise Invalid(f"{reading.title} has neither titles nor abstracts. Export the references with them.")
    if lacking := count - filled["abstract"]:
        reading.warn(f"Compared by title alone, for want of an abstract: {counted(lacking, 'reference')}.")
    if filled["title"] and (lacking := count - filled["title"]):
        reading.warn(
            f"No title was found for {counted(lacking, 'reference')}. Check the file if that is wrong."
        )
    # Where the tools' words for a decision meet, they must not make four classes.
    same = SAME_DECISIONS if not decided.isdisjoint(SAME_DECISIONS.values()) else {}
    roles = _roles(filled, len(entries) > 1, reading) | others
    names = _names_in_dataset(reading)
    if (like := reading.like) and not like.is_model:
        if filled["label"]:
            reading.warn("It has earlier decisions. A search can trust them under Settings.")
        if lost := [quote(name) for name in others if names.get(name, name) not in like.manifest.columns]:
            reading.warn(f"The dataset has no {listing(lost)}, so only the RIS export has that, as notes.")

    def rows(lines: Iterable[str]) -> Iterator[dict[str, str]]:
        for cells in map(json.loads, lines):
            cells["label"] = same.get(cells["label"], cells["label"])
            yield {names.get(name, name): cell for name, cell in cells.items()}

    with held.open(encoding="ascii") as file:
        return write_rows({names.get(name, name): role for name, role in roles.items()}, rows(file), reading)


def _is_source(entry: Entry, reading: Reading) -> bool:
    """A lone file has been recognised already. Edition 0 left out a zip's BibTeX and tables."""
    is_alone = not (entry.is_zipped or reading.others)
    may_be_other = bool(reading.workspace.edition) or not entry.is_zipped
    return is_alone or holds_references(entry) or (may_be_other and is_other_source(entry))


def _names_in_dataset(reading: Reading) -> dict[str, str]:
    """What the dataset that these references join calls their fields."""
    columns = reading.like.manifest.columns if reading.like else []
    return {field: columns[at] for field, at in fields_among(columns).items()}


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
    cells["year"] = "".join(re.findall(r"\d{4}", GROUPED_YEAR.sub(r"\1\2", cells["year"]))[:1])
    for name in ("authors", "keywords"):  # EndNote gives the tag once, and then one on each line.
        listed = "; ".join(filter(None, map(str.strip, "\n".join(found[name]).split("\n"))))
        cells[name] = listed if len(listed) <= LIST_CHARACTERS else listed[:LIST_CHARACTERS] + "…"
    return cells | decisions(reference)


def _references(entry: Entry, is_one_of_many: bool, reading: Reading) -> Iterator[Record]:
    """Each file has its own encoding and format."""
    path = unpack_entry(entry, reading.scratch / "references", reading).path
    own, name, head = reading.member(entry.name, path), entry.name.lower(), entry.head(HEAD_BYTES)
    references: Iterator[Record]
    if holds_references(entry):
        is_medline = name.endswith(".nbib") and b"TY  -" not in head
        other = other_formats.FORMATS.get(format_named(head) or "")
        other = other or (other_formats.FORMATS["medline"] if is_medline else None)
        references = ((each, {}) for each in _tagged(own, other))
    elif name.endswith(BIBTEX_SUFFIXES) or is_bibtex(FileProbe(name, path)):
        references = ((each, {}) for each in _bibtex(own))
    else:
        own = replace(own, workspace=replace(reading.workspace.nested(), like=None), may_be_empty=True)
        own = replace(own, others=[], formats=[], choices={})
        references = read_table(own)
    count = 0
    for count, reference in enumerate(references, 1):
        if count % 1000 == 0:
            reading.report("Reading the references", 0.1)
        yield reference
    if not count and (not is_one_of_many or (entry.size and not own.may_be_empty)):
        raise Invalid(f"{own.title} holds no references in RIS or PubMed's format. Export them again as RIS.")
    for warning in own.warnings:
        reading.warn(f"{own.title}: {warning}" if is_one_of_many else warning)
    if not is_one_of_many:
        reading.options.encoding = own.options.encoding


def _lines(reading: Reading, format_name: str) -> Iterator[str]:
    """With their endings."""
    with opened_text(reading) as file:
        while line := file.readline(reading.limits.max_line_characters + 2):
            reading.check_limit("max_line_characters", len(line.rstrip("\r\n")), "characters in one line")
            if "\0" in line:
                raise reading.damaged(format_name)
            yield COLOUR_CODE.sub("", line) if reading.workspace.edition else line


def _tagged(reading: Reading, other: other_formats.Tagged | None) -> Iterator[ris.Reference]:
    last = ""
    lines: Iterable[str] = (
        (last := line).rstrip("\r\n") for line in _lines(reading, "references" if other else "RIS")
    )
    if reading.workspace.edition:
        lines = (piece for line in lines for piece in _with_plain_tag(line, other))
    try:
        yield from (other.parse if other else ris.parse)(lines)
    except ris.Unfinished:
        if not last.endswith(("\n", "\r")):
            raise reading.damaged("RIS") from None
        reading.warn(
            f"{reading.title} does not close its last reference with “ER”, so it may have been cut short."
        )


def _with_plain_tag(line: str, other: other_formats.Tagged | None) -> list[str]:
    """The line with its tag at the start, as the format has it. Words before the tag get their own line."""
    pattern = other.line if other else ris.TAGGED
    is_later_line = other and line.startswith("   ")  # Only RIS does not indent those of a field.
    if is_later_line or pattern.fullmatch(line):
        return [line]
    bare = MARKS.sub("", line, 1)
    if pattern.fullmatch(plain := bare[:6].translate(AS_TYPED) + bare[6:]):
        return [plain]
    return LATE_TAG.split(line, 1)


def _bibtex(reading: Reading) -> Iterator[ris.Reference]:
    from app.readers.references import bibtex

    size = BIBTEX_GROWTH * reading.path.stat().st_size
    reading.check_limit("max_loaded_bytes", size, "bytes once loaded")
    try:
        with reading.refusing_damage("BibTeX", (RecursionError,)):
            yield from bibtex.parse(line.rstrip("\r\n") for line in _lines(reading, "BibTeX"))
    except bibtex.Malformed as error:
        raise Unreadable(
            f"{reading.title} has a damaged or truncated BibTeX entry at line {error.args[0]:,}. "
            "Mend its braces, or export it again."
        ) from None
