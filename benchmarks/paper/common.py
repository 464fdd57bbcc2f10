"""What the experiments share: samples, tables and figures."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from land_core import Geometry, fit_geometry, synthetic
from land_core.lund import tree_at
from land_core.numerics.arrays import Floats, Ints

Generator = Callable[..., synthetic.Labelled]

SEEDS = range(10)
SHAPES: list[Generator] = [synthetic.geometric, synthetic.bottleneck, synthetic.gaussian]
LONG_TIME = 1e4  # the paper gives no t for its curves; this one serves all shapes
COLOURS = np.array(["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#999999"])  # the last is for outliers


@dataclass(frozen=True)
class Sample:
    data: Floats
    truth: Ints
    geometry: Geometry

    def at(self, t: float) -> Geometry:
        geometry = self.geometry
        return replace(geometry, settings=replace(geometry.settings, t=t), tree=tree_at(geometry, t))


@cache
def sample(generate: Generator, seed: int, **options: float) -> Sample:
    data, truth = generate(seed=seed, **options)
    return Sample(data, truth, fit_geometry(data))


def print_table(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def percent(share: float) -> str:
    return f"{100 * share:.1f}"


def panels(rows: int, columns: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(3.4 * columns, 2.8 * rows), dpi=80, layout="constrained")
    return figure, figure.subplots(rows, columns)


def scatter(axes: Axes, data: Floats, classes: Ints, title: str, marked: Sequence[int] | Ints = ()) -> None:
    axes.scatter(data[:, 0], data[:, 1], c=COLOURS[classes], s=3, linewidths=0)
    axes.scatter(data[list(marked), 0], data[list(marked), 1], c="black", marker="x")
    axes.set(title=title, xticks=[], yticks=[])
    axes.set_aspect("equal", "datalim")


def save(figure: Figure, folder: Path, name: str) -> None:
    """With a palette, which makes the file a third of the size."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(folder / f"paper-{name}.png", optimize=True)
