"""Figures for a paper, and that of a scene: in false colour, its class map, a legend and a scale bar."""

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from app.exports.rasters import ClassMap
from app.phrases import printable
from app.services.data.ground import grid_of
from app.store.rows import Rows, SceneFacts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NANOMETRES = {"nm": 1, "µm": 1000}
TRUE_COLOUR = (640, 550, 460)  # nm
WAVELENGTH_TOLERANCE = 45  # nm
CLIPPED_SHARE = 0.02  # at each end, so that a few bright pixels do not darken the rest

WIDTH, TALLEST_PANEL = 7.1, 5.0  # in inches. The width is that of a journal's page
DOTS_AN_INCH = 300
MAX_SIDE = 2048  # A larger scene is subsampled, since a panel has fewer dots than this.
MOST_IN_LEGEND, LONGEST_NAME, LEGEND_CHARACTERS = 60, 48, 120
STYLE = {"font.size": 8, "svg.fonttype": "none", "svg.hashsalt": "land", "text.parse_math": False}

_drawing = threading.Lock()  # Matplotlib's style belongs to the whole process.


def write_figure(classes: ClassMap, kind: Literal["png", "svg"]) -> Iterator[bytes]:
    yield drawn(lambda: _figure(classes), kind)


def drawn(draw: Callable[[], "Figure"], kind: Literal["png", "svg"]) -> bytes:
    """The file of any figure, in one style and cut to fit."""
    from matplotlib import style

    file = io.BytesIO()
    with _drawing, style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        metadata = {"Date": None} if kind == "svg" else None
        draw().savefig(file, format=kind, dpi=DOTS_AN_INCH, bbox_inches="tight", metadata=metadata)
    return file.getvalue()


def default_bands(rows: Rows) -> tuple[int, ...]:
    """The bands to show as red, green and blue: the file's choice, true colour, or three far apart."""
    facts = rows.manifest.scene or SceneFacts()
    if facts.colour_bands and not set(facts.colour_bands) & set(facts.bad_bands):
        return tuple(facts.colour_bands)
    good = np.setdiff1d(np.arange(rows.manifest.features), facts.bad_bands)
    if facts.wavelengths:
        lengths = np.array(facts.wavelengths)[good]
        unstated = 1000 if lengths.max() < 30 else 1
        factor = NANOMETRES.get(facts.wavelength_unit, 0) if facts.wavelength_unit else unstated
        misses = np.abs(lengths[:, None] * factor - TRUE_COLOUR)
        if misses.min(axis=0).max() <= WAVELENGTH_TOLERANCE:
            return tuple(good[misses.argmin(axis=0)].tolist())
    if len(good) in (3, 4):
        return tuple(good[:3].tolist())
    # In most imaging spectrometers these fall in the short-wave infrared, near infrared and visible.
    return tuple(int(good[int(len(good) * share)]) for share in (0.6, 0.22, 0.08))


def _figure(classes: ClassMap) -> "Figure":
    from matplotlib.figure import Figure

    shape, grid = (classes.height, classes.width), grid_of(classes.facts)
    sides = grid.pixel_sides(shape) if grid else None
    width, height = np.multiply(sides or 1, shape[::-1])
    step, bands = math.ceil(max(shape) / MAX_SIDE), default_bands(classes.rows)
    pictures = {
        f"(a) {_bands_in_words(bands, classes.facts)}": _colours(classes.rows, shape, bands, step),
        "(b) Classes": classes.colours[classes.numbers(step)],
    }
    # A wide scene's panels lie one above the other. Places are in inches, and the saved file is cut to fit.
    is_wide, gap = width > 2 * height, 0.15
    across = min(WIDTH if is_wide else (WIDTH - gap) / 2, TALLEST_PANEL * width / height)
    down, pitch = across * height / width, max(across + gap, 2.2)
    figure = Figure(figsize=(1, 1))
    corners = [(0, down + 2 * gap), (0, 0)] if is_wide else [(0, 0), (pitch, 0)]
    for corner, (title, picture) in zip(corners, pictures.items(), strict=True):
        axes = figure.add_axes((*corner, across, down), xticks=[], yticks=[])
        axes.imshow(picture, extent=(0, width, 0, height), interpolation="none", aspect="auto")
        axes.set_title(title, loc="left", fontsize=8)
        axes.spines[:].set_linewidth(0.5)
    if sides:
        _scale_bar(axes, width)
    _legend(figure, classes, ((corners[1][0] + across) / 2, -0.3 if sides else -0.05))
    return figure


