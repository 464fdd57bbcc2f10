"""What a spreadsheet makes of a cell by merely opening and saving it."""

import re
import unicodedata
from contextlib import suppress
from decimal import ROUND_DOWN, ROUND_HALF_UP, Context, Decimal
from itertools import product

from app.readers.spellings import BLANKS

KEPT_DIGITS = Context(prec=15, rounding=ROUND_DOWN)  # Excel turns the rest into zeros
_ROUNDED_DIGITS = Context(prec=15, rounding=ROUND_HALF_UP)  # LibreOffice rounds them away
EXACT_DOUBLES = 2**53  # below which a double holds every whole number
_GROUPED = re.compile(
    r"([+-]?[1-9][0-9]{0,2}([,. '\xa0\u202f])[0-9]{3}(?:\2[0-9]{3}){0,18})(?!\2)([.,][0-9]{1,60})?"
)
_NUMBER = re.compile(r"[+-]?([0-9]{1,60}([.,][0-9]{0,60})?|[.,][0-9]{1,60})([eE][+-]?[0-9]{1,3})?")
_MONTHS = ["jan", "feb|fév", "m[aä]r|mrz", "apr|avr", "ma[yi]", "jun|juin", "jul|juil", "aug|aoû", "sep"]
_MONTHS += ["o[ck]t", "nov", "d[eé][cz]"]
_MONTH = f"(?:{'|'.join(_MONTHS)})(?:r?uar[yi]?|ch|z|il|[eiy]|ust|t|t?ember|ober)?"
_DATE = re.compile(
    rf"(?:[0-9]{{1,4}}|{_MONTH})(?:[-/.:, t]{{1,2}}[0-9]{{1,4}}|[-/. ]{{1,2}}{_MONTH}){{1,5}}( ?[ap]m)?"
)
_WRITTEN_DATE = re.compile(r"[A-Za-z]{3}|(19|20)\d\d|\d/\d\d?/\d\d|\d\d\.\d\d\.\d\d|\d:\d\d")
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "cp1257", "cp850", "mac_roman")
_TRUTHS = [{"true", "wahr", "vrai", "verdadero", "vero"}, {"false", "falsch", "faux", "falso"}]


def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip(BLANKS + "\r\n"))


def number_in(text: str) -> Decimal | None:
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def numbers_in(text: str) -> set[Decimal]:
    """The numbers that the text may mean in any locale: `1,000` is one or a thousand."""
    if len(text) <= KEPT_DIGITS.prec and text.isascii() and text.isdigit():  # as most IDs are
        return {Decimal(text)}
    grouped = _GROUPED.fullmatch(text)
    spellings = [text, grouped[1].replace(grouped[2], "") + (grouped[3] or "")] if grouped else [text]
    return {number for number in map(number_in, spellings) if number is not None}


def roundings(number: Decimal) -> set[Decimal]:
    """What Excel, LibreOffice and any program that reads it as a double may save it as."""
    cut, double = KEPT_DIGITS.plus(number), float(number)
    if abs(number) < EXACT_DOUBLES:
        return {cut, _ROUNDED_DIGITS.plus(number)}
    doubles = Decimal(double), Decimal(repr(double))
    return {cut, *doubles, *map(_ROUNDED_DIGITS.plus, (number, *doubles))}


def plain_number(text: str) -> str | None:
    """One spelling for `007`, `7.0` and `7,00`."""
    number = number_in(text)
    return None if number is None else f"{number.normalize(KEPT_DIGITS):f}"


def earlier_spellings(text: str) -> list[str]:
    """How a number may have been written before it was retyped."""
    if (plain := plain_number(text)) is None:
        return []
    fraction = plain if "." in plain else f"{plain}."
    spellings = [f"+{plain}", *map(plain.zfill, range(1, 13)), *(fraction + "0" * n for n in range(5))]
    return spellings + [spelling.replace(".", ",") for spelling in spellings]


def looks_retyped(text: str) -> bool:
    """Whether it is of a kind that a spreadsheet writes in its own way."""
    text = text.lower()
    spelt = number_in(text.rstrip("% ")) is not None or _date_parts(text) or any(text in t for t in _TRUTHS)
    return bool(spelt) or "?" in text or "ã" in text or text.startswith("#")


def could_become(original: str, found: str) -> bool:
    original, found = tidy(original), tidy(found)
    if original == found:
        return True
    if not original or not found:
        return False
    for a, b in product(numbers_in(original.rstrip("% ")), numbers_in(found.rstrip("% "))):
        if _rounds_to(a / 100 if original.endswith("%") and not found.endswith("%") else a, b, found):
            return True
    if any({original.lower(), found.lower()} <= truth for truth in _TRUTHS):
        return True
    if original[0] in "=+-@" and found.upper() == "#NAME?":
        return True
    return _same_date(original, found) or _same_letters(original, found)


def _rounds_to(original: Decimal, found: Decimal, spelling: str) -> bool:
    if found == original or found in roundings(original):
        return True
    if original != original.to_integral_value() and KEPT_DIGITS.plus(original) == KEPT_DIGITS.plus(found):
        return True
    # A number too long for its column is saved as it is shown: 1.23E+11, or 0.123456789.
    shortened = "e" in spelling.lower() or (len(spelling) >= 10 and found != found.to_integral_value())
    return shortened and 2 * abs(original - found) <= Decimal(10) ** int(found.as_tuple().exponent)


def _date_parts(text: str) -> list[int]:
    text = re.sub(r"^([a-z]+)([0-9]+)$", r"\1-\2", text.lower())  # such as the gene SEPT2
    if not _DATE.fullmatch(text):
        return []
    return [
        int(part) % 100 if part.isdigit() else next(n for n, m in enumerate(_MONTHS, 1) if re.match(m, part))
        for part in re.findall(f"[0-9]+|{_MONTH}", text)
    ]


def _same_date(original: str, found: str) -> bool:
    """`1-2` comes back as `02-Jan`, or with a year."""
    before, after = _date_parts(original), _date_parts(found)
    if not before or number_in(found) is not None:
        return False
    # Codes such as 1.2.3 and 1.3.2 are no spellings of each other.
    if not _WRITTEN_DATE.search(found) or re.sub("[0-9]", "0", original) == re.sub("[0-9]", "0", found):
        return False
    return all(after.count(part) >= before.count(part) for part in before if part) and bool(after)


def _same_letters(original: str, found: str) -> bool:
    """Letters that a code page lacks become `?`, and one read as another gives `Ã©` or `crčme`."""
    if original.isascii():
        return False
    for saved, read in product(("utf-8", *_CODE_PAGES), _CODE_PAGES) if not found.isascii() else ():
        with suppress(UnicodeError):
            if tidy(original.encode(saved).decode(read)) == found:
                return True
    return len(original) == len(found) and all(
        a == b or (b in "?_\ufffd" and not a.isascii()) for a, b in zip(original, found, strict=True)
    )
