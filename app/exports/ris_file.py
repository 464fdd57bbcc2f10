"""The RIS export: each reference as it came, with its label."""

from collections.abc import Iterator

from app.exports.pieces import pieces
from app.readers.references import ris
from app.readers.references.ris import stored_references, with_label
from app.session.labels import Labels

# For a row that was added from a table.
TAGS = {"title": "TI", "abstract": "AB", "year": "PY", "journal": "T2", "doi": "DO", "accession": "AN"}
LISTED_TAGS = {"authors": "AU", "keywords": "KW"}


def write_ris(labels: Labels, raw: bool) -> Iterator[bytes]:
    rows = labels.state.prepared.rows
    stored, disputed = stored_references(rows.folder), set(labels.state.ledger.disputed)
    for piece in pieces(labels):
        texts = []
        _, names, sources, confidences = (column.to_pylist() for column in piece.land_columns()[:4])
        for at, reference in zip(range(len(names)), stored, strict=False):
            if not reference:
                cells = rows.cells(piece.start + at, piece.start + at + 1)[0]
                reference = _from_cells(dict(zip(rows.manifest.columns, cells, strict=True)))
            confidence = "" if confidences[at] is None else f"{confidences[at]:g}"
            note = "disputed" if piece.start + at in disputed else ""
            reference = with_label(reference, names[at] or "", sources[at] or "", confidence, note)
            texts.append(ris.as_text(reference))
        yield "".join(f"{text}\nER  - \n\n" for text in texts).replace("\n", "\r\n").encode()


def _from_cells(cells: dict[str, str]) -> ris.Reference:
    fields = [(tag, cells.get(name, "")) for name, tag in TAGS.items()]
    fields += [(tag, each) for name, tag in LISTED_TAGS.items() for each in cells.get(name, "").split(";")]
    return [("TY", "GEN"), *((tag, " ".join(value.split())) for tag, value in fields if value.strip())]
