"""How people write numbers and missing values. The patterns suit both `re` and Arrow's RE2."""

import re

# In lower case, without blanks around them.
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "null", "none", "nil", "missing", "unknown", "<na>"}
    | {"-", "--", "---", "–", "—", ".", "..", "...", "?", "\\n", "(null)", "(blank)", "nd", "n.d.", "k.a."}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?"}
)
BLANKS = " \t\u00a0\u202f\u2009\u200b\ufeff"
GROUP_MARKS = "[ '’\u00a0\u202f\u2009]"
# As East Asian keyboards type them. Full Unicode folding would also turn 10² into 102.
FULL_WIDTH = dict(zip("０１２３４５６７８９．，－＋％￥ｅＥ\u3000", "0123456789.,-+%¥ee ", strict=True))
# Rewritings, in order, that leave a bare number: currency and per cent signs, accountants' minuses,
# Fortran's exponents and a spreadsheet's guards.
TIDYING = [
    ('^="(.*)"$', r"\1"),
    (f"^'|[{BLANKS}]*[$€£¥₹%][{BLANKS}]*", ""),
    ("^[−–]", "-"),
    (r"^\((.+)\)$", r"-\1"),
    ("^([0-9.,]+)-$", r"-\1"),
    ("([0-9])[de][−]", r"\1e-"),
    ("([0-9])d([+-][0-9])", r"\1e\2"),
    (r"^\+", ""),
]


def number_pattern(decimal: str) -> str:
    """A tidied, lower-case number with this decimal mark, and perhaps grouped thousands."""
    group = "," if decimal == "." else "[.]"
    grouped = (
        f"[1-9][0-9]{{0,2}}(?:(?:{group}|{GROUP_MARKS})[0-9]{{3}})+"
        f"|[1-9][0-9]?(?:{group}[0-9]{{2}})+{group}[0-9]{{3}}"  # Lakhs and crores.
    )
    digits = f"(?:{grouped})(?:[{decimal}][0-9]*)?|(?:[0-9]+(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return f"^-?(?:{digits}(?:e[+-]?[0-9]+)?|inf|infinity)$"


_NUMBER = re.compile(f"{number_pattern('.')}|{number_pattern(',')}")
_TIDYING = [(re.compile(pattern), replacement) for pattern, replacement in TIDYING]
_NARROWING = str.maketrans(FULL_WIDTH)
LONGEST_NUMBER = 400


def is_missing(cell: str) -> bool:
    return cell.strip(BLANKS).lower() in MISSING


def is_number(cell: str) -> bool:
    cell = cell.translate(_NARROWING).strip(BLANKS).lower()
    if len(cell) > LONGEST_NUMBER:
        return False
    if _NUMBER.match(cell):
        return True
    for pattern, replacement in _TIDYING:
        cell = pattern.sub(replacement, cell)
    return bool(_NUMBER.match(cell))


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)
