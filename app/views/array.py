"""An array's row: a picture if its shape is known, and otherwise a line."""

from dataclasses import dataclass

import numpy as np

from app.rows import Rows
from app.views.base import View
from app.views.line_plot import LinePlot, line_plot
from app.views.pictures import data_url, png, shades, step_for
from app.views.spread import spread_of

MAX_SIDE = 512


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
    shape, spread = rows.manifest.image_shape, spread_of(rows.folder)
    if shape is None:
        return Line(line_plot(rows.values[row], spread))
    step = step_for(shape, MAX_SIDE)
    pixels = np.array(rows.values[row].reshape(*shape[:2], -1)[::step, ::step, :3], dtype=np.float64)
    finite = pixels[np.isfinite(pixels)]
    low, high = finite.min(initial=spread.smallest), finite.max(initial=spread.largest)
    return Picture(data_url(png(shades(pixels, low, high))))
