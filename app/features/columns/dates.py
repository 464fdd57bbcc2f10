"""Parses columns of dates into seconds since 1970. The patterns are for Arrow's RE2, in lower case."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.features.columns.numbers import without_missing

# The beginnings of each month's name in English, German, French, Spanish, Italian, Portuguese, Dutch and
# the Scandinavian languages.
MONTH_NAMES = [
    "jan jän ene gen",
    "feb fév fev",
    "mar mär mrz maa mrt",
    "apr avr abr",
    "may mai mag mei maj",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic des",
]
MONTHS = {start: number for number, starts in enumerate(MONTH_NAMES, 1) for start in starts.split()}
# Minutes east of Greenwich. A name that several zones share, such as IST, counts as UTC.
ZONES = {"est": -300, "edt": -240, "cst": -360, "cdt": -300, "mst": -420, "mdt": -360, "pst": -480}
ZONES |= {"pdt": -420, "bst": 60, "cet": 60, "mez": 60, "cest": 120, "mesz": 120, "eet": 120, "eest": 180}
ZONES |= {"msk": 180, "jst": 540, "kst": 540, "aest": 600, "aedt": 660}

WEEKDAY = r"^\[?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
TIME = (
    r"(?:(?:[t:_]|,? +)(?P<hour>\d\d?)[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))? ?"
    r"(?P<half>[ap]m)? ?(?P<zone>z|utc|[a-z]{1,3}t|msk|mes?z)?"
    r" ?(?:(?P<sign>[+-])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?(?: [a-z]{3,4})?)?\]?$"
)
DAY, MONTH, YEAR = r"(?P<day>\d\d?)", r"(?P<month>\d\d?)", r"(?P<year>\d{4}|\d\d)"
FULL_YEAR, NO_DAY = r"(?P<year>(?:19|20)\d\d)", "(?P<day>)"
NAMED_MONTH, ORDINAL = r"(?P<month>\pL{3,9})\.?", r"(?:st|nd|rd|th|er|\.)?"
SPELLINGS = [
    rf"(?P<year>\d{{4}})[-/.:]{MONTH}[-/.:]{DAY}",
    rf"{FULL_YEAR}[-/](?P<month>\d\d){NO_DAY}",
    rf"{DAY}{ORDINAL}[ /-]?{NAMED_MONTH},?[ /-]?{YEAR}",
    rf"{NAMED_MONTH}[ /-]{DAY}{ORDINAL},?[ /-]{YEAR}",
    rf"{FULL_YEAR}[ /-]{NAMED_MONTH}(?:[ /-]{DAY})?",
    rf"{NAMED_MONTH},?[ /-]{FULL_YEAR}{NO_DAY}",
    rf"{MONTH}/{FULL_YEAR}{NO_DAY}",
]
# Rewritings, in order, that turn the rarer spellings into those above.
REWRITINGS = [
    (r"[\s\pZ]+", " "),
    (r" ?(\([^()]+\)|\[[a-z_/]+\]| [a-z]+/[a-z_]+)$| uhr$|^'", ""),  # The name of a zone.
    (r"([ap])\. ?m\.?", r"\1m"),
    (r" (at|um|à|a las|às|-) ", " "),
    (r" (of|del?) ", " "),
    (r"^\pL[\pL-]+\.?,? (\d\d?\.? \pL+\.? \d{4}|\d\d?\.\d\d?\.\d{4})", r"\1"),  # A weekday.
    (r"([ ,]\d\d?) ?([ap]m)\b", r"\1:00 \2"),
    (r"^(.*[a-z] \d\d?) (\d\d?:\d\d.*) (\d{4})$", r"\1 \3 \2"),  # The year last, as C's ctime has it.
    (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월]$", r"\1-\2-1"),
    (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?(\(.\) ?)?", r"\1-\2-\3 "),
    (r"(\d)[時时](\d\d)分(\d\d)秒", r"\1:\2:\3"),
    (r"(\d)[時时](\d\d)分", r"\1:\2"),
    (r"(上午|午前|오전) ?([\d:]+)", r"\2 am"),
    (r"(下午|午後|오후) ?([\d:]+)", r"\2 pm"),
    (r"^(\d+)\. ?(\d\d?)\. ?(\d+)\.?( |$)", r"\1.\2.\3\4"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)[t_ -]?(\d\d)(\d\d)(\d\d)?", r"\1-\2-\3 \4:\5:\6"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)(\.0$|$|([ t]))", r"\1-\2-\3\5"),
    (r"^q([1-4])[ /-]?(\d{4})$", r"\2q\1"),
    *((rf"^(\d{{4}})[ /-]?q{quarter}$", rf"\1-{3 * quarter - 2}-1") for quarter in (1, 2, 3, 4)),
    (r"[ :]$", ""),
]

CENTURY_TURNS = 69  # As in POSIX: 68 is 2068, and 69 is 1969.
LEAST_SHARE = 0.8
CELLS_JUDGED = 300
DATE_LIKE = r"(?s)^.{0,50}\d\d.{0,80}$"


def are_dates(cells: pa.Array, least_share: float = LEAST_SHARE) -> bool:
    cells = without_missing(cells[:: 1 + len(cells) // CELLS_JUDGED]).drop_null()
    if (pc.mean(pc.match_substring_regex(cells, DATE_LIKE)).as_py() or 0) < least_share:
        return False
    return any(np.isfinite(parse_dates(cells, first)).mean() >= least_share for first in (True, False))


def parse_dates(cells: pa.Array, day_first: bool) -> np.ndarray:
    """NaN where a cell is no date. `day_first` says how to read 03/04/2020."""
    cells = without_missing(cells)
    seconds, left = _parse(cells, day_first)
    if len(left):
        cells = pc.utf8_lower(cells.take(left))
        for pattern, replacement in REWRITINGS:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        seconds[left] = _parse(cells, day_first)[0]
    return seconds


def _parse(cells: pa.Array, day_first: bool) -> tuple[np.ndarray, np.ndarray]:
    """The seconds, and the positions of the cells that fit no spelling."""
    first, second = (DAY, MONTH) if day_first else (MONTH, DAY)
    seconds = np.full(len(cells), np.nan)
    left = np.flatnonzero(cells.is_valid().to_numpy(zero_copy_only=False))
    for spelling in [SPELLINGS[0], rf"{first}[-/.]{second}[-/.]{YEAR}", *SPELLINGS[1:]]:
        if not len(left):
            break
        parts = pc.extract_regex(cells.take(left), WEEKDAY + spelling + TIME)
        found = parts.is_valid().to_numpy(zero_copy_only=False)
        if found.any():
            seconds[left[found]] = _seconds(parts.drop_null(), NAMED_MONTH in spelling)
        left = left[~found]
    return seconds, left


def find_day_first(cells: pa.Array) -> tuple[bool | None, str | None]:
    """Whether days come first, if the cells show it; and otherwise a cell that could be read both ways."""
    days, months = parse_dates(cells, True), parse_dates(cells, False)
    lead = int(np.isfinite(days).sum() - np.isfinite(months).sum())
    if lead:
        return lead > 0, None
    differing = np.flatnonzero(np.abs(days - months) > 0)
    return None, cells[int(differing[0])].as_py() if len(differing) else None


def _month(word: str) -> int:
    word = word.lower()
    return MONTHS.get(word[:4]) or MONTHS.get(word[:3], 0)


def _seconds(parts: pa.StructArray, named_month: bool) -> np.ndarray:
    def number(name: str, absent: str = "0") -> np.ndarray:
        text = pc.replace_substring(parts.field(name), ",", ".")
        return pc.cast(pc.if_else(pc.equal(text, ""), absent, text), pa.float64()).to_numpy()

    def says(name: str, word: str) -> np.ndarray:
        return pc.equal(parts.field(name), word).to_numpy(zero_copy_only=False)

    def looked_up(name: str, meaning: Callable[[str], int]) -> np.ndarray:
        words = parts.field(name).dictionary_encode()
        return np.array([*map(meaning, words.dictionary.to_pylist())])[words.indices.to_numpy()]

    year, day, hour = number("year"), number("day", "1"), number("hour")
    year = year + np.select([year < CENTURY_TURNS, year < 100], [2000, 1900], 0)
    month = looked_up("month", _month) if named_month else number("month")
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    start, end = (edge.astype("datetime64[D]").astype(np.int64) for edge in (months, months + 1))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start) & (hour <= 24)
    hour = np.where(says("half", ""), hour, hour % 12 + 12 * says("half", "pm"))
    zone = (60 * number("zone_hour") + number("zone_minute")) * np.where(says("sign", "-"), -1, 1)
    zone = np.where(says("sign", ""), looked_up("zone", lambda name: ZONES.get(name, 0)), zone)
    minutes = ((start + day - 1) * 24 + hour) * 60 + number("minute") - zone
    return np.where(valid, 60 * minutes + number("second"), np.nan)
