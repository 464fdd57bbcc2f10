"""Lists of labels that come with the files: their columns are joined to the files that they name."""

import re
import shutil
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from urllib.parse import unquote

from app.errors import Invalid
from app.options.reading import ReadOptions
from app.phrases import counted, listing, quote
from app.readers import formats
from app.readers.collection.entries import Entry
from app.readers.collection.names import path_parts
from app.readers.reading import Reading, title_of
from app.readers.source import TableSource, Upload
from app.store.rows import CELLS_FILE, column_label

SUFFIX = re.compile(r"\.[a-z][a-z0-9]{1,4}$")
UPLOAD_PREFIX = re.compile(r"^[0-9a-f]{8}-")  # Label Studio puts this before a file's name.
SEVERAL = -1

Key = tuple[str, ...]

Columns = dict[str, list[str]]

MOST_LISTS = 50  # With more files of one suffix, each describes a single file and is no list.
MOST_KEYS = 30  # The columns that are tried for the files' names.
NO_LABELS = re.compile(r"(?i)sample[ _-]?submission|submission[ _-]?(sample|example|format)")
KEY_NAME = re.compile(r"(?i)file|image|img|picture|photo|path|name|doc|(^|[ _.-])id$")


class FileIndex:
    """Finds the file that a cell of a list means: by its path, its name, or its name without the suffix."""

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
        *home, title = path_parts(list_name)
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
    return tuple(part for part in path_parts(plain) if part not in ("", ".", ".."))


def _stem(path: Key) -> Key:
    """The path without its suffix, and with a number spelt plainly: a spreadsheet turns 007 into 7."""
    stem = SUFFIX.sub("", path[-1]) if path else ""
    number = re.fullmatch(r"0*([0-9]+)(\.0)?", stem)
    return (*path[:-1], number[1] if number else stem)


def unpack_entry(entry: Entry, path: Path, reading: Reading) -> Upload:
    with reading.refusing_damage("zip"), entry.open() as source, path.open("wb") as copy:
        shutil.copyfileobj(source, copy)
    return Upload(entry.name, path)


def read_columns(upload: Upload, options: ReadOptions, reading: Reading) -> tuple[Columns, list[str]]:
    """A table's cells by the names of their columns, and the warnings of its reader."""
    import pyarrow as pa

    with TemporaryDirectory(dir=reading.scratch) as temporary:
        (scratch := Path(temporary) / "scratch").mkdir()
        own = replace(
            reading.workspace, folder=Path(temporary), scratch=scratch, like=None, report=lambda *_: None
        )
        contents = formats.read([upload], options, own, may_be_empty=True)
        if not isinstance(contents.source, TableSource):
            raise Invalid(f"{title_of(upload.name)} is not a table.")
        size = (own.folder / CELLS_FILE).stat().st_size
        reading.check_limit("max_loaded_bytes", size, "bytes in a list of files")
        with pa.OSFile(str(own.folder / CELLS_FILE)) as file:
            table = pa.ipc.open_file(file).read_all()
    columns: Columns = {}
    for at, cells in enumerate(table.columns):
        add_column(columns, column_label(contents.source.columns, at), cells.to_pylist())
    return columns, list(contents.warnings)


def add_column(columns: Columns, name: str, cells: list[str]) -> None:
    """Under a numbered name if that one is taken."""
    free, number = name, 1
    while free in columns:
        number += 1
        free = f"{name}_{number}"
    columns[free] = cells


def label_lists(candidates: Sequence[Entry]) -> list[Entry]:
    """The lists that are worth reading. A competition's sample submission is not: its labels are made up."""
    suffixes = Counter(PurePosixPath(entry.name.lower()).suffix for entry in candidates)
    return [
        entry
        for entry in candidates
        if suffixes[PurePosixPath(entry.name.lower()).suffix] <= MOST_LISTS
        and not (entry.problem or NO_LABELS.search(entry.name))
    ]


