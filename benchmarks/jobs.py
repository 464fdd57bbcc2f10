"""Real jobs through a server, beside margin sampling on the same features.

python -m benchmarks.jobs DATA_FOLDER [--only JOB ...] [--keep FOLDER] [--trees]
"""

import argparse
import csv
import io
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import work
from benchmarks.live import LiveServer
from benchmarks.peers import balanced_margin
from benchmarks.work import BUDGETS, Job, calibration_error
from land_core.metrics import macro_f1
from land_core.simulate import simulate


def steps(server: LiveServer, session: str, truth: np.ndarray) -> Iterator[float]:
    """Answer truthfully, and yield the seconds of each answer with the next question."""
    row = server.api.post(f"{session}/next").json()["row"]
    while True:
        start = time.perf_counter()
        server.api.put(f"{session}/answers/{row}", json={"label": str(truth[row])})
        row = server.api.post(f"{session}/next").json()["row"]
        yield time.perf_counter() - start


def label(server: LiveServer, job: Job, names: bool) -> np.ndarray:
    """Return (2, budgets): macro-F1 and calibration error, in percent."""
    session = server.new_session(job.dataset_id, classes=sorted(set(job.truth.tolist())) if names else [])
    curve = []
    for answers, _ in zip(range(1, BUDGETS[-1] + 1), steps(server, session, job.truth), strict=False):
        if answers in BUDGETS:
            rows = list(csv.DictReader(io.StringIO(server.api.get(f"{session}/export").text, newline="")))
            labels = np.array([row["land_label"] for row in rows])
            guessed = np.flatnonzero([row["land_source"] == "propagated" for row in rows])
            confidence = np.array([float(rows[row]["land_confidence"]) for row in guessed])
            error = calibration_error(confidence, (labels == job.truth)[guessed])
            curve.append([macro_f1(job.truth, labels), error])
    server.api.delete(session)
    return 100 * np.array(curve).T


def peer(job: Job, seeds: int, trees: bool) -> np.ndarray:
    points = np.array(job.rows.features, np.float32)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):  # of many classes with few answers
        runs = [list(balanced_margin(points, job.truth, BUDGETS, seed, trees)) for seed in range(seeds)]
    return 100 * np.mean([[macro_f1(job.truth, labels) for labels in run] for run in runs], axis=0)


def compare(server: LiveServer, jobs: list[Job], seeds: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Print a table, and return (jobs, budgets): macro-F1, the better peer's, and the calibration error."""
    print("| Job | LAND | With names | Logistic regression | Random forest | Calibration error |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    own, best = [], []
    for job in jobs:
        own.append(label(server, job, names=False))
        with_names = label(server, job, names=True)[0] if job.has_names else None
        linear = peer(job, seeds, trees=False)
        forest = peer(job, seeds, trees=True) if job.rows.manifest.kind == "table" else None
        best.append(linear if forest is None else np.maximum(linear, forest))
        curves = own[-1][0], with_names, linear, forest
        cells = ("" if curve is None else f"{curve.mean():.1f} / {curve[-1]:.1f}" for curve in curves)
        print(f"| `{job.name}` | {' | '.join(cells)} | {own[-1][1].mean():.1f} |", flush=True)
    scores, errors = np.array(own).transpose(1, 0, 2)
    print(
        f"\nAt {BUDGETS} answers: LAND {scores.mean(axis=0).round(1)}, peer {np.mean(best, axis=0).round(1)}"
    )
    return scores, np.array(best), errors


def compare_trees(jobs: list[Job]) -> None:
    """Each table as LAND labels it, and as plain vectors, which get no trees and no linear model."""
    print("| Table | As a table | As plain vectors |\n| --- | ---: | ---: |")
    for job in jobs:
        if (geometry := job.geometry).table:
            cells = []
            for variant in (geometry, replace(geometry, table=False)):
                curve = [100 * score.macro_f1 for score in simulate(variant, job.truth, budgets=BUDGETS)]
                cells.append(f"{np.mean(curve):.1f} / {curve[-1]:.1f}")
            print(f"| `{job.name}` | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    work.add_arguments(parser)
    parser.add_argument("--seeds", type=int, default=2, help="runs of each peer")
    parser.add_argument("--trees", action="store_true", help="also label the tables without trees")
    args = parser.parse_args()
    with work.served_jobs(args.data, args.only, args.keep) as (server, jobs):
        compare(server, jobs, args.seeds)
        if args.trees:
            compare_trees(jobs)


if __name__ == "__main__":
    main()
