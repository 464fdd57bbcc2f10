"""A table's rows as references. A column without a tag in RIS becomes a note."""

import re
from collections.abc import Iterator, Sequence

from app.errors import Invalid
from app.readers.cells import stored_batches
from app.readers.packed import decompressed, read_unpacked
from app.readers.reading import Reading
from app.readers.references.fields import fields_among
from app.readers.references.ris import ASREVIEW_NOTES, EARLIER, Reference, stored_references
from app.readers.source import TableSource
from app.store.rows import Rows

TAGS = {"title": "TI", "abstract": "AB", "year": "PY", "journal": "T2", "doi": "DO", "accession": "AN"}
LISTED_TAGS = {"authors": "AU", "keywords": "KW"}
NUMBERED_DECISIONS = {1.0: ASREVIEW_NOTES[True], 0.0: ASREVIEW_NOTES[False], -1.0: ""}


def read_table(reading: Reading) -> Iterator[Reference]:
    """`reading` has folders of its own."""
    table = read_unpacked(decompressed(reading), reading)
    if not isinstance(table, TableSource) or not (fields := fields_among(table.columns)):
        raise Invalid(
            f"{reading.title} has no columns “title” and “abstract”, so it cannot join the references. "
            "Name its columns so, or upload it alone."
        )
    for _, batch in stored_batches(reading.folder, 1000):
        for cells in zip(*(column.to_pylist() for column in batch.columns), strict=True):
            yield _reference(table.columns, cells, fields)


def references_of(rows: Rows) -> Iterator[Reference]:
    """Each row of a dataset as a reference, whichever format it came in."""
    columns, stored = rows.manifest.columns, stored_references(rows.folder)
    fields = fields_among(columns)
    for _, batch in stored_batches(rows.folder, 1000):
        for cells in zip(*(column.to_pylist() for column in batch.columns), strict=True):
            yield next(stored) or _reference(columns, cells, fields)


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
        if not cell or cell == "[No abstract available]":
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
