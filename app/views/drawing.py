"""Numbers as graphics: axes and their ticks, a row as SVG paths, and pixels as PNG pictures."""

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.views.spread import Spread

SIZE = 1000
MAX_POINTS = 600
MAX_DOTS = 40
SPARK_POINTS = 48


class Tick(NamedTuple):
    share: float  # of the way along the axis
    text: str


def normalised(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """0 at `low` and 1 at `high`; a half if the two are equal. NaN stays NaN."""
    if low == high:
        return np.where(np.isnan(values), np.nan, 0.5)
    unit = max(abs(low), abs(high))  # the plain difference of two huge values may overflow
    with np.errstate(over="ignore"):
        return (values / unit - low / unit) / (high / unit - low / unit)


def ticks(low: float, high: float, *, smallest_step: float = 1e-300) -> list[Tick]:
    """A few round values between `low` and `high`."""
    if low == high:
        return [Tick(0.5, f"{low:,.12g}")]
    # The step must not be so small that ticks look alike when printed with 15 digits.
    rough = max(high / 6 - low / 6, smallest_step, max(-low, high) * 1e-14)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    values = [number * step for number in range(math.ceil(low / step), math.floor(high / step) + 1)]
    places = normalised(np.array(values), low, high).tolist()
    return [Tick(place, f"{value:,.15g}") for place, value in zip(places, values, strict=True)]


@dataclass(frozen=True)
class LinePlot:
    """One row as SVG paths in a box of SIZE × SIZE, over the band in which most rows lie (`usual`)."""

    line: str
    dots: str
    usual: str
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    missing: int  # values that are NaN or infinite, and so left as gaps
    means_box: str  # the viewBox that puts paths from `mean_line` on this plot's scale
    size: int = SIZE


def line_plot(row: np.ndarray, spread: Spread) -> LinePlot:
    values = _with_gaps(row)
    count = len(values)
    low, high = extent(values, np.array(_least_range(spread)))

    # Columns that share a point keep their least and greatest value, so that no spike is lost.
    starts = _bin_starts(count, MAX_POINTS)
    x = SIZE * normalised(starts, 0, count - 1)

    def heights(series: np.ndarray, extreme: np.ufunc) -> np.ndarray:
        return SIZE * (1 - normalised(extreme.reduceat(series, starts), low, high))

    if count > MAX_POINTS:
        extremes = np.column_stack([heights(values, np.fmin), heights(values, np.fmax)])
        line = _segments(x.repeat(2), extremes.ravel())
    else:
        line = _segments(x, heights(values, np.fmin))
    floors, ceilings = _segments(x, heights(spread.low, np.fmin)), _segments(x, heights(spread.high, np.fmax))
    outlines = [floor + ceiling[::-1] for floor, ceiling in zip(floors, ceilings, strict=True)]
    dots = [point for run in line if count <= MAX_DOTS or len(run) == 1 for point in run]
    return LinePlot(
        line="".join(f"M{' '.join(run)}" for run in line),
        dots="".join(f"M{point}h0" for point in dots),
        usual="".join(f"M{' '.join(outline)}z" for outline in outlines),
        x_ticks=ticks(1, count, smallest_step=1),
        y_ticks=ticks(low, high),
        missing=int(np.isnan(values).sum()),
        means_box=_means_box(low, high, spread),
    )


def mean_line(mean: np.ndarray, spread: Spread) -> str:
    """A path on a scale that is the same for every row, so that it can stay while questions change."""
    count = len(mean)
    starts = _bin_starts(count, MAX_POINTS)
    heights = SIZE * (1 - normalised(mean[starts], *_least_range(spread))).clip(-SIZE, SIZE)
    return _path(SIZE * normalised(starts, 0, count - 1), heights)


def _bin_starts(count: int, most: int) -> np.ndarray:
    """The first column of each of at most `most` equal bins. Each bin is one point on a plot."""
    return np.linspace(0, count, min(count, most), endpoint=False).astype(int)


def _least_range(spread: Spread) -> tuple[float, float]:
    """The range that every plot covers. It is wide enough for the means of small classes."""
    return extent(spread.at(0.005), spread.at(0.995))


def _means_box(low: float, high: float, spread: Spread) -> str:
    top, bottom = SIZE * (1 - normalised(np.array([high, low]), *_least_range(spread))).clip(-SIZE, SIZE)
    return f"0 {top:.1f} {SIZE} {bottom - top:.1f}" if bottom > top else f"0 0 {SIZE} {SIZE}"


def sparkline(row: np.ndarray, spread: Spread) -> str:
    """A path in a box of 100 × 100. Rows share a scale, except those that would not fit it."""
    values = _with_gaps(row).repeat(2 if len(row) == 1 else 1)
    low, high = extent(values, spread.low, spread.high)
    starts = _bin_starts(len(values), SPARK_POINTS)
    x = 100 * normalised(starts, 0, starts[-1])
    if len(values) > SPARK_POINTS:
        x = x.repeat(2)
        values = np.column_stack([e.reduceat(values, starts) for e in (np.fmin, np.fmax)]).ravel()
    return _path(x, 100 * (1 - normalised(values, low, high)))


def extent(*series: np.ndarray) -> tuple[float, float]:
    shown = np.concatenate(series)
    shown = shown[np.isfinite(shown)]
    return (float(shown.min()), float(shown.max())) if shown.size else (0.0, 0.0)


def _with_gaps(row: np.ndarray) -> np.ndarray:
    """The row with NaN for its infinities too. Plots leave a gap at each NaN."""
    return np.where(np.isfinite(row), row.astype(np.float64), np.nan)


def _path(xs: np.ndarray, ys: np.ndarray) -> str:
    """An SVG path. The `h0` makes a point between two gaps show as a dot."""
    return "".join(f"M{' '.join(run)}h0" for run in _segments(xs, ys))


def _segments(xs: np.ndarray, ys: np.ndarray) -> list[list[str]]:
    """The points as text, split at each gap."""
    runs: list[list[str]] = [[]]
    for x, y, gap in zip(xs.tolist(), ys.tolist(), np.isnan(ys).tolist(), strict=True):
        if gap:
            runs.append([])
        else:
            runs[-1].append(f"{x:.1f},{y:.1f}")
    return [run for run in runs if run]


def step_for(shape: Sequence[int], max_side: int) -> int:
    """The stride that brings a picture's height and width down to `max_side`."""
    return math.ceil(max(shape[:2]) / max_side)


def shades(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """Bytes from 0 at `low` to 255 at `high`. A missing value is black."""
    return np.rint(255 * np.nan_to_num(normalised(values, low, high)).clip(0, 1)).astype(np.uint8)


def png(pixels: np.ndarray) -> bytes:
    """Encode height × width × (1, 3 or 4) bytes."""
    from PIL import Image

    file = io.BytesIO()
    Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels).save(file, "PNG", compress_level=1)
    return file.getvalue()


def data_url(picture: bytes, media_type: str = "image/png") -> str:
    return f"data:{media_type};base64,{base64.b64encode(picture).decode()}"
