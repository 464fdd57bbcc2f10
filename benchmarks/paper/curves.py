"""Learning curves of LAND, LAND with random questions, and CBAL."""

from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np

from benchmarks.paper.common import LONG_TIME, SEEDS, SHAPES, panels, percent, print_table, sample, save
from land_core import Geometry, fit_geometry
from land_core.numerics.arrays import Floats
from land_core.simulate import simulate
from land_core.synthetic import OUTLIER

SCENES = {"Salinas A": "salinas_a.npz", "Pavia stand-in": "pavia.npz"}
CONDITIONS: dict[str, dict[str, float]] = {
    "clean": {},
    "noise": {"noise": 0.15},
    "outliers": {"outliers": 0.1},
}
STRATEGIES = ("land", "random", "cbal")
MEASURES = {
    "overall_accuracy": "overall accuracy",
    "average_accuracy": "average accuracy",
    "cohen_kappa": "κ",
}
FEW = (1, 2, 3, 4, 5, 7, 9, 12, 16, 20, 30)
MANY = (1, 3, 5, 7, 10, 15, 20, 30, 50, 75, 100)


def synthetic_curves(folder: Path) -> None:
    figure, axes = panels(3, 3)
    names, rows = ["land, t = 30", "land, t = 1e4", "random, t = 1e4", "cbal"], []
    for column, shape in zip(axes.T, SHAPES, strict=True):
        for panel, (condition, options) in zip(column, CONDITIONS.items(), strict=True):
            runs = []
            for seed in SEEDS:
                one = sample(shape, seed, **options)
                truth = [None if label == OUTLIER else label for label in one.truth.tolist()]
                late = one.at(LONG_TIME)
                players = [(one.at(30), "land"), *((late, strategy) for strategy in STRATEGIES)]
                runs.append([_curve(geometry, truth, name, FEW, seed)[0] for geometry, name in players])
            means = np.mean(runs, axis=0)
            panel.plot(FEW, means.T, label=names)
            title = f"{shape.__name__}, {condition}"
            panel.set(title=title, xlabel="answers", ylabel="overall accuracy", ylim=(0.2, 1.02))
            rows.append([title, *(f"{percent(mean[FEW.index(9)])} / {percent(mean[-1])}" for mean in means)])
    axes[0, 0].legend()
    print_table(f"Overall accuracy at 9 / {FEW[-1]} answers", ["Data", *names], rows)
    save(figure, folder, "synthetic")


def scene_curves(scenes: dict[str, Path], folder: Path) -> None:
    figure, axes = panels(len(scenes), len(MEASURES))
    tabulated, rows = (10, 20, 100), []
    for line, (title, path) in zip(axes, scenes.items(), strict=True):
        with np.load(path) as arrays:
            geometry, truth = fit_geometry(arrays["X"]), arrays["y"].tolist()
        for strategy in STRATEGIES:
            means = np.mean([_curve(geometry, truth, strategy, MANY, seed) for seed in SEEDS], axis=0)
            for panel, mean, measure in zip(line, means, MEASURES.values(), strict=True):
                panel.plot(MANY, mean, label=strategy)
                panel.set(title=title, xlabel="answers", ylabel=measure, ylim=(0, 1.02))
            cells = [" / ".join(map(percent, means[:, MANY.index(budget)])) for budget in tabulated]
            rows.append([title, f"`{strategy}`", *cells])
    axes[0, 0].legend()
    header = ["Data", "Strategy", *(f"{budget} answers" for budget in tabulated)]
    print_table("Overall accuracy / average accuracy / κ", header, rows)
    save(figure, folder, "scenes")


def _curve(
    geometry: Geometry, truth: Sequence[Hashable], strategy: str, budgets: Sequence[int], seed: int
) -> Floats:
    """(measures, budgets)"""
    scores = simulate(geometry, truth, strategy, budgets, seed=seed)
    return np.array([[getattr(score, measure) for score in scores] for measure in MEASURES])
