"""Finding rows by an ID or a file name that may have been through a spreadsheet."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from decimal import Decimal
from functools import cached_property
from pathlib import PurePosixPath
from typing import Literal, TypeVar

from app.readers.references.fields import plain_doi
from app.services.data.retyping import EXACT_DOUBLES, KEPT_DIGITS, numbers_in, plain_number, roundings

Key = TypeVar("Key", bound=Hashable)
MOST_SHOWN_DIGITS = 11  # of a number that is saved as its column shows it


class Ids:
    def __init__(self, ids: list[str], are_paths: bool) -> None:
        self.ids, self._are_paths = ids, are_paths
        self._exact = self._index(lambda text: [text])

    def _index(self, keys: Callable[[str], Iterable[Key]]) -> dict[Key, list[int]]:
        index = defaultdict(list)
        for row, text in enumerate(self.ids):
            for key in keys(text) if text else ():
                index[key].append(row)
        return dict(index)

    @cached_property
    def _by_number(self) -> dict[Decimal, list[int]]:
        """The rows, indexed by every number that a spreadsheet may have saved their IDs as."""
        return self._index(lambda text: (own := numbers_in(text)).union(*map(roundings, own)))

    @cached_property
    def _by_doi(self) -> dict[str, list[int]]:
        return self._index(lambda text: filter(None, [plain_doi(text)]))

    @cached_property
    def _by_stem(self) -> dict[str, list[int]]:
        return self._index(lambda text: [_path(text).stem])

    def rows_of(self, texts: Sequence[str]) -> list[list[int]]:
        """For each text, all the rows that it may stand for."""
        # If one ID such as 007 has kept its zeros, no spreadsheet retyped the column, so a 7 there means 7.
        # The same holds for long IDs if one of them has kept its 16th digit.
        kept = {_magnitude(text) for text in texts if text in self._exact and _would_have_changed(text)}
        return [self._rows(text, bool(kept) and _magnitude(text) in kept) for text in texts]

    def was_rounded(self, text: str, row: int) -> bool:
        """Whether a text that may stand for this row is another number than its ID."""
        own = numbers_in(self.ids[row])
        return _magnitude(text) != "short" and bool(own) and own.isdisjoint(numbers_in(text))

    def _rows(self, text: str, kept: bool) -> list[int]:
        exact = self._exact.get(text, [])
        if self._are_paths and not exact and text:
            return self._by_path(text)
        if doi := plain_doi(text):
            return self._by_doi.get(doi, [])
        numbers = numbers_in(text)
        if not numbers or kept:
            return exact
        digits = sum(map(str.isdigit, text.lower().partition("e")[0]))
        if "e" in text.lower() and digits <= MOST_SHOWN_DIGITS:  # 1.23E+11 has lost its last digits
            return exact
        return sorted({row for number in numbers for row in self._by_number.get(number, ())})

    def _by_path(self, text: str) -> list[int]:
        """Match a file's path, which may have more or fewer folders, and may lack its extension."""
        given = _path(text)
        rows = {*self._by_stem.get(given.stem, ()), *self._by_stem.get(given.name, ())}
        return [row for row in sorted(rows) if _same_file(given, _path(self.ids[row]))]


def _magnitude(text: str) -> Literal["short", "long", "huge"]:
    """Spreadsheets keep a short number's digits. LibreOffice keeps a long one's too, but only in CSV."""
    number = max(map(abs, numbers_in(text)), default=0)
    return "short" if number < 10**KEPT_DIGITS.prec else "long" if number < EXACT_DOUBLES else "huge"


def _would_have_changed(text: str) -> bool:
    """Whether a spreadsheet that took it for a number would have saved it otherwise."""
    if _magnitude(text) == "short":
        return plain_number(text) not in (None, text)
    return any(number not in roundings(number) for number in numbers_in(text))


def _path(text: str) -> PurePosixPath:
    return PurePosixPath(text.replace("\\", "/"))


def _same_file(given: PurePosixPath, known: PurePosixPath) -> bool:
    folders = zip(reversed(given.parts[:-1]), reversed(known.parts[:-1]), strict=False)
    return given.name in (known.name, known.stem) and all(a == b for a, b in folders)
