"""The files that a dataset's rows came from."""

from collections import Counter
from dataclasses import dataclass

from app.session.prepared import Prepared


@dataclass(frozen=True)
class Source:
    name: str  # empty for a first upload that names no files
    records: int
    duplicates: int  # those of its records whose paper is kept in another row


def source_names(prepared: Prepared) -> list[str]:
    """By row, the name of its file."""
    manifest = prepared.rows.manifest
    names = [""] * manifest.first_rows
    for added in manifest.additions:
        names += [added.name] * added.rows
    if "references" not in manifest.formats or "file" not in manifest.columns:
        return names
    files = prepared.rows.cell_columns(0, manifest.rows)[manifest.columns.index("file")].to_pylist()
    return [file or name for file, name in zip(files, names, strict=True)]


def sources_of(prepared: Prepared) -> list[Source]:
    names = source_names(prepared)
    removed = Counter(names[row] for row in prepared.duplicates)
    return [Source(name, records, removed[name]) for name, records in Counter(names).items()]
