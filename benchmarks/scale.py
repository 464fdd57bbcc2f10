"""Time, memory and accuracy at 100,000 and 1,000,000 rows, as ratios beside peers in one run.

python -m benchmarks.scale DATA_FOLDER
"""

import csv
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np
import typer
from scipy.sparse.csgraph import connected_components

from benchmarks.datasets import vector_sets
from benchmarks.live import LiveServer, Stage, live_server
from land_core import Settings, fit_geometry
from land_core.numerics.arrays import Floats, Ints
from land_core.simulate import simulate

CLASSES, FEATURES, RARE_ROWS = 20, 64, 200
MIB = 2**20
LANDMARK_DRAWS = 5


def sheets(rows: int) -> tuple[Floats, Ints]:
    """Noisy, curved 8-dimensional classes: twenty large ones, and one of 200 rows."""
    rng = np.random.default_rng(1)
    truth = rng.permutation(np.append(np.arange(rows - RARE_ROWS) % CLASSES, np.full(RARE_ROWS, CLASSES)))
    data = 0.4 * rng.standard_normal((rows, FEATURES), np.float32)
    for members in (np.flatnonzero(truth == label) for label in range(CLASSES + 1)):
        basis, centre = 0.5 * rng.standard_normal((8, FEATURES)), 0.6 * rng.standard_normal(FEATURES)
        data[members] += centre + np.tanh(rng.standard_normal((len(members), 8)) @ basis)
    return data, truth


@dataclass
class Run:
    first_question: float = 0.0
    accuracy: float = 0.0
    reopening: float = 0.0
    asked: list[int] = field(default_factory=list)
    steps: list[float] = field(default_factory=list)
    stages: dict[str, Stage] = field(default_factory=dict)

    def step_p95(self, answers: int) -> float:
        """Over the 200 steps that end at this many answers."""
        return float(np.percentile(self.steps[answers - 200 : answers], 95))


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def label(data: Floats, truth: Ints, answers: int) -> Run:
    run = Run()
    with TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "sheets.npy", data)
        with live_server(Path(folder) / "data", watched=True) as server:
            started = time.perf_counter()
            session = server.start_session(path)
            row = server.api.post(f"{session}/next").json()["row"]
            run.first_question = time.perf_counter() - started
            while len(run.asked) < answers:
                run.asked.append(row)
                started = time.perf_counter()
                server.api.put(f"{session}/answers/{row}", json={"label": str(truth[row])})
                row = server.api.post(f"{session}/next").json()["row"]
                run.steps.append(time.perf_counter() - started)
                if len(run.asked) == 30:
                    run.accuracy = _exported_accuracy(server, session, truth)
            run.stages = server.stages
        with live_server(Path(folder) / "data") as server:
            server.api.put(f"{session}/skips/{row}")
            run.reopening = timed(lambda: server.api.post(f"{session}/next"))
    return run


def _exported_accuracy(server: LiveServer, session: str, truth: Ints) -> float:
    server.stage = "Exporting"
    text = server.api.get(f"{session}/export").text
    server.stage = "Answering"
    return float(np.mean([int(line["land_label"]) for line in csv.DictReader(text.splitlines())] == truth))


def neighbour_search_seconds(data: Floats) -> float:
    from pynndescent import NNDescent

    NNDescent(data[:5000], n_neighbors=21)  # compiles
    return timed(lambda: NNDescent(data, n_neighbors=21))


def pwll_refit_seconds(data: Floats, truth: Ints, asked: list[int]) -> float:
    import graphlearning
    from pynndescent import NNDescent

    weights = graphlearning.weightmatrix.knn(
        None, 20, knn_data=NNDescent(data, n_neighbors=21).neighbor_graph
    )
    # Its solver never converges on a graph in pieces, so each piece gets a few edges to the first.
    piece, weights = connected_components(weights)[1], weights.tolil()
    for number in range(1, piece.max() + 1):
        for a, b in zip(np.flatnonzero(piece == 0), np.flatnonzero(piece == number)[:10], strict=False):
            weights[a, b] = weights[b, a] = np.exp(-4)
    model = graphlearning.ssl.laplace(weights.tocsr(), reweighting="poisson")
    return timed(lambda: model.fit(np.array(asked), truth[asked]))


def points_lost_to_landmarks(folder: Path) -> float:
    """The mean over several draws of the landmarks, since one draw can cost a set five points more."""

    def accuracy(data: Floats, truth: Ints, settings: Settings) -> float:
        scores = simulate(fit_geometry(data, settings), truth, "adaptive", (10, 20, 50, 100, 200))
        return 100 * float(np.mean([score.overall_accuracy for score in scores]))

    def lost(data: Floats, truth: Ints) -> float:
        draws = (Settings(landmarks=len(data) // 5, seed=seed) for seed in range(LANDMARK_DRAWS))
        return accuracy(data, truth, Settings()) - fmean(accuracy(data, truth, each) for each in draws)

    return fmean(lost(data, truth) for _, data, truth in vector_sets(folder))


def main(data_folder: Path, rows: int = 1_000_000, answers: int = 2000) -> None:
    (small_data, small_truth), (data, truth) = sheets(rows // 10), sheets(rows)
    small, large = label(small_data, small_truth, 200), label(data, truth, answers)
    search, refit = neighbour_search_seconds(data), pwll_refit_seconds(small_data, small_truth, small.asked)
    peak = max(stage.peak_bytes for stage in large.stages.values())
    ready, step, small_step = large.first_question, large.step_p95(200), small.step_p95(200)
    rare = [number for number, row in enumerate(large.asked, 1) if truth[row] == CLASSES]
    figures = {
        "Upload to first question, against `NNDescent` alone": _ratio(ready, search, "s"),
        "The same, against a tenth of the rows": _ratio(ready, small.first_question, "s"),
        "Step p95, against a tenth of the rows": _ratio(1000 * step, 1000 * small_step, "ms"),
        "One PWLL refit against a step, at a tenth of the rows": _ratio(
            1000 * refit, 1000 * small_step, "ms"
        ),
        "Peak memory, against the float32 input": _ratio(peak / MIB, data.nbytes / MIB, "MiB"),
        "Accuracy after 30 answers": f"{large.accuracy:.3%}",
        "Points lost with landmarks forced to a fifth": f"{points_lost_to_landmarks(data_folder):.2f}",
        f"Step p95 at {answers:,} answers": f"{1000 * large.step_p95(answers):.0f} ms",
        "First question after a restart": f"{large.reopening:.1f} s",
        f"Answers until the class of {RARE_ROWS} rows is met": str(rare[0]) if rare else "not met",
    }
    print(f"| At {rows:,} rows | Measured |\n| --- | --- |")
    print(*(f"| {name} | {figure} |" for name, figure in figures.items()), sep="\n")
    print("\n| Stage | Seconds | Peak MiB |\n| --- | --- | --- |")
    for name, stage in large.stages.items():
        print(f"| {name} | {stage.seconds:.1f} | {stage.peak_bytes / MIB:.0f} |")


def _ratio(first: float, second: float, unit: str) -> str:
    return f"{first / second:,.2f}× ({first:,.1f} against {second:,.1f} {unit})"


if __name__ == "__main__":
    typer.run(main)