def _bands_in_words(bands: tuple[int, ...], facts: SceneFacts) -> str:
    if facts.wavelengths and facts.wavelength_unit in NANOMETRES:
        return f"{', '.join(f'{facts.wavelengths[b]:.4g}' for b in bands)} {facts.wavelength_unit} as RGB"
    numbers = ", ".join(str(band + 1) for band in bands)
    return f"Bands {numbers} as RGB" if len(set(bands)) > 1 else f"Band {bands[0] + 1}"


def _colours(rows: Rows, shape: tuple[int, int], bands: tuple[int, ...], step: int) -> np.ndarray:
    """Each band is stretched by itself. Pixels without data are white."""
    cube, channels = rows.values.reshape(*shape, -1)[::step, ::step], []
    for band in bands:
        values = np.array(cube[..., band], np.float64)
        known = values[np.isfinite(values)]
        low, high = np.quantile(known, [CLIPPED_SHARE, 1 - CLIPPED_SHARE]) if len(known) else (0, 1)
        channels.append(255 * np.nan_to_num((values - low) / (high - low or 1), nan=1).clip(0, 1))
    return np.dstack(channels).astype(np.uint8)


def _scale_bar(axes: "Axes", metres: float) -> None:
    """Under the map, where it hides nothing. It has the round length next below a third of the width."""
    from matplotlib.transforms import ScaledTranslation

    power = 10 ** math.floor(math.log10(metres / 3))
    length = max(factor * power for factor in (1, 2, 5) if factor == 1 or factor * power <= metres / 3)
    below = axes.transData + ScaledTranslation(0, -0.15, axes.figure.dpi_scale_trans)
    style: dict[str, Any] = {"color": "black", "transform": below, "clip_on": False}
    axes.plot([metres - length, metres], [0, 0], linewidth=3, solid_capstyle="butt", gid="scale-bar", **style)
    words = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    axes.text(metres - length * 1.05, 0, words, ha="right", va="center", **style)


def _legend(figure: "Figure", classes: ClassMap, top: tuple[float, float]) -> None:
    """It lists the classes that are on the map, or the largest of them if they are very many."""
    from matplotlib.patches import Patch

    counts = np.sum(
        [np.bincount(s.ravel(), minlength=len(classes.colours)) for s in classes.strips()], axis=0
    )
    present = [number for number in sorted(classes.names) if number and counts[number]]
    listed = sorted(sorted(present, key=lambda number: -counts[number])[:MOST_IN_LEGEND])
    entries = [
        (textwrap.fill(printable(classes.names[n]), LONGEST_NAME), classes.colours[n] / 255, "black")
        for n in listed
    ]
    if more := len(present) - len(listed):
        entries.append((f"and {more:,} smaller", "none", "none"))
    if counts[0]:
        entries.append(("No label", "white", "black"))
    longest = max(len(line) for name, _, _ in entries for line in name.splitlines() or [""])
    legend = figure.legend(
        [Patch(facecolor=fill, edgecolor=edge, linewidth=0.4) for _, fill, edge in entries],
        ["-"] * len(entries),
        loc="upper center",
        bbox_to_anchor=top,
        ncols=min(LEGEND_CHARACTERS // (longest + 8), 9),
        frameon=False,
        handlelength=1.2,
    )
    # Set afterwards, since Matplotlib may leave out a name that begins with an underscore.
    for text, (name, _, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(name)
