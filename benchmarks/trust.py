"""How well the confidence, the audit and the stability tell the truth about the labels.

python -m benchmarks.trust DATA_FOLDER [--only SET ...]
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import get_args

import numpy as np
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from benchmarks.datasets import vector_paths, vector_sets
from land_core import Audit, Geometry, Learner, Prediction, StabilityMeter, fit_geometry
from land_core.trust.stability import Verdict

CONFIDENCE_AT = (20, 100)
STABILITY_AT = (20, 30, 50, 75, 100, 150, 200)
AUDITS, AUDIT_SIZE = 2000, 100

Answers = dict[int, int]


def play(geometry: Geometry, truth: np.ndarray, count: int) -> Answers:
    learner, answers = Learner(geometry), Answers()
    while len(answers) < count and (row := learner.ask()) is not None:
        answers[row] = truth[row].item()
        learner.answer(row, answers[row])
    return answers


def first(answers: Answers, count: int) -> Answers:
    return dict(list(answers.items())[:count])


def predict(learner: Learner, answers: Answers) -> Prediction:
    learner.restore(answers)
    return learner.predict()


def confidence(prediction: Prediction, truth: np.ndarray) -> list[float]:
    """Errors; their share in the least confident tenth; AUROC; calibration error. On propagated rows."""
    propagated = ~prediction.answered
    sure, right = prediction.confidence[propagated], (prediction.labels() == truth)[propagated]
    shuffled = np.random.default_rng(0).permutation(len(sure))  # files are often sorted by class
    tenths = np.array_split(shuffled[np.argsort(sure[shuffled], kind="stable")], 10)
    gap = np.mean([abs(sure[tenth].mean() - right[tenth].mean()) for tenth in tenths])
    if right.all():
        return [0, np.nan, np.nan, gap]
    return [1 - right.mean(), (~right[tenths[0]]).sum() / (~right).sum(), roc_auc_score(right, sure), gap]


def coverage(prediction: Prediction, truth: np.ndarray) -> list[float]:
    """The true accuracy; the mean estimate; how often the interval holds the truth; its mean width."""
    accuracy = np.mean((prediction.labels() == truth)[~prediction.answered])
    audits = (Audit.draw(prediction, AUDIT_SIZE, seed) for seed in range(AUDITS))
    estimates = [audit.tally({row: truth[row] for row in audit.rows}).estimate() for audit in audits]
    middle, low, high = np.array([(e.accuracy, *e.interval) for e in estimates if e]).T
    return [accuracy, middle.mean(), np.mean((low <= accuracy) & (accuracy <= high)), np.mean(high - low)]


def gains(learner: Learner, truth: np.ndarray, answers: Answers) -> list[tuple[Verdict, float, float]]:
    """At several points: the verdict, the share changed, and the accuracy gained by twice the answers."""
    counts = {*STABILITY_AT, *(2 * count for count in STABILITY_AT)}
    accuracy = {n: float(np.mean(predict(learner, first(answers, n)).labels() == truth)) for n in counts}
    meter = StabilityMeter(learner)
    readings = {n: meter.measure(first(answers, n)) for n in STABILITY_AT}
    return [(s.verdict, s.changed or 0, accuracy[2 * n] - accuracy[n]) for n, s in readings.items()]


def print_table(title: str, head: Sequence[str], lines: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n")
    for line in (head, ["---", *["---:"] * (len(head) - 1)], *lines):
        print(f"| {' | '.join(line)} |")


def print_percentages(title: str, head: Sequence[str], by_set: dict[str, list[float]]) -> None:
    rows = {**by_set, "Mean": np.nanmean(list(by_set.values()), axis=0)}
    lines = ([name, *(f"{100 * value:.1f}" for value in values)] for name, values in rows.items())
    print_table(f"{title}, in percent", ["Set", *head], lines)


def print_verdicts(readings: list[tuple[Verdict, float, float]]) -> None:
    lines = []
    for verdict in get_args(Verdict):
        if gained := [100 * gain for said, _, gain in readings if said == verdict]:
            figures = (np.mean(gained), min(gained), max(gained))
            lines.append([f"`{verdict}`", str(len(gained)), *(f"{value:.1f}" for value in figures)])
    head = ["Verdict", "Readings", "Mean", "Least", "Most"]
    print_table("Points of accuracy gained by doubling the answers", head, lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds vectors/NAME.npz, each with X and y")
    parser.add_argument("--only", nargs="+", default=[], help="names of sets")
    arguments = parser.parse_args()
    if unknown := set(arguments.only) - set(vector_paths(arguments.folder)):
        parser.error(f"there is no set {min(unknown)!r}")

    ranked: dict[int, dict[str, list[float]]] = defaultdict(dict)
    covered, readings = {}, []
    for name, data, truth in vector_sets(arguments.folder, arguments.only):
        learner = Learner(fit_geometry(data))
        with threadpool_limits(1):
            answers = play(learner.geometry, truth, 2 * STABILITY_AT[-1])
            for count in CONFIDENCE_AT:
                ranked[count][name] = confidence(predict(learner, first(answers, count)), truth)
            covered[name] = coverage(predict(learner, first(answers, CONFIDENCE_AT[0])), truth)
            readings += (latest := gains(learner, truth, answers))
        pairs = " ".join(f"{100 * changed:.1f}/{100 * gain:.1f}" for _, changed, gain in latest)
        print(f"{name}: changed/gained {pairs}", file=sys.stderr)

    for count, by_set in ranked.items():
        head = ["Wrong", "Errors in the last tenth", "AUROC", "Calibration error"]
        print_percentages(f"Confidence at {count} answers", head, by_set)
    head = ["True accuracy", "Mean estimate", "Coverage", "Width"]
    print_percentages(f"{AUDITS} audits of {AUDIT_SIZE} rows at {CONFIDENCE_AT[0]} answers", head, covered)
    print_verdicts(readings)


if __name__ == "__main__":
    main()
