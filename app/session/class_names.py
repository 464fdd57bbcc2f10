"""The rules for a class's name, description, key and colour."""

import colorsys
import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

from app.errors import Invalid

MAX_CLASSES = 2000
MAX_NAME_LENGTH = 200
MAX_DESCRIPTION_LENGTH = 2000

# Characters that draw nothing: controls, the soft hyphen, fillers, and marks of width and direction.
_UNSEEN = (
    "\x01-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\xad\u034f\u061c\u115f\u1160\u17b4\u17b5\u180e\u200b\u200e\u200f"
    "\u202a-\u202e\u2060-\u206f\u3164\ufeff\uffa0\ufff9-\ufffb"
)
_SPACES = " \xa0\u1680\u2000-\u200a\u202f\u205f\u2800\u3000"
# Joiners, variation selectors and tags shape the letters and emoji of some scripts, and nothing else.
_SHAPING = "\u180b-\u180d\u200c\u200d\ufe00-\ufe0f\U000e0000-\U000e0fff"

_EDGE = re.compile(f"[\\s{_UNSEEN}{_SPACES}]*")
_NOTHING = re.compile(f"[{_UNSEEN}\ufe0e\ufe0f]")
_IDLE = re.compile(f"(?<![^\0-\u052f])[{_SHAPING}]+")  # after Latin, Greek or Cyrillic, or at the start
_GAP = re.compile(f"[\\s{_SPACES}]+")


def trimmed(text: str) -> str:
    """Less the spaces, line breaks and invisible characters at both ends."""
    start, end = (len(found[0]) if (found := _EDGE.match(side)) else 0 for side in (text, text[::-1]))
    return text[start : len(text) - end]


def looks(name: str) -> str:
    """Equal for names that differ only in spacing, invisible characters or the encoding of accents.

    Empty for a name that shows nothing.
    """
    spaced = _GAP.sub(" ", _NOTHING.sub("", name))
    return unicodedata.normalize("NFC", " ".join(_IDLE.sub("", spaced).rstrip("\u200c ").split()))


def caseless(name: str) -> str:
    """As `looks`, and also equal for names that differ in letter case."""
    return looks(name).casefold()


def class_name(text: str) -> str:
    """A class name as it is kept: as typed, less the spaces and invisible characters around it."""
    name = trimmed(text)
    if not looks(name):
        raise Invalid("A class name cannot be empty or invisible.")
    if len(name) > MAX_NAME_LENGTH:
        raise Invalid(f"A class name can have at most {MAX_NAME_LENGTH} characters.")
    if "\0" in name:
        raise Invalid("A class name cannot hold a NUL character.")
    return name


def class_description(text: str) -> str:
    if len(text) > MAX_DESCRIPTION_LENGTH:
        raise Invalid(f"A description can have at most {MAX_DESCRIPTION_LENGTH:,} characters.")
    return text.strip()


def name_key(name: str) -> str:
    """Names that differ only in how an accent is encoded are one name."""
    return unicodedata.normalize("NFC", name)


def digit_position(name: str) -> int | None:
    """The position whose key is the name itself, for a name of one digit. The keys run 1 to 9, then 0."""
    return (int(name) - 1) % 10 if len(name) == 1 and name.isdecimal() else None


# Okabe and Ito's colours for colour-blind readers, then Paul Tol's muted ones.
DISTINCT = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442",
    "#5b4bc4", "#882255", "#999933", "#88d8c8", "#8c6a4f",
)  # fmt: skip
_GOLDEN_RATIO = 0.6180339887


@lru_cache(maxsize=4096)  # colours repeat after some hundreds, and the search for an unused one gets long
def colour_at(position: int) -> str:
    if position < len(DISTINCT):
        return DISTINCT[position]
    lightness = (0.38, 0.55, 0.7)[position % 3]
    channels = colorsys.hls_to_rgb(position * _GOLDEN_RATIO % 1, lightness, 0.6)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()


def unused_colour(position: int, used: Collection[str]) -> str:
    """The position's own colour, unless a class that was moved or recoloured has it."""
    colours = map(colour_at, range(position, position + len(used) + 1))
    return next((colour for colour in colours if colour not in used), colour_at(position))
