"""References as RIS: parsing and writing it, storing them with a dataset, and the labels in their notes.

rispy would lose some of them: it skips a reference whose tags have one space, and keeps one of two abstracts.
"""

import html
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import repeat
from pathlib import Path

from app.store.rows import Rows

Reference = list[tuple[str, str]]  # Tags and values, beginning with TY and without the closing ER.

TAGGED = re.compile(r"([A-Z][A-Z0-9])  - ?(.*)")
# Only where the type is spelt so too: "CI - 95%" may begin a line of an abstract.
LOOSELY_TAGGED = re.compile(r"([A-Z][A-Z0-9]) {1,2}-(?: (.*)|$)")
END = re.compile(r"ER\s*-\s*")

REFERENCES_FILE = "references.bin"
# For each column, the tags that may hold it, the likeliest first.
TAGS = {
    "title": ("TI", "T1", "CT", "BT", "ST", "TT"),
    "abstract": ("AB", "N2"),
    "authors": ("AU", "A1"),
    "year": ("PY", "Y1", "DA"),
    "journal": ("T2", "JF", "JO", "JA", "J2", "J1"),
    "keywords": ("KW",),
    "doi": ("DO",),
    "accession": ("AN", "ID"),
}

OWN_NOTE = re.compile(
    r"(?m)^(<p>)?land_(label|source|confidence|note|comment|maybe|reason): (.*?)(?(1)</p>)[ \t]*$\n?"
)
ASREVIEW = re.compile(r"ASReview_(relevant|irrelevant)\b")
ASREVIEW_NOTES = {True: "ASReview_relevant", False: "ASReview_irrelevant"}
ASREVIEW_NOTE = re.compile(r"(<p>)?ASReview_(relevant|irrelevant|not_seen)\b(?(1)</p>)")
EARLIER = "Earlier decision: "  # It begins the note that holds a table's label.
RAYYAN = re.compile(r"RAYYAN-INCLUSION: *\{(.*?)\}", re.DOTALL)
RAYYAN_VOTE = re.compile(r'(?:=>|":)\s*"?(\w+)')
RAYYAN_DECISIONS = {"included": "Included", "true": "Included", "excluded": "Excluded", "false": "Excluded"}


class Unfinished(Exception):
    """The last reference lacks its closing line. It is raised after that reference has been yielded."""


def parse(lines: Iterable[str]) -> Iterator[Reference]:
    """The references in these lines. Anything between them, such as Ovid's numbers and links, is dropped."""
    fields: list[tuple[str, list[str]]] = []
    pattern, has_type = TAGGED, False
    for line in lines:
        line = line.lstrip("\ufeff")  # Files that were joined keep their marks.
        found = (LOOSELY_TAGGED if line.startswith("TY - ") else pattern).fullmatch(line)
        starts = bool(found and found[1] == "TY")
        if END.fullmatch(line) or (starts and has_type):
            if fields:
                yield _finished(fields)
            fields, has_type = [], False
            if not starts:
                continue
        if starts:
            # Fields may come before the type, but so does Ovid's search history, after an empty line.
            if any("" in text for _, text in fields) and {"TI", "T1"}.isdisjoint(tag for tag, _ in fields):
                fields = []
            pattern, has_type = LOOSELY_TAGGED if line.startswith("TY - ") else TAGGED, True
        if found:
            fields.append((found[1], [found[2] or ""]))
        elif fields:
            fields[-1][1].append(line)
    if has_type:
        yield _finished(fields)
        raise Unfinished


def as_text(reference: Reference) -> str:
    """Its lines, without the closing one."""
    return "\n".join(f"{tag}  - {value}" for tag, value in reference)


def values(reference: Reference, *tags: str) -> list[str]:
    """Those of the first of these tags that has any."""
    for wanted in tags:
        if found := [value for tag, value in reference if tag == wanted and value]:
            return found
    return []


