"""Keep a spreadsheet from running a user's text."""

import re

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r" *[+-]([0-9][0-9., \u00a0\u202f']*|[.,][0-9]+)([eE][+-]?[0-9]+)?%? *")


def guarded(text: str) -> str:
    """`text` with a leading apostrophe if it would run as a formula. Signed numbers are left alone."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
