"""What databases and screening tools call the fields of a reference in their tables, and DOIs."""

import re
from collections.abc import Sequence
from urllib.parse import unquote

from app.store.rows import Manifest, Rows

# For each field, the names of its column, the likeliest first. The short ones are Web of Science's.
NAMES = {
    "title": ("title", "article title", "document title", "primary title", "item title", "ti"),
    "abstract": ("abstract", "abstract note", "notes abstract", "ab"),
    "authors": ("authors", "author", "author names", "first authors", "author full names", "au"),
    "year": ("year", "publication year", "pubyear", "py"),
    "journal": ("journal", "source title", "publication title", "journal book", "secondary title", "so"),
    "keywords": ("keywords", "author keywords", "de"),
    "doi": ("doi", "item doi", "di"),
    "accession": ("accession", "pmid", "pubmed id", "medline pmid", "accession number", "pm"),
    "label": ("asreview label", "included", "label included", "final included", "included final", "label"),
    "notes": ("notes",),
}
DOI = re.compile(
    r"(?i)\s*(?:(?:https?://)?(?:dx\.|www\.)?doi\.org/|doi:?\s*)?(10\.\d{4,9}(?:/|%2f)\S+?)\.?\s*"
)


def plain_doi(text: str) -> str:
    """The DOI in small letters and without its address, or "" if the text is none."""
    return unquote(found[1]).lower() if (found := DOI.fullmatch(text)) else ""


def plain_name(column: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", column.lower()))


def fields_among(columns: Sequence[str]) -> dict[str, int]:
    """Each field's position. It is empty unless the columns are those of references."""
    names = [*map(plain_name, columns)]
    found = {
        field: names.index(name)
        for field, known in NAMES.items()
        if (name := next((name for name in known if name in names), None))
    }
    is_cited = {"authors", "year"} <= found.keys() and not found.keys().isdisjoint(("doi", "journal"))
    return found if "title" in found and ("abstract" in found or is_cited) else {}


def fields_of(manifest: Manifest) -> dict[str, int]:
    """The same for a dataset, if its rows are compared by their titles or abstracts."""
    found = fields_among(manifest.columns)
    roles = [manifest.roles[found[name]] for name in ("title", "abstract") if name in found]
    return found if "text" in roles else {}


def is_another_source(columns: Sequence[str], dataset: Rows) -> bool:
    """Whether a table of references is to join a dataset of references whose columns it does not share."""
    known, fields = dataset.manifest.columns, fields_among(columns)
    own = {
        name for at, name in enumerate(columns) if at != fields.get("label") and not name.startswith("land_")
    }
    return bool(fields and fields_of(dataset.manifest)) and not dataset.is_model and not own <= set(known)
