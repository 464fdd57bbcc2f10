"""How often an audit's intervals and certified sets hold, on real jobs.

    python -m benchmarks.certify DATA_FOLDER

Each job gets some answers, and then many seeded audits of those labels, in each of four designs.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from statistics import fmean

import numpy as np

from benchmarks import work
from land_core import Audit, Learner, Prediction, certify_rows, class_quality, class_shares
from land_core.trust.audit import exact_interval
from land_core.trust.findings import Findings, propagated

TARGETS = (0.9, 0.95, 0.98)
SMALL = 0.03  # a small class has less than this share of the rows


@dataclass(frozen=True)
class Design:
    name: str
    per_class: int = 0
    skips: bool = False  # a tenth of the rows, all among the wrong and the least confident
    answered: float = 1  # the share of the sample after which the audit is ended


DESIGNS = (
    Design("uniform"),
    Design("by class", per_class=5),
    Design("skips", skips=True),
    Design("ended early", per_class=5, answered=0.3),
)


def audits(
    before: Prediction, truth: np.ndarray, design: Design, size: int, runs: int
) -> Iterator[tuple[Findings, dict[int, str], list[int]]]:
    hardest = np.lexsort((before.confidence, before.labels() == truth))[: len(truth) // 5]
    unanswerable = set(hardest[::2].tolist()) if design.skips else set()
    for seed in range(runs):
        audit = Audit.draw(before, size, seed, per_class=design.per_class)
        shown = audit.rows[: round(design.answered * len(audit.rows))]
        answers = {row: truth[row] for row in shown if row not in unanswerable}
        skips = [row for row in shown if row in unanswerable]
        yield audit.findings(answers, skips, np.unique(truth)), answers, skips


def with_answers(before: Prediction, answers: dict[int, str], classes: tuple[str, ...]) -> Prediction:
    """The answers in place, and no other label moved. `classes` starts with those of `before`."""
    codes, answered = before.codes.copy(), before.answered.copy()
    codes[list(answers)], answered[list(answers)] = [classes.index(each) for each in answers.values()], True
    return Prediction(classes, codes, before.confidence, answered)


def intervals(before: Prediction, truth: np.ndarray, design: Design, size: int, runs: int) -> list[float]:
    """Coverage of shares (all, small classes, the worst class), the worst for the rates, and more."""
    judged, labels, classes = propagated(before), before.labels(), np.unique(truth).tolist()
    share = {name: np.mean(truth == name) for name in classes}
    both = {name: np.sum(judged & (truth == name) & (labels == name)) for name in classes}
    labelled, members = ({n: np.sum(judged & (of == n)) for n in classes} for of in (labels, truth))
    held: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))
    right, width, plain = labels == truth, 0.0, 0.0

    def note(kind: str, name: str, value: float, interval: tuple[float, float]) -> None:
        held[kind][name].append(interval[0] - 1e-9 <= value <= interval[1] + 1e-9)

    for findings, answers, skips in audits(before, truth, design, size, runs):
        now = with_answers(before, answers, tuple(dict.fromkeys([*before.classes, *classes])))
        uniform = findings.answers[: findings.random]
        for code, found in enumerate(class_shares(findings, now)):
            note("share", found.label, share[found.label], found.interval)
            hits, counts = int((uniform == code).sum()), (len(uniform), int(judged.sum()))
            most = hits + int((uniform < 0).sum())
            width += found.interval[1] - found.interval[0]
            plain += (exact_interval(most, *counts)[1] - exact_interval(hits, *counts)[0]) * judged.mean()
        for target in TARGETS:
            rows = certify_rows(findings, now, target, skips).rows
            held["certified"][str(target)].append(right[rows].sum() >= target * len(rows))
        for quality in class_quality(findings):
            name = quality.label
            if labelled[name]:
                note("precision", name, both[name] / labelled[name], quality.precision.interval)
            if members[name]:
                note("recall", name, both[name] / members[name], quality.recall.interval)
    rates = {kind: {name: float(np.mean(hits)) for name, hits in of.items()} for kind, of in held.items()}
    small = [rate for name, rate in rates["share"].items() if share[name] < SMALL]
    worst = [min(rates[kind].values()) for kind in ("share", "precision", "recall", "certified")]
    return [fmean(rates["share"].values()), fmean(small) if small else np.nan, *worst, width / plain]


def certificates(learner: Learner, truth: np.ndarray, size: int, runs: int) -> list[str]:
    """For each target: how often the set fell short, its mean size, and the largest that truly meets it.

    The model learns from each audit before rows are certified, and the labels judged are those it then has.
    """
    before = learner.predict()
    order = np.flatnonzero(propagated(before))
    order = order[np.argsort(-before.confidence[order], kind="stable")]
    running = np.cumsum((before.labels() == truth)[order]) / np.arange(1, len(order) + 1)
    failures, shares = np.zeros((2, len(TARGETS)))
    for findings, answers, _ in audits(before, truth, DESIGNS[0], size, runs):
        taught = learner.copy()
        for row, label in answers.items():
            taught.answer(row, label)
        now = taught.predict()
        right = now.labels() == truth
        for at, target in enumerate(TARGETS):
            rows = certify_rows(findings, now, target).rows
            failures[at] += len(rows) > 0 and right[rows].mean() < target
            shares[at] += len(rows) / propagated(now).sum()
    best = [(np.flatnonzero(running >= target).max(initial=-1) + 1) / len(order) for target in TARGETS]
    cells = zip(failures / runs, shares / runs, best, strict=True)
    return [" / ".join(f"{100 * value:.0f}" for value in cell) for cell in cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    work.add_arguments(parser)
    parser.add_argument("--answers", type=int, default=100)
    parser.add_argument("--size", type=int, default=300, help="of each audit")
    parser.add_argument("--runs", type=int, default=200, help="audits for each job and design")
    parser.add_argument(
        "--taught", type=int, default=20, help="audits for each job that the model learns from"
    )
    given = parser.parse_args()
    with work.served_jobs(given.data, given.only, given.keep) as (_, jobs):
        for job in jobs:
            learner = Learner(job.geometry)
            for row in islice(iter(learner.ask, None), given.answers):
                learner.answer(row, job.truth[row])
            before = learner.predict()
            print(f"{job.name}: {np.mean((before.labels() == job.truth)[propagated(before)]):.1%} right")
            print("  shares: all, small, worst | the worst precision, recall, target | width")
            for design in DESIGNS:
                figures = intervals(before, job.truth, design, given.size, given.runs)
                print(f"  {design.name:12}", *(f"{100 * figure:6.1f}" for figure in figures))
            cells = certificates(learner, job.truth, given.size, given.taught)
            print(f"  failed / certified / best at {TARGETS}:", " | ".join(cells), flush=True)


if __name__ == "__main__":
    main()
