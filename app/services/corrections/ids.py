"""Finding rows by an ID or a file name that may have been through a spreadsheet."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import PurePosixPath

from app.readers.retyping import KEPT_DIGITS, plain_number


class Ids:
    def __init__(self, ids: list[str], are_paths: bool) -> None:
        self.ids, self._are_paths = ids, are_paths
        self._exact = self._index(lambda text: text)

    def _index(self, key: Callable[[str], str | None]) -> dict[str, list[int]]:
        index = defaultdict(list)
        for row, text in enumerate(self.ids):
            if found := key(text):
                index[found].append(row)
        return dict(index)

    @cached_property
    def _by_number(self) -> dict[str, list[int]]:
        return self._index(plain_number)

    @cached_property
    def _by_stem(self) -> dict[str, list[int]]:
        return self._index(lambda text: _path(text).stem)

    def rows_of(self, texts: Sequence[str]) -> list[list[int]]:
        """For each text, all the rows that it may stand for."""
        # If one 007 has kept its zeros, then a 7 in the same column was always 7.
        kept = any(text in self._exact and plain_number(text) not in (None, text) for text in texts)
        return [self._rows(text, kept) for text in texts]

    def _rows(self, text: str, kept: bool) -> list[int]:
        exact = self._exact.get(text, [])
        if self._are_paths and not exact and text:
            return self._by_path(text)
        number = plain_number(text)
        if number is None or kept:
            return exact
        digits = sum(map(str.isdigit, text.lower().partition("e")[0]))
        if "e" in text.lower() and digits < KEPT_DIGITS.prec:  # 1.23E+11 has lost its last digits
            return exact
        return self._by_number.get(number, [])

    def _by_path(self, text: str) -> list[int]:
        """With more or fewer of its folders, and perhaps without its extension."""
        given = _path(text)
        rows = {*self._by_stem.get(given.stem, ()), *self._by_stem.get(given.name, ())}
        return [row for row in sorted(rows) if _same_file(given, _path(self.ids[row]))]


def _path(text: str) -> PurePosixPath:
    return PurePosixPath(text.replace("\\", "/"))


def _same_file(given: PurePosixPath, known: PurePosixPath) -> bool:
    folders = zip(reversed(given.parts[:-1]), reversed(known.parts[:-1]), strict=False)
    return given.name in (known.name, known.stem) and all(a == b for a, b in folders)
