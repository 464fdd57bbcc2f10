"""A scene's labels as a picture to lay over it."""

import math
from collections.abc import Sequence

import numpy as np

from app.views.pictures import png

MAX_PIXELS = 120_000  # labelled anew after every answer


def overlay_step(shape: tuple[int, int]) -> int:
    """The side of the blocks of pixels that share one label in the overlay."""
    step = math.ceil(math.sqrt(shape[0] * shape[1] / MAX_PIXELS))
    while math.ceil(shape[0] / step) * math.ceil(shape[1] / step) > MAX_PIXELS:  # a narrow strip
        step += 1
    return step


def overlay_rows(shape: tuple[int, int]) -> np.ndarray:
    """The row in the middle of each block."""
    step = overlay_step(shape)
    ys, xs = (np.minimum(np.arange(0, side, step) + step // 2, side - 1) for side in shape)
    return ys[:, None] * shape[1] + xs


def overlay_png(codes: np.ndarray, colours: Sequence[str]) -> bytes:
    """Code -1, for no label, is transparent."""
    palette = np.array([[*bytes.fromhex(colour[1:]), 255] for colour in colours] + [[0, 0, 0, 0]], np.uint8)
    return png(palette[codes])