def _finished(fields: list[tuple[str, list[str]]]) -> Reference:
    reference = [(tag, "\n".join(lines).strip()) for tag, lines in fields]
    kind = values(reference, "TY") or ["GEN"]
    return [("TY", kind[0].partition("\n")[0]), *(field for field in reference if field[0] != "TY")]


def as_line(reference: Reference) -> bytes:
    return as_text(reference).replace("\n", "\r").encode(errors="replace") + b"\n"


def stored_references(folder: Path) -> Iterator[Reference]:
    """Each row's reference, and then empty ones for ever. A row that came from a table has an empty one."""
    with suppress(FileNotFoundError), (folder / REFERENCES_FILE).open("rb") as file:
        for line in file:
            yield next(parse([*line.decode(errors="replace").rstrip("\n").split("\r"), "ER  -"]), [])
    yield from repeat([])


def join_references(parts: Sequence[Rows], target: Path) -> None:
    """Join the references of a growing dataset's parts, if any has some."""
    if not any((part.folder / REFERENCES_FILE).exists() for part in parts):
        return
    with (target / REFERENCES_FILE).open("wb") as file:
        for part in parts:
            if (path := part.folder / REFERENCES_FILE).exists():
                with path.open("rb") as references:
                    shutil.copyfileobj(references, file)
            else:
                file.write(b"\n" * part.manifest.rows)


def decisions(reference: Reference) -> dict[str, str]:
    """The label cells of a reference, from the notes of ASReview, Rayyan or LAND.

    Another tool's decision goes in `label`. LAND's own answers and propagated labels go in separate columns.
    """
    notes, own = _notes(reference), _own_notes(reference)
    found = {"guessed_label" if own.get("source") == "propagated" else "land_label": own.get("label", "")}
    earlier = (note.removeprefix(EARLIER) for note in values(reference, "N1") if note.startswith(EARLIER))
    return found | {"label": decision_in(notes) or next(earlier, "")}


def decision_in(notes: str) -> str | None:
    """What ASReview or Rayyan has noted. It is empty for no decision, and None if neither wrote here."""
    if screened := ASREVIEW.search(notes):
        return screened[1]
    if screened := RAYYAN.search(notes):
        # "Maybe" is no decision, and neither are reviewers who disagree.
        votes = {RAYYAN_DECISIONS.get(vote.lower(), "") for vote in RAYYAN_VOTE.findall(screened[1])}
        return votes.pop() if len(votes) == 1 else ""
    return None


def with_decision(reference: Reference, is_included: bool | None) -> Reference:
    """The reference with the note that ASReview reads, in place of any earlier one. None gives it none."""
    notes = [
        (tag, ASREVIEW_NOTE.sub("", value).strip() if tag == "N1" else value) for tag, value in reference
    ]
    kept = [field for field, before in zip(notes, reference, strict=True) if field[1] or not before[1]]
    return kept if is_included is None else [*kept, ("N1", ASREVIEW_NOTES[is_included])]


def with_label(reference: Reference, notes: dict[str, str | None], in_field: bool) -> Reference:
    """The reference with LAND's notes, in place of an earlier export's. `LB` is used only if free."""
    earlier, kept = _own_notes(reference).get("label"), []
    for tag, value in reference:
        if tag == "N1" and OWN_NOTE.search(value):
            kept += [(tag, rest)] if (rest := OWN_NOTE.sub("", value).strip()) else []
        elif (tag, value) != ("LB", earlier):
            kept.append((tag, value))
    lines = {name: " ".join(value.splitlines()) for name, value in notes.items() if value}
    if in_field and "label" in lines and all(tag != "LB" for tag, _ in kept):
        kept.append(("LB", lines["label"]))
    return [*kept, *(("N1", f"land_{name}: {value}") for name, value in lines.items())]


def _notes(reference: Reference) -> str:
    return "\n".join(values(reference, "N1"))


def _own_notes(reference: Reference) -> dict[str, str]:
    """Zotero gives notes back as HTML."""
    found = OWN_NOTE.findall(_notes(reference))
    return {name: html.unescape(value) if is_html else value for is_html, name, value in found}
