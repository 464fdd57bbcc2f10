"""Which row of the dataset each line of a sheet is. A line's place in the sheet never counts."""

import re
from collections import defaultdict
from difflib import SequenceMatcher
from functools import cached_property

from app.errors import Invalid
from app.features.columns.names import EXPORTED_NAME, ID_NAME, LABEL_NAME
from app.features.columns.words import folded
from app.phrases import quote
from app.readers.spellings import is_missing
from app.services.corrections.ids import Ids
from app.services.corrections.sheet import Sheet, dataset_column, name_key
from app.services.data.retyping import could_become, number_in, plain_number
from app.services.data.stamps import Stamp, read_stamp, row_digests
from app.store.rows import Rows

FILE_NAME = re.compile(r"(?i)((file|image|img|picture|photo)[ _.-]?)(name|path)?|name|path")
PLACE_NAME = re.compile(r"(?i)|unnamed: ?\d+")  # pandas's index, which counts the lines of any file
MOST_CHECK_COLUMNS, BLOCK_ROWS = 4, 20_000
NO_ID, UNKNOWN, SHARED = "It has no ID.", "No row has this ID.", "Several rows have this ID."
FOREIGN = "It was exported from another dataset, or its row number was changed."
MIXED = "Its cells are not those of its row. Were only some columns sorted?"
ROUNDED = "A spreadsheet may have rounded this ID, which fits several rows. Save the IDs as text."
MISFIT = "Its other cells are not those of the row with this ID. If the ID is right, remove those columns."
# If other cells contradict this share of the IDs, distrust all IDs: the rest may match only by chance.
DISTRUSTED_SHARE = 0.25
# Match by other cells in place of distrusted IDs if they identify one row for this share of the lines.
IDENTIFYING_SHARE = 0.8
CheckColumn = tuple[list[str], list[str]]  # a column that checks a match: its cells in sheet and dataset


