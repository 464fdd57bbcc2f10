"""Typed words as patterns that ignore case, accents, and the typography of dashes and quotes.

The cells are searched as they are stored, with no index to build or keep. Each pattern means the same
to Arrow's RE2, which scans, and to Python's `re`, which marks.
"""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property

from app.errors import Invalid
from app.readers.references.fields import plain_doi

MAX_WORDS = 32
# Latin, Greek and Cyrillic accents, the soft hyphen, characters without width, and Hebrew and Arabic vowel
# points. Elsewhere a mark makes another letter.
ACCENTS = "[\u0300-\u036f\u00ad\u200b-\u200d\u2060\ufeff\u05b0-\u05bd\u05c1\u05c2\u0640\u064b-\u0655\u0670]"
_UNDIVIDED = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe", "\u2044": "/"}
    | dict.fromkeys("\u2010\u2012\u2013\u2014\u2015\u2043\u2212\u058a\u05be", "-")
    | dict.fromkeys("\u2018\u2019\u201b\u02bc\u2032", "'")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
)
_WORD = re.compile(r'["“„]([^"“”]+)["“”]|(\S+)')
_PUNCTUATION = '"“”„,;?!，、。？！'


def fold(text: str) -> str:
    bare = re.sub(ACCENTS, "", unicodedata.normalize("NFKD", text).casefold())
    return unicodedata.normalize("NFC", bare.translate(_UNDIVIDED))


@cache
def _spellings() -> dict[str, str]:
    """For one or two folded letters, the other characters that fold to them."""
    found: dict[str, str] = defaultdict(str)
    for block in (range(0x3100), range(0xA640, 0xA800), range(0xFB00, 0xFB50), range(0xFE30, 0xFFF0)):
        for character in map(chr, block):
            if (folded := fold(character)) != character and len(folded) <= 2:
                found[folded] += character
    return dict(found)


def _any_of(characters: str) -> str:
    return "[" + "".join("\\" + c if c in "\\[]^-" else c for c in characters) + "]"


def _letter(letter: str) -> str:
    own = _any_of(letter + _spellings().get(letter, ""))
    if letter == " ":
        return _any_of(" \t\r\n" + _spellings()[" "]) + "+"
    parts = unicodedata.normalize("NFD", letter)  # as macOS spells a Japanese or Korean file name
    return (own if parts == letter else f"(?:{own}|{parts})") + ACCENTS + "*"


def pattern_of(folded: str) -> str:
    pieces, at = [], 0
    while at < len(folded):
        pair = folded[at : at + 2]
        # Match ligatures such as ß and æ, but only those that are common in ordinary text.
        if pair in ("ss", "ae", "oe", "fi", "fl") or (pair == "ff" and folded[at + 2 : at + 3] not in "il"):
            pieces.append(f"(?:{_letter(pair[0])}{_letter(pair[1])}|{_any_of(_spellings()[pair])})")
            at += 2
        else:
            pieces.append(_letter(folded[at]))
            at += 1
    return "".join(pieces)


@dataclass(frozen=True)
class Words:
    folded: tuple[str, ...] = ()  # a quoted phrase is one
    whole: bool = False  # they do not match inside other words

    @classmethod
    def of(cls, text: str, *, whole: bool = False) -> "Words":
        typed = (phrase or word.strip(_PUNCTUATION) or word for phrase, word in _WORD.findall(text))
        folded = tuple(filter(None, (" ".join(fold(plain_doi(word) or word).split()) for word in typed)))
        if len(folded) > MAX_WORDS:
            raise Invalid(f"Search for at most {MAX_WORDS} words at a time.")
        return cls(folded, whole)

    @property
    def patterns(self) -> list[str]:
        """The longest word first, as it is likely to leave the fewest rows."""
        return [pattern_of(word) for word in sorted(dict.fromkeys(self.folded), key=len, reverse=True)]

    @property
    def phrase(self) -> str:
        return pattern_of(" ".join(self.folded))

    @cached_property
    def marker(self) -> re.Pattern[str]:
        """Matches any of the words, and nothing if there are none."""
        either = "|".join(self.patterns) or "(?!)"
        return re.compile(rf"(?<![^\W_])(?:{either})(?![^\W_])" if self.whole else either)
