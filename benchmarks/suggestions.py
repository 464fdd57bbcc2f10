"""Checking a first pass, beside cleanlab; and what useless suggestions cost.

python -m benchmarks.suggestions DATA_FOLDER [--only JOB ...] [--keep FOLDER] [--draws 3]
"""

import argparse
import time
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import KFold, cross_val_predict
from threadpoolctl import threadpool_limits

from benchmarks import work
from benchmarks.datasets import resampled, vector_sets
from benchmarks.work import Job, calibration_error
from land_core import Learner, Suggestions, fit_geometry

BUDGETS, RETRAIN_EVERY = (25, 50, 100, 200), 25
USELESS_BUDGETS = (50, 100)


def play(learner: Learner, truth: np.ndarray, budgets: Sequence[int]) -> tuple[np.ndarray, np.ndarray, float]:
    """At each budget, the accuracy and the calibration error; and the p95 of a step's CPU time."""
    accuracy, calibration, seconds = [], [], []
    for answers in range(1, budgets[-1] + 1):
        start = time.process_time()
        row = learner.ask()
        assert row is not None
        learner.answer(row, truth[row])
        seconds.append(time.process_time() - start)
        if answers in budgets:
            prediction = learner.predict()
            right, guessed = prediction.labels() == truth, ~prediction.answered
            accuracy.append(right.mean())
            calibration.append(calibration_error(prediction.confidence[guessed], right[guessed]))
    return np.array(accuracy), np.array(calibration), float(np.percentile(seconds, 95))


def cleanlab_accuracies(job: Job) -> Iterator[tuple[float, float]]:
    """At each budget: with only the answered rows mended, and with cleanlab's other issues relabelled too."""
    from cleanlab.filter import find_label_issues
    from cleanlab.rank import get_label_quality_scores

    features, given = np.array(job.rows.features), np.array(job.first_pass["suggested"], object)
    model, asked = LogisticRegression(C=10, max_iter=300), np.zeros(len(given), bool)
    for answers in range(0, BUDGETS[-1] + 1, RETRAIN_EVERY):
        classes, codes = np.unique(given, return_inverse=True)
        folds = KFold(5, shuffle=True, random_state=0)
        chances = cross_val_predict(model, features, codes, cv=folds, method="predict_proba")
        if answers in BUDGETS:
            issues = find_label_issues(codes, chances, n_jobs=1) & ~asked
            relabelled = np.where(issues, classes[chances.argmax(axis=1)], given)
            yield float(np.mean(given == job.truth)), float(np.mean(relabelled == job.truth))
        worst = np.argsort(np.where(asked, np.inf, get_label_quality_scores(codes, chances)))[:RETRAIN_EVERY]
        asked[worst], given[worst] = True, job.truth[worst]


def compare(jobs: list[Job]) -> None:
    print("| Job | Right at first | LAND | cleanlab | cleanlab, relabelling | Calibration error | Step |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    lines = []
    for job in jobs:
        geometry, suggested = job.geometry, job.first_pass["suggested"]
        certainty = job.first_pass.get("certainty")
        source = Suggestions.of(suggested, certainty and [float(cell or "nan") for cell in certainty])
        accuracy, calibration, step = play(Learner(geometry, suggestions=[source]), job.truth, BUDGETS)
        first = np.mean(job.truth == suggested)
        with warnings.catch_warnings(action="ignore"):  # of classes with very few rows
            means = np.array([accuracy.mean(), *np.mean(list(cleanlab_accuracies(job)), axis=0)])
        ratio = step / play(Learner(geometry), job.truth, BUDGETS)[2]
        lines.append([100 * first, *100 * (means - first) / (1 - first), 100 * calibration.mean(), ratio])
        print(f"| `{job.name}` | {' | '.join(f'{cell:.1f}' for cell in lines[-1])} |", flush=True)
    print(f"| Mean | {' | '.join(f'{cell:.1f}' for cell in np.mean(lines, axis=0))} |")


def useless_sources(rows: np.ndarray, truth: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    """The last follows the features, so that the other rows' suggestions agree with it."""
    rng, classes = np.random.default_rng(seed), np.unique(truth)
    standard = (rows - rows.mean(axis=0)) / (rows.std(axis=0) + 1e-9)
    split = (standard @ rng.normal(size=(rows.shape[1], len(classes)))).argmax(axis=1)
    constant = np.full(len(truth), rng.choice(classes))
    return {"Shuffled": rng.permutation(truth), "All one class": constant, "A random split": classes[split]}


def cost_of_useless(data: Path, draws: int) -> None:
    losses: dict[str, list[np.ndarray]] = {}
    for number, (_, *whole) in enumerate(vector_sets(data)):
        for draw in range(draws):
            rows, truth = (part[resampled(len(part), draw)] for part in whole)
            geometry = fit_geometry(rows)
            plain = play(Learner(geometry), truth, USELESS_BUDGETS)[0]
            for kind, labels in useless_sources(rows, truth, number * draws + draw).items():
                learner = Learner(geometry, suggestions=[Suggestions.of(labels.tolist())])
                losses.setdefault(kind, []).append(100 * (plain - play(learner, truth, USELESS_BUDGETS)[0]))
    print(f"\n| Useless suggestions | Points lost at {USELESS_BUDGETS} answers | Standard error |")
    print("| --- | ---: | ---: |")
    for kind, lost in losses.items():
        error = np.std(lost, axis=0) / len(lost) ** 0.5
        print(f"| {kind} | {np.mean(lost, axis=0).round(1).tolist()} | {error.round(1).tolist()} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    work.add_arguments(parser)
    parser.add_argument("--draws", type=int, default=3, help="of each set's rows; 0 leaves out the useless")
    args = parser.parse_args()
    with work.served_jobs(args.data, args.only, args.keep, "suggested") as (_, jobs), threadpool_limits(1):
        compare(jobs)
        if args.draws:
            cost_of_useless(args.data, args.draws)


if __name__ == "__main__":
    main()
