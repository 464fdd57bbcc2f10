"""Finds the file that a cell of a list means: by its path, its name, or its name without the suffix."""

import re
import unicodedata
from urllib.parse import unquote

from app.readers.collection.names import parts

SUFFIX = re.compile(r"\.[a-z][a-z0-9]{1,4}$")
UPLOAD_PREFIX = re.compile(r"^[0-9a-f]{8}-")  # Label Studio puts this before a file's name.
SEVERAL = -1

Key = tuple[str, ...]


class Finder:
    def __init__(self, names: list[str]) -> None:
        self._exact: dict[str, int] = {}
        self._names: dict[Key, int] = {}
        self._stems: dict[Key, int] = {}
        self._folders: set[str] = set()
        for row, name in enumerate(names):
            self._exact[name] = SEVERAL if name in self._exact else row
            path = _key(name)
            self._folders.update(path[:-1])
            for index, key in ((self._names, path), (self._stems, _stem(path))):
                for start in range(len(key)):
                    index[key[start:]] = SEVERAL if key[start:] in index else row

    def find(self, cell: str, list_name: str) -> int | None:
        """The file's row, or None if the cell fits no file or several."""
        *home, title = parts(list_name)
        if (row := self._exact.get("/".join([*home, cell]), SEVERAL)) != SEVERAL:
            return row
        if not (path := _key(cell)):
            return None
        # A bare name means the file beside the list or, in `train.csv`, the one in the folder `train`.
        folder, split = _key("/".join(home)), re.split(r"[._ -]", title.casefold())[0]
        places = [(*folder, split), (*folder, f"{split}_images"), folder]
        other = _key(unquote(cell.partition("?")[0])) or path
        for spelling in dict.fromkeys([path, other, (*other[:-1], UPLOAD_PREFIX.sub("", other[-1]))]):
            for index, key in ((self._names, spelling), (self._stems, _stem(spelling))):
                if (found := self._look_up(index, key, places)) is not None:
                    return None if found == SEVERAL else found
        return None

    def _look_up(self, index: dict[Key, int], key: Key, places: list[Key]) -> int | None:
        for place in filter(None, places):
            if place + key in index:
                return index[place + key]
        for start in range(len(key)):
            if key[start:] in index:
                # `dog/1.png` is not `cat/1.png`, though only the latter was uploaded.
                return SEVERAL if start and key[start - 1] in self._folders else index[key[start:]]
        return None


def _key(name: str) -> Key:
    plain = unicodedata.normalize("NFC", name.strip()).casefold()
    return tuple(part for part in parts(plain) if part not in ("", ".", ".."))


def _stem(path: Key) -> Key:
    """A spreadsheet turns the stem 007 into 7, and pandas into 7.0."""
    stem = SUFFIX.sub("", path[-1]) if path else ""
    number = re.fullmatch(r"0*([0-9]+)(\.0)?", stem)
    return (*path[:-1], number[1] if number else stem)