def listed_columns(lists: Sequence[Entry], names: list[str], noun: str, reading: Reading) -> Columns:
    """What the lists say of each of the files `names`."""
    if not lists:
        return {}
    reading.check_unpacked(sum(entry.size for entry in lists))
    finder, joined, listed = FileIndex(names), Columns(), set[int]()
    disputed: dict[str, set[int]] = {}
    for entry in lists:
        table, rows = _read_list(entry, finder, noun, reading)
        listed.update(row for row in rows if row is not None)
        reading.check_size(len(names), len(joined.keys() | table.keys()), 8)
        for column, cells in table.items():
            own = joined.setdefault(column, [""] * len(names))
            for row, cell in zip(rows, cells, strict=True):
                if row is not None and cell.strip():
                    if own[row] and own[row].strip() != cell.strip():
                        disputed.setdefault(column, set()).add(row)
                    own[row] = cell
    for column, places in disputed.items():
        for row in places:
            joined[column][row] = ""
    if disputed:
        twice = [quote(names[row], 100) for row in sorted(set.union(*disputed.values()))]
        reading.warn(
            f"Listed more than once with different values of {listing([*map(quote, disputed)])}, and so left "
            f"blank there: {counted(len(twice), noun)}, {listing(twice)}."
        )
    if listed and (lacking := [quote(name, 100) for row, name in enumerate(names) if row not in listed]):
        reading.warn(f"Not in the list of labels: {counted(len(lacking), noun)}, {listing(lacking)}.")
    return joined


def _read_list(
    entry: Entry, finder: FileIndex, noun: str, reading: Reading
) -> tuple[Columns, list[int | None]]:
    """Its columns other than the files' names, and the row that each of its lines is about."""
    title, upload = quote(entry.name, 100), unpack_entry(entry, reading.scratch / "list", reading)
    given = reading.options.model_dump(include={"sheet", "separator", "header", "encoding"})
    options = ReadOptions(**given, lines=False)
    try:
        table, warnings = read_columns(upload, options, reading)
        named = [name for name in table if finder.find(name, entry.name) is not None]
        if len(named) > 1 and all(len(cells) == 1 for cells in table.values()):  # {"a.png": "cat", …}
            table = {"file": list(table), "label": [cells[0] for cells in table.values()]}
        elif options.header is None and any(SUFFIX.search(name.lower()) for name in named):
            table, warnings = read_columns(upload, options.model_copy(update={"header": False}), reading)
    except Invalid as refusal:
        reading.warn(f"No labels were taken from {title}. {refusal}")
        return {}, []
    key, rows = _find_key(table, finder, entry.name)
    if key is None:
        reading.warn(f"No labels were taken from {title}: none of its columns names the {noun}s.")
        return {}, []
    for warning in warnings:
        reading.warn(f"In {title}: {warning}")
    cells = table.pop(key)
    if lost := [quote(cell, 100) for cell, row in zip(cells, rows, strict=True) if row is None and cell]:
        reading.warn(
            f"Left out of {title}, as fitting no {noun} or several: {counted(len(lost), 'line')}, "
            f"{listing(lost)}."
        )
    if len(table) == 1 and re.fullmatch(r"column_\d", only := next(iter(table))):
        table = {"label": table[only]}
    return table, rows


def _find_key(table: Columns, finder: FileIndex, list_name: str) -> tuple[str | None, list[int | None]]:
    """The column that names the files. A counter or a class number may fit numbered files by chance."""
    found: dict[str, list[int | None]] = {}
    for name in sorted(table, key=lambda name: not KEY_NAME.search(name))[:MOST_KEYS]:
        rows = {cell: finder.find(cell, list_name) for cell in set(table[name])}
        found[name] = [rows[cell] for cell in table[name]]

    def has_suffixes(name: str) -> bool:
        return any(SUFFIX.search(cell.strip().lower()) for cell in table[name][:100])

    def may_be_key(name: str) -> bool:
        is_numbers = all(cell.strip().isdigit() for cell in table[name][:100])
        is_distinct = 2 * len(set(table[name])) > len(table[name])
        return has_suffixes(name) or bool(KEY_NAME.search(name)) or (is_distinct and not is_numbers)

    # If the list has a column of file names, a column of numbers is never the key, even if only it matches.
    has_names = any(KEY_NAME.search(name) and has_suffixes(name) for name in found)
    counts = {
        name: len(set(rows) - {None})
        for name, rows in found.items()
        if may_be_key(name) or (name == next(iter(table)) and not has_names and len(table) == 2)
        if not has_names or not all(cell.strip().isdigit() for cell in table[name][:100])
    }
    if not (most := max(counts.values(), default=0)):
        return None, []
    likely = [name for name, count in counts.items() if 2 * count > most]
    key = max(likely, key=lambda name: (has_suffixes(name), counts[name], bool(KEY_NAME.search(name))))
    return key, found[key]
