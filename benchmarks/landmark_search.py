"""Recall and processor time of the three searches for a row's landmarks, and of the whole fit.

python -m benchmarks.landmark_search [--rows 420000]
"""

import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
import typer

from benchmarks.scale import sheets
from land_core import fit_geometry
from land_core.numerics.arrays import Floats, Ints
from land_core.numerics.chunks import one_blas_thread
from land_core.stages.landmarks.extension import TIES
from land_core.stages.neighbors.indexes import PROBE_ROWS, ExactIndex, cell_index, graph_index

Result = TypeVar("Result")
MEASURED_ROWS = 10_000


def filling(dimensions: int, rows: int) -> Floats:
    return np.random.default_rng(0).standard_normal((rows, dimensions), np.float32)


def noisy(rows: int) -> Floats:
    """24 dimensions among 256 features, with noise on each feature."""
    rng = np.random.default_rng(1)
    signal = filling(24, rows) @ rng.standard_normal((24, 256), np.float32)
    return signal + 3 * rng.standard_normal(signal.shape, np.float32)


DATA: dict[str, Callable[[int], Floats]] = {
    "Curved classes in 64 features": lambda rows: sheets(rows)[0],
    **{f"Fills {dimensions} dimensions": partial(filling, dimensions) for dimensions in (8, 32, 64)},
    "Noisy, 256 features": noisy,
}


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    started = time.process_time()
    return work(), time.process_time() - started


def recall(found: Ints, true: Ints) -> float:
    return float((found[:, :, None] == true[:, None]).any(axis=2).mean())


def compare(data: Floats) -> list[str]:
    geometry, seconds = timed(partial(fit_geometry, data))
    assert geometry.extension
    points, placed = geometry.anchors.coordinates, geometry.anchors.frame.place(data[-20_000:], "euclidean")
    probe, rows = placed[:PROBE_ROWS], placed[-MEASURED_ROWS:]
    true, cells = ExactIndex(points).search(rows, TIES)[0], []
    for index in (cell_index(points, 0), graph_index(points, probe, TIES, 0), ExactIndex(points)):
        if index is None:
            cells.append("not available")
            continue
        (found, _), spent = timed(partial(index.search, rows, TIES))
        cells.append(f"{recall(found, true):.0%}, {1e6 * spent / len(rows):.0f} µs")
    reached = recall(geometry.extension.landmarks[-MEASURED_ROWS:], true)
    return [*cells, geometry.landmark_search, f"{reached:.0%}", f"{seconds:.0f} s"]


def main(rows: int = 420_000) -> None:
    points = filling(8, 10_000)
    _, loading = timed(lambda: graph_index(points, points[:PROBE_ROWS], TIES, 0))
    print(f"Loading pynndescent, compiling it unless that is cached, and one small graph: {loading:.0f} s\n")
    print(f"| {rows:,} rows | Cells | pynndescent | Exact | Chosen | Its recall | Whole fit |")
    print("| --- " * 7 + "|")
    with one_blas_thread():
        for name, make in DATA.items():
            print(f"| {' | '.join([name, *compare(make(rows))])} |", flush=True)


if __name__ == "__main__":
    typer.run(main)
