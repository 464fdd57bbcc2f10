"""The colours that new classes get."""

import colorsys
from collections.abc import Collection
from functools import lru_cache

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
