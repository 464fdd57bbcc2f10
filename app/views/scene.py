"""A scene's pixel: its spectrum, and its place in a false-colour picture."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from app.errors import NotFound
from app.rows import Rows
from app.views.base import Preview, View
from app.views.line_plot import LinePlot, line_plot, sparkline
from app.views.pictures import png, shades, step_for
from app.views.spread import spread_of

MAX_SIDE = 1024
CLIPPED_SHARE = 0.02  # at each end, so that a few bright pixels do not darken the rest


@dataclass(frozen=True)
class Pixel(View):
    template = "views/scene.html"
    noun = "pixel"

    x: int
    y: int
    width: int
    height: int
    step: int  # the picture holds every step-th pixel
    bands: tuple[int, ...]
    plot: LinePlot


def show_pixel(rows: Rows, row: int) -> Pixel:
    height, width = shape = _shape(rows)
    y, x = divmod(row, width)
    plot = line_plot(rows.values[row], spread_of(rows.folder))
    return Pixel(x, y, width, height, step_for(shape, MAX_SIDE), default_bands(rows), plot)


def preview_pixel(rows: Rows, row: int) -> Preview:
    return Preview(row, line=sparkline(rows.values[row], spread_of(rows.folder)))


def default_bands(rows: Rows) -> tuple[int, ...]:
    """The bands shown as red, green and blue. A scene of three or four is taken to be in that order."""
    count = rows.manifest.features
    if count in (3, 4):
        return 0, 1, 2
    # In most imaging spectrometers these fall in the short-wave infrared, near infrared and visible.
    return int(count * 0.6), int(count * 0.22), int(count * 0.08)


@lru_cache(maxsize=16)
def false_colour(folder: Path, bands: tuple[int, ...]) -> bytes:
    """The scene stored in `folder`, which never changes, as a PNG."""
    rows = Rows(folder)
    shape = _shape(rows)
    step = step_for(shape, MAX_SIDE)
    cube = rows.values.reshape(*shape, -1)[::step, ::step]
    return png(np.dstack([_stretched(cube[..., band].astype(np.float64)) for band in bands]))


def _stretched(band: np.ndarray) -> np.ndarray:
    finite = band[np.isfinite(band)]
    if not finite.size:
        return np.zeros(band.shape, np.uint8)
    low, high = np.quantile(finite, [CLIPPED_SHARE, 1 - CLIPPED_SHARE], method="nearest")
    return shades(band, low, high) if low < high else shades(band, finite.min(), finite.max())


def _shape(rows: Rows) -> tuple[int, int]:
    if rows.manifest.scene_shape is None:
        raise NotFound("This dataset is not a scene, so it has no picture.")
    return rows.manifest.scene_shape
