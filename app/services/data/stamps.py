"""An exported row's stamp: which row it is, and what label it left with.

With it an edit can be told from an old guess, however the labelling session has changed since. A stamp is
a letter for the label's source, then six hexadecimal digits for the row and six for the label. It depends
on nothing else, so it holds after rows are added and after a trip through an archive.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple
from zlib import crc32

import numpy as np

from app.services.data.retyping import could_become, earlier_spellings, looks_retyped, number_in, tidy
from app.store.checksums import row_checksums
from app.store.rows import Rows

ANSWERED, PROPAGATED, UNLABELLED = "a", "p", "n"  # a letter in front also stops spreadsheets retyping a stamp
_STAMP = re.compile("([apn])([0-9a-f]{6})([0-9a-f]{6})")


class Stamp(NamedTuple):
    source: str
    row: str
    label: str


def read_stamp(cell: str) -> Stamp | None:
    found = _STAMP.fullmatch(cell.strip().lower())
    return Stamp(*found.groups()) if found else None


def label_digest(name: str) -> str:
    return f"{crc32(tidy(name).encode()) >> 8:06x}"


def row_digests(rows: Rows, start: int, stop: int) -> list[str]:
    """A checksum of each row's number and content."""
    return _row_digests(rows, start, stop).astype("U6").tolist()


def _row_digests(rows: Rows, start: int, stop: int) -> np.ndarray:
    # As for a label, the first six of eight hexadecimal digits, but for all rows at once.
    digits = row_checksums(rows, start, stop).astype(">u4").tobytes().hex().encode()
    return np.frombuffer(digits, "S8").astype("S6")


def stamps(
    rows: Rows, start: int, classes: Sequence[str], codes: np.ndarray, answered: np.ndarray
) -> np.ndarray:
    """The stamps of consecutive rows, as ASCII bytes."""
    parts = np.empty(len(codes), [("source", "S1"), ("row", "S6"), ("label", "S6")])
    parts["source"] = np.array([PROPAGATED, ANSWERED, UNLABELLED], "S1")[np.where(codes < 0, 2, answered)]
    parts["row"] = _row_digests(rows, start, start + len(codes))
    parts["label"] = np.array([*map(label_digest, classes), label_digest("")], "S6")[codes]
    return parts.view("S13")


def untouched(pairs: Counter[tuple[str, str]], names: Collection[str]) -> set[tuple[str, str]]:
    """Those pairs of a stamp's label and a cell in which nobody has typed. `names` are the known classes."""
    known = {label_digest(name): name for name in names}
    cells: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for (digest, text), count in pairs.items():
        cells[digest][text] = count
    same = set()
    for digest, texts in cells.items():
        intact = {text for text in texts if digest in (label_digest(text), label_digest(f"'{text}"))}
        others = [text for text, _ in texts.most_common() if text not in intact]
        if digest in known:
            retyped = [text for text in others if could_become(known[digest], text)]
        else:  # renamed since, or another session's
            retyped = [text for text in others if digest in map(label_digest, earlier_spellings(text))]
            lost = not intact and digest != label_digest("") and number_in(others[0]) is None
            if lost and looks_retyped(others[0]) and label_digest(others[0]) not in {*known, *cells}:
                retyped = retyped or others[:1]
        # A spreadsheet retypes all of a class's cells alike. So if `007` survives, a `7` was typed by hand.
        intact.update(text for text in retyped[:1] if not intact or label_digest(text) not in known)
        same |= {(digest, text) for text in intact}
    return same