class Matcher:
    def __init__(
        self,
        sheet: Sheet,
        rows: Rows,
        id_column: str | None,
        label_column: str | None,
        duplicates: dict[int, int],
    ) -> None:
        self._sheet, self._rows, self._duplicates = sheet, rows, duplicates
        self._labels = sheet.find(label_column) if label_column else None
        columns = rows.manifest.columns
        own = [at for at, name in enumerate(columns) if not EXPORTED_NAME.fullmatch(name.strip())]
        self._has_files = rows.manifest.traits.rows_are_files and columns[:1] == ["file"]
        self._own = {name_key(columns[at]): at for at in reversed(own)}
        # From a column of the sheet to the dataset's of that name.
        self._shared = {
            at: self._own[key]
            for at, key in enumerate(sheet.keys)
            if key in self._own and sheet.keys.index(key) == at and not PLACE_NAME.fullmatch(key)
        }
        self.stamps = [read_stamp(cell) for cell in sheet.named("land_stamp")]
        self._exported = sheet.find("land_source") is not None or any(self.stamps)
        numbered = sheet.find("land_row")
        if numbered is None and "row" not in self._own and not self._pairs(None):
            numbered = sheet.find("row")
        given = sheet.require(id_column) if id_column else None
        pairs = [] if given is not None and given == numbered else self._pairs(given, numbered is None)
        self._numbers = [""] * sheet.height if numbered is None else sheet.cells(numbered)
        self._ids: Ids | None = None
        if pairs:
            self.key, self._ids, self._found = max(map(self._look_up, pairs), key=_rows_found)
        elif numbered is not None and given in (None, numbered):
            self.key, self._found = numbered, [[]] * sheet.height
        else:
            raise Invalid(self._no_key())
        self.ids, self._is_chosen = sheet.cells(self.key), given is not None
        self.by_cells = 0  # lines that `rows` has matched by their other cells, against their IDs

    def _no_key(self) -> str:
        names = [quote(self._rows.manifest.columns[at]) for at in self._id_columns[:3]]
        return (
            f"None of the file's columns, {self._sheet.listed}, says which row a label is for. It needs a "
            f"header, and {' or '.join([*names, '“land_row” (the row number, from 0)'])}."
        )

    @cached_property
    def _id_columns(self) -> list[int]:
        if self._has_files:
            return [0]
        named = [at for key, at in self._own.items() if not PLACE_NAME.fullmatch(key)]
        return sorted(at for at in named if self._role(at) == "id")

    def _pairs(self, given: int | None, loosely: bool = True) -> list[tuple[int, int]]:
        """The likeliest pairs of a column of the sheet and one of the dataset that hold the same IDs."""
        names, shared = self._sheet.names, self._shared
        if given is not None:
            return [(given, own) for own in ([shared[given]] if given in shared else self._id_columns)]
        same = [pair for pair in shared.items() if pair[1] in self._id_columns]
        same = [pair for pair in same if ID_NAME.fullmatch(names[pair[0]])] or same
        if same or not loosely:
            return same[:MOST_CHECK_COLUMNS]
        unknown = [at for at in range(len(names)) if at not in shared and not LABEL_NAME.fullmatch(names[at])]
        others = [at for at in unknown if self._has_files and FILE_NAME.fullmatch(names[at])]
        others = others or [at for at in unknown if ID_NAME.fullmatch(names[at])]
        # Columns with different names are paired only if each side has just one candidate.
        if len(others) == len(self._id_columns) == 1:
            return [(others[0], self._id_columns[0])]
        return [pair for pair in shared.items() if self._role(pair[1]) == "text"][:MOST_CHECK_COLUMNS]

    def _look_up(self, pair: tuple[int, int]) -> tuple[int, Ids, list[list[int]]]:
        ids = Ids(dataset_column(self._rows, pair[1]), self._has_files)
        return pair[0], ids, [*map(self._as_one_paper, ids.rows_of(self._sheet.cells(pair[0])))]

    def _as_one_paper(self, rows: list[int]) -> list[int]:
        """An ID that only a paper's duplicates share is not ambiguous."""
        kept = {self._duplicates.get(row, row) for row in rows[:100]}
        return [*kept.intersection(rows)] or rows[:1] if len(kept) == 1 else rows

    @cached_property
    def _digests(self) -> list[str]:
        starts = range(0, self._rows.manifest.rows, BLOCK_ROWS)
        return [digest for at in starts for digest in row_digests(self._rows, at, at + BLOCK_ROWS)]

    def rows(self) -> list[int | str]:
        """Each line's row, or why there is none."""
        rows = [self._row(line) for line in range(self._sheet.height)]
        # A text or a file's name means the same in every tool, but an ID may be that tool's own.
        by_content = self._has_files or self._role(self._shared.get(self.key)) == "text"
        return rows if self._exported or by_content or not self._check_columns else self._cross_checked(rows)

    def _row(self, line: int) -> int | str:
        stamp, found, number = self.stamps[line], self._found[line], self._number(line)
        if stamp:
            return self._stamped_row(line, stamp, [*([] if number is None else [number]), *found[:100]])
        if number is not None and self._has_id(line, number):
            row = number
        elif len(found) == 1:
            row = found[0]
        elif found:
            return ROUNDED if any(self.was_rounded(line, row) for row in found[:100]) else SHARED
        else:
            return UNKNOWN if self.ids[line] else NO_ID
        return FOREIGN if self._exported and not self.resembles(line, row) else row

    def was_rounded(self, line: int, row: int) -> bool:
        return self._ids is not None and self._ids.was_rounded(self.ids[line], row)

    def _cross_checked(self, rows: list[int | str]) -> list[int | str]:
        """The same rows, less those that a line's other cells contradict."""
        matched = {line: row for line, row in enumerate(rows) if isinstance(row, int)}
        wrong = {line for line, row in matched.items() if self._contradicts(line, row)}
        if len(wrong) < 2 or len(wrong) < DISTRUSTED_SHARE * len(matched):
            return [MISFIT if line in wrong else row for line, row in enumerate(rows)]
        fits = [found[0] if len(found) == 1 else None for found in map(self._with_cells_of, range(len(rows)))]
        identifying = sum(fit is not None for fit in fits) >= IDENTIFYING_SHARE * len(rows)
        checked: list[int | str] = []
        for row, fit in zip(rows, fits, strict=True):
            if fit is not None and (identifying or fit == row):
                self.by_cells += fit != row
                checked.append(fit)
            else:
                checked.append(MISFIT if isinstance(row, int) else row)
        return checked

    def _contradicts(self, line: int, row: int) -> bool:
        if all(could_become(known[row], cells[line]) for cells, known in self._check_columns if cells[line]):
            return False
        fitting = self._with_cells_of(line)
        # Cells that fit many rows, such as a corrected category, are no evidence for another row.
        if row not in fitting and (len(fitting) == 1 or (fitting and self._texts)):
            return True
        return not self.resembles(line, row) or not _mostly_alike(self._texts, line, row)

    def _with_cells_of(self, line: int) -> list[int]:
        key = tuple(_plain(cells[line]) for cells, _ in self._texts or self._check_columns)
        return self._by_cells.get(key, []) if any(key) else []

    @cached_property
    def _by_cells(self) -> dict[tuple[str, ...], list[int]]:
        index = defaultdict(list)
        columns = (map(_plain, known) for _, known in self._texts or self._check_columns)
        for row, key in enumerate(zip(*columns, strict=True)):
            index[key].append(row)
        return index

    def _stamped_row(self, line: int, stamp: Stamp, candidates: list[int]) -> int | str:
        row = next((row for row in candidates if self._digests[row] == stamp.row), None)
        if row is None:
            return FOREIGN if candidates else UNKNOWN if self.ids[line] else NO_ID
        if self._has_id(line, row):
            return row
        return MIXED if self._found[line] else UNKNOWN

    def _number(self, line: int) -> int | None:
        number = number_in(self._numbers[line])
        within = number is not None and 0 <= number < self._rows.manifest.rows
        return int(number) if number is not None and within and number == int(number) else None

    def _has_id(self, line: int, row: int) -> bool:
        if self._ids is None or row in self._found[line][:1] or is_missing(self.ids[line]):
            return True
        return could_become(self._ids.ids[row], self.ids[line])

    def _role(self, own: int | None) -> str | None:
        roles = self._rows.manifest.roles
        return roles[own] if own is not None and roles else None

    @cached_property
    def _check_positions(self) -> list[tuple[int, int]]:
        """A few more columns that the sheet and the dataset both have, and that hold no labels."""
        pairs = [
            (at, own)
            for at, own in self._shared.items()
            if at not in (self.key, self._labels)
            and own not in self._rows.manifest.label_columns
            and not LABEL_NAME.fullmatch(self._sheet.names[at])
            and not (self._is_chosen and self._role(own) == "id")  # the user chose between them
        ]
        pairs.sort(key=lambda pair: {"text": 0, "number": 1}.get(self._role(pair[1]) or "", 2))
        return pairs[:MOST_CHECK_COLUMNS]

    @cached_property
    def _check_columns(self) -> list[CheckColumn]:
        return [(self._sheet.cells(at), dataset_column(self._rows, own)) for at, own in self._check_positions]

    @cached_property
    def _texts(self) -> list[CheckColumn]:
        """The check columns that hold texts, which identify a row better than numbers or categories do."""
        pairs = zip(self._check_positions, self._check_columns, strict=True)
        return [column for (_, own), column in pairs if self._role(own) == "text"]

    def resembles(self, line: int, row: int) -> bool:
        return _mostly_alike(self._check_columns, line, row)

    def relabelled(self, lines: dict[int, int]) -> list[str]:
        """The dataset's own columns of labels in which somebody has typed."""
        names = []
        for at, own in self._shared.items():
            if own in self._rows.manifest.label_columns:
                cells, known = self._sheet.cells(at), dataset_column(self._rows, own)
                if any(cells[n] and not could_become(known[row], cells[n]) for n, row in lines.items()):
                    names.append(self._sheet.names[at])
        return names

    def confirms_row(self, line: int, row: int) -> bool:
        """Whether an ID or other cells confirm the row. A stamp may have been sorted apart from them."""
        return not self.stamps[line] or bool(self._ids and self.ids[line]) or self.resembles(line, row)


