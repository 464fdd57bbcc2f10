"""The learning curves of `land simulate`: playing them, and writing them down."""

import csv
import os
import sys
from dataclasses import astuple, fields
from pathlib import Path

import numpy as np
import typer

from app.commands.simulate.data import Data
from app.errors import Invalid
from land_core import Learner
from land_core.simulate import Score, simulate
from land_core.strategies import STRATEGIES, find_strategy

MEASURES = {
    "macro_f1": "Macro-F1",
    "overall_accuracy": "Overall accuracy",
    "average_accuracy": "Average accuracy",
    "cohen_kappa": "Cohen's κ",
    "purity": "Purity",
}
PLOT_SUFFIXES = (".png", ".svg", ".pdf")

Runs = dict[str, list[list[Score]]]  # by strategy, a curve for each seed


def check_strategies(names: list[str]) -> None:
    try:
        for name in names:
            find_strategy(name)
    except ValueError as error:
        raise Invalid(str(error)) from None


def check_outputs(table: Path, plot: Path, inputs: list[Path]) -> None:
    """Refuse now what would fail after the long run, or destroy an input."""
    if plot.suffix.lower() not in PLOT_SUFFIXES:
        raise Invalid(f"The name of the plot must end in one of: {', '.join(PLOT_SUFFIXES)}.")
    if table.resolve() == plot.resolve():
        raise Invalid("The table and the plot need different names.")
    for path in (table, plot):
        if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            raise Invalid(f"Cannot write {path}: its folder is missing or read-only.")
        if path.exists() and any(os.access(given, os.F_OK) and path.samefile(given) for given in inputs):
            raise Invalid(
                f"Writing {path} would replace an input. Choose another name with --table or --plot."
            )


def play(data: Data, names: list[str], budgets: list[int], seeds: int) -> Runs:
    """Play the strategies named or, if none is, all that take this data."""
    runs: Runs = {}
    geometry, labels, class_names = data
    for name in names or STRATEGIES:
        try:
            Learner(geometry, name)
            runs[name] = []
        except ValueError as error:
            if names:
                raise Invalid(str(error)) from None
            print(f"Left out: {error}", file=sys.stderr)
    for name, curves in runs.items():
        with typer.progressbar(length=seeds * budgets[-1], label=f"{name:9}", file=sys.stderr) as bar:

            def advance(answers: int, last: int, done: list[list[Score]] = curves) -> None:
                bar.update(len(done) * last + answers - bar.pos)

            for seed in range(seeds):
                curve = simulate(
                    geometry, labels, name, budgets, seed=seed, progress=advance, names=class_names
                )
                curves.append(curve)
            advance(0, budgets[-1])  # the questions may have run out
    return runs


def summary(runs: Runs) -> str:
    lines = []
    for measure in ("overall_accuracy", "macro_f1"):
        lines.append(f"{MEASURES[measure]}, averaged over the seeds")
        lines.append(f"{'Answers':10}" + "".join(f"{budget:>8}" for budget in _budgets(runs)))
        for name, curves in runs.items():
            means = _values(curves, measure).mean(axis=0)
            lines.append(f"{name:10}" + "".join(f"{mean:8.1%}" for mean in means))
    return "\n".join(lines)


def write_table(runs: Runs, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["strategy", "seed", *(field.name for field in fields(Score))])
        for name, curves in runs.items():
            for seed, curve in enumerate(curves):
                writer.writerows([name, seed, *(round(v, 6) for v in astuple(score))] for score in curve)


def write_plot(runs: Runs, path: Path) -> None:
    """A panel for each measure: lines are means over the seeds, and bands their range."""
    from matplotlib.figure import Figure

    figure, budgets = Figure(figsize=(13, 7), layout="constrained"), _budgets(runs)
    ticks = budgets if len(budgets) <= 8 else np.unique(np.geomspace(budgets[0], budgets[-1], 6).round())
    for place, (measure, title) in enumerate(MEASURES.items(), 1):
        axes = figure.add_subplot(2, 3, place, title=title, xlabel="Answers", xscale="log")
        for name, curves in runs.items():
            values = _values(curves, measure)
            (line,) = axes.plot(budgets, values.mean(axis=0), "o-", markersize=3, label=name)
            axes.fill_between(
                budgets, values.min(axis=0), values.max(axis=0), fc=line.get_color(), alpha=0.15
            )
        axes.set_xticks(ticks, [f"{tick:.0f}" for tick in ticks])
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=len(runs))
    figure.savefig(path, dpi=120)


def _budgets(runs: Runs) -> list[int]:
    return [score.budget for score in next(iter(runs.values()))[0]]


def _values(curves: list[list[Score]], measure: str) -> np.ndarray:
    return np.array([[getattr(score, measure) for score in curve] for curve in curves])
