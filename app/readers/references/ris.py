"""RIS, the form in which every reference is kept. A value keeps its line breaks."""

import re
from collections.abc import Iterable, Iterator

Reference = list[tuple[str, str]]  # Tags and values, beginning with TY and without the closing ER.

TAGGED = re.compile(r"([A-Z][A-Z0-9])  - ?(.*)")
# Only where the type is spelt so too: "CI - 95%" may begin a line of an abstract.
LOOSELY_TAGGED = re.compile(r"([A-Z][A-Z0-9]) {1,2}-(?: (.*)|$)")
END = re.compile(r"ER\s*-\s*")


class Unfinished(Exception):
    """The last reference has no end. It has been given all the same."""


def parse(lines: Iterable[str]) -> Iterator[Reference]:
    """What stands between references, such as Ovid's numbers and links, belongs to none."""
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
            pattern, has_type = LOOSELY_TAGGED if line.startswith("TY - ") else TAGGED, True
        if found:
            fields.append((found[1], [found[2] or ""]))
        elif fields:
            fields[-1][1].append(line)
    if has_type:
        yield _finished(fields)
        raise Unfinished


def spelt(reference: Reference) -> str:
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
