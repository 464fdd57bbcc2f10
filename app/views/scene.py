"""A scene's pixel: its spectrum, and its place in a false-colour picture."""

from dataclasses import dataclass, replace

from app.store.rows import Rows
from app.views.base import Preview, View
from app.views.false_colour import MAX_SIDE, default_bands, scene_shape, surroundings
from app.views.line_plot import LinePlot, line_plot, sparkline
from app.views.overlay import overlay_step
from app.views.pictures import data_url, step_for
from app.views.scene_bands import wavelength_ticks
from app.views.scene_marks import dots
from app.views.spread import spread_of

PREVIEW_RADIUS = 4
WIDEST_BRUSH = 100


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
    step = step_for(shape, MAX_SIDE)
    return Pixel(
        x,
        y,
        width,
        height,
        step,
        overlay_step(shape),
        default_bands(rows),
        rows.manifest.features,
        plot,
        axis,
    )


def preview_pixel(rows: Rows, row: int) -> Preview:
    picture = data_url(surroundings(rows, row, default_bands(rows), PREVIEW_RADIUS))
    return Preview(row, picture, marks_centre=True, line=sparkline(rows.values[row], spread_of(rows.folder)))
