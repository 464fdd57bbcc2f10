"""Accuracy against the number of answers: LAND's strategies beside their peers, in one run.

python -m benchmarks.accuracy DATA_FOLDER [--only SET_OR_METHOD ...]
"""

import argparse
import sys
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from benchmarks.datasets import vector_paths, vector_sets
from benchmarks.peers import PEERS, Pool
from land_core import Geometry, fit_geometry
from land_core.metrics import overall_accuracy
from land_core.simulate import BUDGETS, simulate
from land_core.strategies import STRATEGIES

TITLES = {name: f"`{name}`" for name in STRATEGIES} | {
    "pwll": "PWLL (`graphlearning`)",
    "typiclust": "TypiClust (`scikit-activeml`), labels by PWLL",
    "margin": "Margin sampling, logistic regression",
    "nearest": "Random questions, nearest neighbour",
}

Results = dict[str, dict[str, np.ndarray]]  # method, then set, to percent right at each budget


def accuracies(method: str, geometry: Geometry, truth: np.ndarray, pool: Pool, seed: int) -> list[float]:
    """Overall accuracy on all rows, duplicates included."""
    if method in STRATEGIES:
        return [score.overall_accuracy for score in simulate(geometry, truth.tolist(), method, seed=seed)]
    budgets = [min(budget, len(pool.points)) for budget in BUDGETS]
    return [
        overall_accuracy(truth.tolist(), labels[geometry.points.of_row].tolist())
        for labels in PEERS[method](pool, budgets, seed)
    ]


def measure(
    name: str, data: np.ndarray, truth: np.ndarray, methods: list[str], seeds: int
) -> list[np.ndarray]:
    """Each method's curve on one set."""
    curves = []
    with threadpool_limits(1):  # on matrices this small, threads only wait for each other
        geometry = fit_geometry(data)
        pool = Pool(geometry.points.coordinates, truth[geometry.points.first_row])
        for method in methods:
            start = time.perf_counter()
            runs = [accuracies(method, geometry, truth, pool, seed) for seed in range(seeds)]
            curves.append(100 * np.mean(runs, axis=0))
            seconds = time.perf_counter() - start
            print(f"{name} {method}: {curves[-1].round(1)} in {seconds:.0f} s", file=sys.stderr, flush=True)
    return curves


def table(columns: Iterable[str], rows: dict[str, np.ndarray]) -> str:
    """Markdown, with the best mean first."""
    head = ["Method", *columns, "Mean"]
    lines = [head, ["---", *["---:"] * (len(head) - 1)]]
    for method, values in sorted(rows.items(), key=lambda row: -row[1].mean()):
        lines.append([TITLES[method], *(f"{value:.1f}" for value in (*values, values.mean()))])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def plot(results: Results, names: list[str], path: Path) -> None:
    from matplotlib.figure import Figure

    panels = {"Mean of all sets": names} | {name: [name] for name in names}
    columns = min(3, len(panels))
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(4 * columns, 3 * rows + 1), layout="constrained")
    for place, (title, shown) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, place, title=title, xscale="log")
        for method, curves in results.items():
            mean = np.mean([curves[name] for name in shown], axis=0)
            style = "o-" if method in STRATEGIES else "s--"
            axes.plot(BUDGETS, mean, style, markersize=3, label=TITLES[method].replace("`", ""))
        axes.set(xlabel="Answers", ylabel="Overall accuracy (%)")
        axes.set_xticks(BUDGETS, map(str, BUDGETS))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds vectors/NAME.npz, each with X and y")
    parser.add_argument("--only", nargs="+", default=[], help=f"sets, and methods from: {', '.join(TITLES)}")
    parser.add_argument("--seeds", type=int, default=2, help="runs to average (default: 2)")
    parser.add_argument("--jobs", type=int, default=1, help="sets to run at once (default: 1)")
    parser.add_argument("--plot", type=Path, default=Path("accuracy.png"), help="default: accuracy.png")
    arguments = parser.parse_args()
    available = list(vector_paths(arguments.folder))
    if unknown := set(arguments.only) - {*available, *TITLES}:
        parser.error(f"{min(unknown)!r} is none of: {', '.join([*available, *TITLES])}")
    if min(arguments.seeds, arguments.jobs) < 1:
        parser.error("--seeds and --jobs must be at least 1")
    if not arguments.plot.parent.is_dir():
        parser.error(f"there is no folder {arguments.plot.parent}")
    names = [name for name in available if name in arguments.only] or available
    methods = [method for method in TITLES if method in arguments.only] or list(TITLES)

    sets = vector_sets(arguments.folder, names)
    by_set = Parallel(arguments.jobs)(delayed(measure)(*one, methods, arguments.seeds) for one in sets)
    results = {
        method: dict(zip(names, curves, strict=True))
        for method, *curves in zip(methods, *by_set, strict=True)
    }
    grids = {method: np.array(list(curves.values())) for method, curves in results.items()}
    print(f"Overall accuracy in percent, averaged over {', '.join(map(str, BUDGETS))} answers:\n")
    print(table(names, {method: grid.mean(axis=1) for method, grid in grids.items()}))
    print("\nThe same by number of answers, averaged over the sets:\n")
    print(table(map(str, BUDGETS), {method: grid.mean(axis=0) for method, grid in grids.items()}))
    plot(results, names, arguments.plot)


if __name__ == "__main__":
    main()
