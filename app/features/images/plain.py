"""Features that need no model: a tiny copy of the picture, its colours, and its edges."""

import numpy as np
from PIL import Image

SIDE = 64
DIRECTIONS = 8
GRID = 4
STRENGTHS = 2.0 ** np.arange(-8, -1)  # The bounds between faint and sharp edges.


def describe(picture: Image.Image) -> np.ndarray:
    """Each part has a length of about 1. Nothing is fitted, so later pictures get the same features."""
    picture = picture.resize((SIDE, SIDE), Image.Resampling.BILINEAR)
    tiny = np.asarray(picture.reduce(SIDE // 8)).ravel() / 255
    hue, saturation, value = np.moveaxis(np.asarray(picture.convert("HSV"), int), 2, 0)
    hue = np.where(saturation < 32, 0, 1 + (hue + 16) % 256 // 32)  # A grey's hue is noise.
    colours = _histogram((hue * 2 + saturation // 128) * 4 + value // 64, 9 * 2 * 4)

    down, across = np.gradient(np.asarray(picture.convert("L")) / 255)
    strength = np.hypot(down, across)
    direction = np.rint(np.arctan2(down, across) * DIRECTIONS / np.pi).astype(int) % DIRECTIONS
    band = np.arange(SIDE) * GRID // SIDE
    cell = band[:, None] * GRID + band
    outline = _histogram(cell * DIRECTIONS + direction, GRID**2 * DIRECTIONS, strength)
    texture = _histogram(np.digitize(strength, STRENGTHS) * DIRECTIONS + direction, 8 * DIRECTIONS)
    return np.concatenate([2 * (tiny - 0.5) / np.sqrt(tiny.size), colours, outline, texture])


def _histogram(bins: np.ndarray, count: int, weights: np.ndarray | None = None) -> np.ndarray:
    """Square roots of shares, between which Euclidean distance is Hellinger's."""
    totals = np.bincount(bins.ravel(), None if weights is None else weights.ravel(), count)
    return np.sqrt(totals / (totals.sum() or 1))
