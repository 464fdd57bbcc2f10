"""A table's rows as references. There, a column without a tag in RIS becomes a note."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from app.errors import Invalid
from app.phrases import quote
from app.readers.cells import numbered_names, stored_batches
from app.readers.packed import decompressed, read_unpacked
from app.readers.reading import Reading
from app.readers.references.fields import NAMES, fields_among, plain_name
from app.readers.references.ris import ASREVIEW_NOTES, EARLIER, Reference, stored_references
from app.readers.source import TableSource
from app.readers.spellings import is_missing, is_number, is_text
from app.readers.tables.notes import SUMMARY, summary_warning
from app.store.rows import Rows, column_label

TAGS = {"title": "TI", "abstract": "AB", "year": "PY", "journal": "T2", "doi": "DO", "accession": "AN"}
LISTED_TAGS = {"authors": "AU", "keywords": "KW"}
NUMBERED_DECISIONS = {1.0: ASREVIEW_NOTES[True], 0.0: ASREVIEW_NOTES[False], -1.0: ""}


def read_table(reading: Reading) -> Iterator[tuple[Reference, dict[str, str]]]:
    """Each reference, with its cells in the table's other columns. `reading` has folders of its own."""
    table = read_unpacked(decompressed(reading), reading)
    if not isinstance(table, TableSource) or not (fields := fields_among(table.columns)):
        raise Invalid(
            f"{reading.title} has no columns “title” and “abstract”, so it cannot join the references. "
            "Name its columns so, or upload it alone."
        )
    others = _other_columns(table.columns, fields)
    for row, cells in enumerate(_stored_cells(reading.folder)):
        if row in (0, table.rows - 1) and _names_no_paper(cells, fields):
            kept = [*map(summary_warning, cells[:3])]
            reading.warnings[:] = [warning for warning in reading.warnings if warning not in kept]
            place, shown = "last" if row else "first", quote(" ".join(filter(None, cells)))
            reading.warn(
                f"The {place} row, {shown}, names no paper. It was left out as a line of units or totals."
            )
        else:
            yield _reference(table.columns, cells, fields), {name: cells[at] for name, at in others.items()}


def references_of(rows: Rows) -> Iterator[Reference]:
    """Each row of a dataset as a reference, whichever format it came in."""
    columns, stored = rows.manifest.columns, stored_references(rows.folder)
    fields = fields_among(columns)
    for cells in _stored_cells(rows.folder):
        yield next(stored) or _reference(columns, cells, fields)


def _stored_cells(folder: Path) -> Iterator[tuple[str, ...]]:
    for _, batch in stored_batches(folder, 1000):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _other_columns(columns: list[str], fields: dict[str, int]) -> dict[str, int]:
    """Their positions, under names that the references' own columns cannot be confused with."""
    taken = {at for field, at in fields.items() if field != "notes"}
    found = {}
    for at, (name, repeats) in enumerate(
        numbered_names([column_label(columns, at) for at in range(len(columns))])
    ):
        if at not in taken and not name.startswith("land_"):
            is_reserved = plain_name(name) in (*NAMES, *NAMES["label"], "file", "guessed label")
            prefix = "listed_" if is_reserved and at != fields.get("notes") else ""
            found[prefix + name + (f"_{repeats + 1}" if repeats else "")] = at
    return found


def _names_no_paper(cells: Sequence[str], fields: dict[str, int]) -> bool:
    def words(*names: str) -> list[str]:
        found = (cells[fields[name]] for name in names if name in fields)
        return [cell for cell in found if is_text(cell) and not SUMMARY.fullmatch(cell)]

    has_number = "accession" in fields and is_number(cells[fields["accession"]])
    is_summary = any(map(SUMMARY.fullmatch, cells[:3]))
    return not words("title", "abstract", "authors", "doi", "accession") and (is_summary or not has_number)


def _decision_note(cell: str) -> str:
    try:
        return NUMBERED_DECISIONS[float(cell.replace(",", "."))]
    except (KeyError, ValueError):
        return EARLIER + cell


def _reference(columns: Sequence[str], cells: Sequence[str], fields: dict[str, int]) -> Reference:
    field_at = {at: field for field, at in fields.items()}
    reference = [("TY", "GEN")]
    for at, cell in enumerate(" ".join(cell.split()) for cell in cells):
        field = field_at.get(at, "")
        if not cell or cell == "[No abstract available]" or (field not in ("", "label") and is_missing(cell)):
            continue
        if field in TAGS:
            reference.append((TAGS[field], re.sub(r"^(\d+)\.0$", r"\1", cell)))
        elif field in LISTED_TAGS:
            reference += [(LISTED_TAGS[field], each.strip()) for each in cell.split(";")]
        elif field == "label":
            reference.append(("N1", _decision_note(cell)))
        else:
            reference.append(("N1", cell if field else f"{' '.join(columns[at].split())}: {cell}"))
    return [(tag, value) for tag, value in reference if value]
