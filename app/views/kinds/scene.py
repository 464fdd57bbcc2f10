"""A scene's pixel: its spectrum, and its place in a false-colour picture of the scene."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from pathlib import Path

import numpy as np

from app.errors import NotFound
from app.exports.figure import CLIPPED_SHARE, default_bands
from app.session.state import State
from app.store.rows import Rows, SceneFacts
from app.views.drawing import LinePlot, Tick, data_url, line_plot, png, shades, sparkline, step_for
from app.views.kinds.base import Preview, View
from app.views.spread import spread_of

PREVIEW_RADIUS = 4
WIDEST_BRUSH = 100
MAX_PIXELS = 120_000  # of the overlay of labels, which is predicted again after every answer
MOST_DOTS = 2000  # only the latest single answers are marked on the picture
HIDDEN_CLASS_COLOUR = "#ffffff"

TICKS = 5

MAX_SIDE = 1024  # of the false-colour picture
SATURATION = 0.6  # stretching each band separately gives colours so vivid that they hide the labels


def overlay_step(shape: tuple[int, int]) -> int:
    """The side of the blocks of pixels that share one label in the overlay."""
    step = math.ceil(math.sqrt(shape[0] * shape[1] / MAX_PIXELS))
    while math.ceil(shape[0] / step) * math.ceil(shape[1] / step) > MAX_PIXELS:  # a narrow strip
        step += 1
    return step


def dots(state: State) -> dict[str, list[int]]:
    """The rows answered singly, by colour. A row that awaits a second answer does not show its class."""
    found: dict[str, list[int]] = {}
    standing = (e for e in reversed(state.ledger.unpainted) if state.ledger.answers.get(e.row) is e)
    for entry in islice(standing, MOST_DOTS):
        visible = not state.awaits_second(entry.row)
        colour = state.classes[state.answers[entry.row]].colour if visible else HIDDEN_CLASS_COLOUR
        found.setdefault(colour, []).append(entry.row)
    return found


@dataclass(frozen=True)
class Pixel(View):
    template = "views/scene.html"
    noun = "pixel"

    x: int
    y: int
    width: int
    height: int
    step: int  # the picture holds every step-th pixel
    overlay_step: int
    bands: tuple[int, ...]
    band_count: int
    plot: LinePlot
    axis: str

    dots = staticmethod(dots)

    @property
    def widest_brush(self) -> int:
        return min(max(self.width // 8, self.height // 8, 15), WIDEST_BRUSH)


def show_pixel(rows: Rows, row: int) -> Pixel:
    height, width = shape = scene_shape(rows)
    y, x = divmod(row, width)
    plot = line_plot(rows.values[row], spread_of(rows.folder))
    axis = "band"
    if facts := rows.manifest.scene:
        plot = replace(plot, missing=max(0, plot.missing - len(facts.bad_bands)))
        if facts.wavelengths:
            plot = replace(plot, x_ticks=wavelength_ticks(facts))
            axis = f"wavelength ({facts.wavelength_unit})" if facts.wavelength_unit else "wavelength"
    step, bands = step_for(shape, MAX_SIDE), default_bands(rows)
    return Pixel(x, y, width, height, step, overlay_step(shape), bands, rows.manifest.features, plot, axis)


def preview_pixel(rows: Rows, row: int) -> Preview:
    picture = data_url(surroundings(rows, row, default_bands(rows), PREVIEW_RADIUS))
    return Preview(row, picture, marks_centre=True, line=sparkline(rows.values[row], spread_of(rows.folder)))


def wavelength_ticks(facts: SceneFacts) -> list[Tick]:
    """Bands are spaced evenly even where wavelengths jump, so each tick gives one band's own wavelength."""
    last = len(facts.wavelengths) - 1
    bands = np.unique(np.linspace(0, last, TICKS).round().astype(int)).tolist()
    lengths = [facts.wavelengths[band] for band in bands]
    texts = [f"{length:.0f}" if 100 <= length < 1e6 else f"{length:.3g}" for length in lengths]
    return [Tick(band / last if last else 0.5, text) for band, text in zip(bands, texts, strict=True)]


def scene_shape(rows: Rows) -> tuple[int, int]:
    if rows.manifest.scene_shape is None:
        raise NotFound("This dataset is not a scene, so it has no picture.")
    return rows.manifest.scene_shape


@lru_cache(maxsize=16)
def false_colour(folder: Path, bands: tuple[int, ...]) -> bytes:
    """The scene in `folder` as a PNG, subsampled if it is large. Stored rows never change: it is cached."""
    rows = Rows(folder)
    shape = scene_shape(rows)
    step = step_for(shape, MAX_SIDE)
    colours = _coloured(rows, rows.values.reshape(*shape, -1)[::step, ::step], bands)
    return png(
        colours if rows.usable is None else np.dstack([colours, _opacity(rows, np.s_[::step, ::step])])
    )


def surroundings(rows: Rows, row: int, bands: tuple[int, ...], radius: int) -> bytes:
    """A square PNG of every pixel around `row`, transparent beyond the scene's edge."""
    shape = scene_shape(rows)
    y, x = divmod(row, shape[1])
    top, left = max(y - radius, 0), max(x - radius, 0)
    area = np.s_[top : y + radius + 1, left : x + radius + 1]
    part = rows.values.reshape(*shape, -1)[area]
    square = np.zeros((2 * radius + 1, 2 * radius + 1, 4), np.uint8)
    inside = square[top - y + radius :, left - x + radius :][: part.shape[0], : part.shape[1]]
    inside[..., :3], inside[..., 3] = _coloured(rows, part, bands), _opacity(rows, area)
    return png(square)


def _opacity(rows: Rows, area: tuple[slice, slice]) -> np.ndarray | int:
    """Pixels without data are transparent."""
    return 255 if rows.usable is None else rows.usable.reshape(scene_shape(rows))[area] * np.uint8(255)


def _coloured(rows: Rows, cube: np.ndarray, bands: tuple[int, ...]) -> np.ndarray:
    spread = spread_of(rows.folder)
    colours = np.dstack(
        [shades(np.array(cube[..., b], np.float64), *spread.usual_range(b, CLIPPED_SHARE)) for b in bands]
    )
    if rows.manifest.features <= 4:  # probably true colours
        return colours
    grey = colours.mean(axis=2, keepdims=True, dtype=np.float32)
    return (grey + SATURATION * (colours - grey)).astype(np.uint8)
