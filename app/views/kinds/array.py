"""An array's row: a picture if its shape is known, and otherwise a line."""

from dataclasses import dataclass

import numpy as np

from app.store.rows import Rows
from app.views.drawing import LinePlot, data_url, line_plot, png, shades, sparkline, step_for
from app.views.kinds.base import Preview, View
from app.views.spread import spread_of

MAX_SIDE = 512
PREVIEW_SIDE = 64


@dataclass(frozen=True)
class Line(View):
    template = "views/line.html"

    plot: LinePlot


@dataclass(frozen=True)
class Picture(View):
    template = "views/picture.html"
    noun = "picture"

    source: str  # a data URL, so that the picture arrives with its question


def show_array(rows: Rows, row: int) -> Line | Picture:
    if shape := rows.manifest.image_shape:
        return Picture(_picture(rows, row, shape, MAX_SIDE))
    return Line(line_plot(rows.values[row], spread_of(rows.folder)))


def preview_array(rows: Rows, row: int) -> Preview:
    if shape := rows.manifest.image_shape:
        return Preview(row, picture=_picture(rows, row, shape, PREVIEW_SIDE))
    return Preview(row, line=sparkline(rows.values[row], spread_of(rows.folder)))


def _picture(rows: Rows, row: int, shape: tuple[int, ...], max_side: int) -> str:
    step, spread = step_for(shape, max_side), spread_of(rows.folder)
    pixels = np.array(rows.values[row].reshape(*shape[:2], -1)[::step, ::step, :3], dtype=np.float64)
    finite = pixels[np.isfinite(pixels)]
    low, high = finite.min(initial=spread.smallest), finite.max(initial=spread.largest)
    return data_url(png(shades(pixels, low, high)))
