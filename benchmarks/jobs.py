"""Real jobs through a server, beside margin sampling on the same features, and a step beside a release's.

python -m benchmarks.jobs DATA_FOLDER [--only JOB ...] [--keep FOLDER] [--release CHECKOUT] [--trees]
"""

import argparse
import csv
import io
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import work
from benchmarks.datasets import vector_sets
from benchmarks.live import LiveServer, live_server
from benchmarks.peers import balanced_margin
from benchmarks.work import BUDGETS, Job, calibration_error
from land_core import fit_geometry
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


def compare(server: LiveServer, jobs: list[Job], seeds: int) -> dict[str, float]:
    print("| Job | LAND | With names | Logistic regression | Random forest | Calibration error |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    own, named, best = [], [], []
    for job in jobs:
        own.append(label(server, job, names=False))
        with_names = label(server, job, names=True)[0] if job.has_names else None
        linear = peer(job, seeds, trees=False)
        forest = peer(job, seeds, trees=True) if job.rows.manifest.kind == "table" else None
        named += [] if with_names is None else [with_names]
        best.append(linear if forest is None else np.maximum(linear, forest))
        curves = own[-1][0], with_names, linear, forest
        cells = ("" if curve is None else f"{curve.mean():.1f} / {curve[-1]:.1f}" for curve in curves)
        print(f"| `{job.name}` | {' | '.join(cells)} | {own[-1][1].mean():.1f} |", flush=True)
    scores, errors = np.array(own).transpose(1, 0, 2)
    print(
        f"\nAt {BUDGETS} answers: LAND {scores.mean(axis=0).round(1)}, peer {np.mean(best, axis=0).round(1)}"
    )
    return {
        "Macro-F1": scores.mean(),
        "Macro-F1 of the better peer": np.mean(best),
        f"Lead over that peer at {BUDGETS[-1]} answers, on the worst job": (scores - best)[:, -1].min(),
        "Calibration error": errors.mean(),
    } | ({"Macro-F1 with the names given": np.mean(named)} if named else {})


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


def step_ratio(pair: list[tuple[LiveServer, str]], truth: np.ndarray, answers: int) -> float:
    """The first server's p95 over the second's. They take turns, so that both meet the same load."""
    runs = [steps(server, server.new_session(dataset), truth) for server, dataset in pair]
    own, other = np.percentile([[next(run) for run in runs] for _ in range(answers)], 95, axis=0)
    return float(own / other)


def time_steps(jobs: list[Job], server: LiveServer, release: Path, rows: int) -> dict[str, float]:
    """The release prepares each job's features as an array, since it might embed them otherwise."""
    with TemporaryDirectory() as scratch, live_server(Path(scratch), source=release) as old:

        def upload(to: LiveServer, features: np.ndarray) -> tuple[LiveServer, str]:
            np.save(content := io.BytesIO(), features)
            return to, to.upload("features.npy", content.getvalue())

        ratios = {
            job.name: step_ratio(
                [(server, job.dataset_id), upload(old, job.rows.features)], job.truth, BUDGETS[-1]
            )
            for job in jobs
        }
        print("Step p95 against the release:", {name: round(ratio, 2) for name, ratio in ratios.items()})
        rng = np.random.default_rng(0)
        truth = rng.integers(20, size=rows)
        sheets = np.tanh(rng.standard_normal((rows, 8), "f4") @ rng.normal(0, 0.5, (8, 64)).astype("f4"))
        features = rng.normal(0, 0.6, (20, 64)).astype("f4")[truth] + sheets
        large = step_ratio(pair := [upload(server, features), upload(old, features)], truth, BUDGETS[-1])
        server.api.delete(f"/datasets/{pair[0][1]}")
    return {
        "A step's p95 against the release: median job": float(np.median(list(ratios.values()))),
        "The same: worst job": max(ratios.values()),
        f"The same: {rows:,} rows": large,
    }


def vector_accuracy(data: Path) -> float:
    curves = (simulate(fit_geometry(rows), truth.tolist()) for _, rows, truth in vector_sets(data))
    return 100 * float(np.mean([[score.overall_accuracy for score in curve] for curve in curves]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    work.add_arguments(parser)
    parser.add_argument(
        "--seeds", type=int, default=2, help="runs of each peer; 0 leaves out that comparison"
    )
    parser.add_argument("--release", type=Path, help="a checkout of the release to time the steps against")
    parser.add_argument("--rows", type=int, default=1_000_000, help="the size of the large dataset")
    parser.add_argument("--trees", action="store_true", help="also label the tables without trees")
    args = parser.parse_args()
    figures: dict[str, float] = {}
    with work.served_jobs(args.data, args.only, args.keep) as (server, jobs):
        if args.seeds:
            figures |= compare(server, jobs, args.seeds)
            figures |= {} if args.only else {"Accuracy on the vectors": vector_accuracy(args.data)}
        if args.trees:
            compare_trees(jobs)
        if args.release:
            figures |= time_steps(jobs, server, args.release, args.rows)
    print("\n| What | Figure |\n| --- | ---: |")
    for name, figure in figures.items():
        print(f"| {name} | {figure:.2f} |")


if __name__ == "__main__":
    main()
