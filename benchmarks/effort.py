"""The effort to reach 95% and 99% accuracy, by the screenful and by single questions.

python -m benchmarks.effort DATA_FOLDER [--only SET ...] [--keep FOLDER]

A single answer or a correction costs 1, and a glance at a row of a screenful 0.25. That is an assumption.
"""

import argparse
from collections.abc import Callable, Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import work
from benchmarks.datasets import vector_sets
from land_core import Geometry, Learner, Prediction, choose_screenful, fit_geometry
from land_core.labelling.labels import copy_keys
from land_core.labelling.screenfuls import GLANCE, questions_pay_better

TARGETS = (0.95, 0.99)
# To save time, past this many answers the model is fitted again only when they have grown by this share.
EXACT_ANSWERS, GROWTH = 200, 0.3

# Yields the rows to look at before the model is fitted again, each with whether it is part of a screenful.
Policy = Callable[[Learner, Prediction], Iterator[tuple[int, bool]]]


def _round_size(prediction: Prediction) -> int:
    answers = int(prediction.answered.sum())
    return int(GROWTH * answers) if answers >= EXACT_ANSWERS else 1


def single_questions(learner: Learner, prediction: Prediction) -> Iterator[tuple[int, bool]]:
    """LAND's own questions, and later the least confident rows, several at a time."""
    if (count := _round_size(prediction)) == 1:
        rows = [] if (row := learner.ask()) is None else [row]
    else:
        unsure = np.flatnonzero(prediction.confidence < 1)
        distinct = unsure[np.unique(copy_keys(learner.geometry)[unsure], return_index=True)[1]]
        rows = distinct[np.argsort(prediction.confidence[distinct], kind="stable")[:count]].tolist()
    return ((row, False) for row in rows)


def as_advised(learner: Learner, prediction: Prediction) -> Iterator[tuple[int, bool]]:
    """What the check page does: screenfuls, except while it says that single questions pay better."""
    if questions_pay_better(prediction):
        yield from single_questions(learner, prediction)
        return
    shown: list[int] = []
    while len(shown) < _round_size(prediction):
        if (screenful := choose_screenful(learner.geometry, prediction, passed_over=shown)) is None:
            return
        shown += screenful.rows.tolist()
        yield from ((row, True) for row in screenful.rows.tolist())


def efforts(geometry: Geometry, truth: np.ndarray, policy: Policy) -> list[float]:
    """The effort at which the accuracy of all rows first reaches each target. The user makes no mistakes."""
    learner, keys, spent = Learner(geometry), copy_keys(geometry), 0.0
    reached: dict[float, float] = {}

    def note(labels: np.ndarray) -> bool:
        accuracy = np.mean(labels == truth)
        reached.update({target: spent for target in TARGETS if accuracy >= target and target not in reached})
        return len(reached) == len(TARGETS)

    while not note(labels := _codes(prediction := learner.predict())):
        before = spent
        for row, at_a_glance in policy(learner, prediction):
            spent += GLANCE + (labels[row] != truth[row]) if at_a_glance else 1
            learner.answer(row, int(truth[row]))
            labels[keys == keys[row]] = truth[row]
            if note(labels):
                return [reached[target] for target in TARGETS]
        if spent == before:  # only copies whose classes differ are left
            break
    return [reached.get(target, np.nan) for target in TARGETS]


def _codes(prediction: Prediction) -> np.ndarray:
    return np.array([*prediction.classes, -1])[prediction.codes]


def _sets(args: argparse.Namespace) -> Iterator[tuple[str, Geometry, np.ndarray]]:
    jobs = {path.name.split(".")[0] for path in args.data.glob("work/*.csv")}
    if jobs & set(args.only or jobs):
        with work.served_jobs(args.data, args.only, args.keep) as (_, prepared):
            for job in prepared:
                yield job.name, job.geometry, job.truth
    for name, rows, truth in vector_sets(args.data, args.only):
        yield name, fit_geometry(rows), truth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    work.add_arguments(parser)
    args = parser.parse_args()
    print("| Set | Every row | 95%: single | 95%: grid | 99%: single | 99%: grid | 99%: grid ÷ single |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    table = []
    with threadpool_limits(1):
        for name, geometry, classes in _sets(args):
            truth = np.unique(classes, return_inverse=True)[1]
            single, grid = (efforts(geometry, truth, policy) for policy in (single_questions, as_advised))
            table.append([len(truth), single[0], grid[0], single[1], grid[1]])
            _print_line(f"`{name}`", table[-1])
    _print_line("Total", np.sum(table, axis=0).tolist())
    print(f"\nMedian of grid ÷ single at 99%: {np.median([line[4] / line[3] for line in table]):.2f}")


def _print_line(name: str, figures: list[float]) -> None:
    cells = " | ".join(f"{figure:,.0f}" for figure in figures)
    print(f"| {name} | {cells} | {figures[4] / figures[3]:.2f} |", flush=True)


if __name__ == "__main__":
    main()
