"""How dates are written, as patterns for Arrow's RE2. Cells are in lower case by then."""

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