def _rows_found(candidate: tuple[int, Ids, list[list[int]]]) -> int:
    return sum(len(rows) == 1 for rows in candidate[2])


def _plain(cell: str) -> str:
    return plain_number(cell) or folded(cell)


def _mostly_alike(check_columns: list[CheckColumn], line: int, row: int) -> bool:
    """Whether at least half of the line's cells are the row's. Some may have been corrected or filled in."""
    pairs = ((known[row], cells[line]) for cells, known in check_columns)
    votes = [_alike(*pair) for pair in pairs if not any(map(is_missing, pair))]
    return 2 * sum(votes) >= len(votes)


def _alike(known: str, found: str) -> bool:
    if could_become(known, found):
        return True
    if len(found) >= 20 and known.startswith(found.rstrip(".… ")):  # cut off by another tool
        return True
    a, b = number_in(known), number_in(found)
    if a is not None and b is not None:  # one is the other rounded, by a column's format or a narrower type
        places = max(int(number.as_tuple().exponent) for number in (a, b))
        return places < 0 and abs(a - b) * 2 * 10**-places <= 1
    if re.findall(r"\w+", folded(known)) == re.findall(r"\w+", folded(found)):
        return True
    return len(known) >= 20 and SequenceMatcher(None, known[:150], found[:150]).ratio() >= 0.8
