"""Accuracy of eight annotators at once against one, at the same number of answers.

python -m benchmarks.team_accuracy DATA_FOLDER [--only SET ...] [--strategy NAME]
"""

import argparse
from collections import deque
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.datasets import vector_sets
from land_core import Geometry, Learner, fit_geometry
from land_core.simulate import BUDGETS
from land_core.strategies import DEFAULT_STRATEGY, STRATEGIES


def curve(geometry: Geometry, truth: np.ndarray, strategy: str, annotators: int) -> list[float]:
    """Percent right at each budget. They answer in turn, so each is asked while all others hold a row."""
    learner, held, answers, scores = Learner(geometry, strategy), deque[int](), 0, []
    for budget in BUDGETS:
        while answers < budget:
            while len(held) < annotators and (row := learner.ask(held)) is not None:
                held.append(row)
            if not held:
                break
            row, answers = held.popleft(), answers + 1
            learner.answer(row, truth[row].item())
        scores.append(100 * float(np.mean(learner.labels() == truth)))
    return scores


def line(title: str, cells: list[str]) -> None:
    print(f"| {title} | {' | '.join(cells)} |", flush=True)


def pairs(curves: np.ndarray) -> list[str]:
    return [f"{one:.1f} / {many:.1f}" for one, many in (*curves.T, curves.mean(axis=1))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds vectors/NAME.npz, each with X and y")
    parser.add_argument("--only", nargs="+", default=[], help="sets")
    parser.add_argument("--strategy", choices=STRATEGIES, default=DEFAULT_STRATEGY)
    parser.add_argument("--annotators", type=int, default=8)
    arguments = parser.parse_args()
    print(f"Overall accuracy in percent, one annotator / {arguments.annotators}, by number of answers:\n")
    line("Set", [*map(str, BUDGETS), "Mean"])
    line("---", ["---:"] * (len(BUDGETS) + 1))
    results = []
    with threadpool_limits(1):
        for name, data, truth in vector_sets(arguments.folder, arguments.only):
            geometry, teams = fit_geometry(data), (1, arguments.annotators)
            results.append(np.array([curve(geometry, truth, arguments.strategy, size) for size in teams]))
            line(name, pairs(results[-1]))
    if not results:
        parser.error("--only names none of the folder's sets")
    line("Mean", pairs(np.mean(results, axis=0)))


if __name__ == "__main__":
    main()
