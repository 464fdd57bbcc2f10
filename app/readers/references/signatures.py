"""Which files hold references, and in what format. Databases often call them .txt."""

import csv
import re
from collections.abc import Sequence
from contextlib import ExitStack
from zipfile import BadZipFile

from app.readers.arrays.variables import LABEL_NAME
from app.readers.collection.entries import Entry, entries_of, loose, with_readmes, zipped_names
from app.readers.collection.names import readmes_among
from app.readers.references.fields import fields_among
from app.readers.signatures import HEAD_BYTES, FileProbe
from app.readers.source import Upload

SUFFIXES = (".ris", ".nbib", ".ciw", ".enw")
BIBTEX_SUFFIXES, WORKBOOK_SUFFIXES = (".bib", ".bibtex"), (".xlsx", ".xls", ".ods")
PEEKED_FILES = 1000  # A zip with more is not opened to see whether its .txt files are references.
# A few lines may come first, such as Ovid's "1." and Wiley's "Provider:", but no quoted cell of a table.
_OPENING = rb'(?:(?![^\n]*[,;\t]")[^\n]{0,300}\n){0,12}?'
STARTS = {
    "ris": _OPENING + rb"TY {1,2}- ?[\w ]*\n\s*[A-Z][A-Z0-9] {1,2}-",
    "medline": _OPENING + rb"(PMID|PMC |UI  )- ?\w+ *\n\s*(?=.{4}- )[A-Z]{2,4} *- ",
    "web_of_science": rb"(FN [^\n]*\nVR [^\n]*\n\s*)?PT [A-Z] *\n[A-Z]{2} ",
    "endnote": rb"%0 [A-Z][^\n]*\n%\S ",
}
BIBTEX = re.compile(rb"(?:[^\n]{0,300}\n){0,12}?[ \t]*@[A-Za-z]+ *\{[^\n,]*,\s*[\w-]+\s*= *[{\"\d]")


def format_named(head: bytes) -> str | None:
    plain = re.sub(rb"\r\n?", b"\n", head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n"))
    plain = re.sub(rb"\n\s*\n", b"\n", plain)
    return next((name for name, start in STARTS.items() if re.match(start, plain)), None)


def matches(file: FileProbe) -> bool:
    if file.lines or file.is_zip:
        return False
    is_named = file.ends(*SUFFIXES) and bool(file.plain_head) and not file.head.startswith(b"\x1f\x8b")
    return is_named or bool(format_named(file.head))


def is_bibtex(file: FileProbe) -> bool:
    if file.lines or file.is_zip:
        return False
    is_named = file.ends(*BIBTEX_SUFFIXES) and b"@" in file.head
    return is_named or (file.ends(".txt") and bool(BIBTEX.match(file.plain_head)))


def is_other_source(entry: Entry) -> bool:
    """Whether it is BibTeX or a table that may join references. Any workbook may."""
    return entry.name.lower().endswith(BIBTEX_SUFFIXES + WORKBOOK_SUFFIXES) or bool(_header(entry))


def _header(entry: Entry) -> frozenset[str]:
    """The columns of a text file, if they are those of references."""
    if not entry.name.lower().endswith((".csv", ".tsv", ".txt", ".tab")):
        return frozenset()
    head = entry.head(HEAD_BYTES).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    lines = [line for line in head.splitlines() if line.strip()][:5]
    headers = (next(csv.reader([line], delimiter=mark)) for line in lines for mark in ",\t;")
    return next(
        (frozenset(name.strip().lower() for name in names) for names in headers if fields_among(names)),
        frozenset(),
    )


def _are_several_sources(entries: Sequence[Entry]) -> bool:
    """Whether all are references, and not merely the parts of one table, which may differ in their labels."""
    readmes = readmes_among([entry.name for entry in entries])
    entries = [entry for entry in entries if entry.name not in readmes]
    if len(entries) < 2 or not all(holds_references(entry) or is_other_source(entry) for entry in entries):
        return False
    if any(holds_references(entry) or entry.name.lower().endswith(BIBTEX_SUFFIXES) for entry in entries):
        return True
    headers = {
        frozenset(name for name in _header(entry) if not LABEL_NAME.fullmatch(name)) for entry in entries
    }
    has_old_workbook = any(
        entry.name.lower().endswith(".xls") for entry in entries
    )  # as Web of Science gives
    return len(headers - {frozenset()}) + has_old_workbook > 1


def holds_references(entry: Entry) -> bool:
    return entry.name.lower().endswith(SUFFIXES) or bool(format_named(entry.head(HEAD_BYTES)))


def claims(uploads: Sequence[Upload]) -> list[Upload]:
    """Several files of references, or zips of them. A file alone is told by `matches`."""
    zips = [upload for upload in uploads if _is_zip_of_references(upload)]
    if not zips and len(uploads) < 2:
        return []
    if _are_several_sources([*map(loose, uploads)]):
        return list(uploads)
    found = [upload for upload in uploads if upload in zips or holds_references(loose(upload))]
    if zips:
        found += [upload for upload in uploads if upload not in found and is_other_source(loose(upload))]
    elif not _are_most(len(found), len(uploads)):
        return []
    return with_readmes(found, uploads)


def _are_most(count: int, files: int) -> bool:
    """Whether enough files hold references. A single one in a folder of data only cites the data's source."""
    return count > 1 and 2 * count >= files


def _is_zip_of_references(upload: Upload) -> bool:
    names = zipped_names(upload)
    named = sum(name.lower().endswith(SUFFIXES) for name in names)
    # Rayyan adds a log of decisions, and Zotero the attached papers.
    others = [name for name in names if not re.search(r"(?i)_log\.csv$|\.(pdf|html?)$", name)]
    if named and 2 * named > len(others) - len(readmes_among(others)):
        return True
    if not 1 < len(names) <= PEEKED_FILES:
        return False
    try:
        with ExitStack() as stack:
            entries = entries_of([upload], None, stack)
            has_texts = any(name.lower().endswith(".txt") for name in names)
            return (
                has_texts and _are_most(sum(map(holds_references, entries)), len(names))
            ) or _are_several_sources(entries)
    except (BadZipFile, ValueError, NotImplementedError):
        return False
