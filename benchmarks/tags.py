"""Several labels a row through a server, beside a logistic regression for each tag on the same features.

python -m benchmarks.tags DATA_FOLDER [--only JOB ...] [--keep FOLDER] [--without-names]

The jobs are in the folder `tags`, and their last column joins each row's true tags with semicolons.
"""

import argparse
import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

from app.session.tags import split_names
from benchmarks import work
from benchmarks.live import LiveServer
from benchmarks.work import BUDGETS, Job
from land_core.tags.cues import bits_of


def f1_scores(given: np.ndarray, truth: np.ndarray) -> tuple[float, float]:
    """Macro-F1 and micro-F1 of (rows, tags) bits, in percent."""
    both, either = 200 * (given & truth).sum(axis=0), given.sum(axis=0) + truth.sum(axis=0)
    return float(np.mean(both / either)), float(both.sum() / either.sum())


def answered(server: LiveServer, session: str, answers: Sequence[dict[str, Any]]) -> Iterator[float]:
    """Answer the server's questions, and at each budget yield its processor seconds since the last."""
    for done, budget in zip((0, *BUDGETS), BUDGETS, strict=False):
        before = server.cpu_seconds()
        for _ in range(done, budget):
            row = server.api.post(f"{session}/next").json()["row"]
            server.api.put(f"{session}/answers/{row}", json=answers[row])
        yield server.cpu_seconds() - before


def land(
    server: LiveServer, job: Job, sets: list[list[str]], tags: list[str], named: bool
) -> tuple[np.ndarray, float]:
    """Return (budgets, 2) scores, and the processor time of all steps."""
    session = server.new_session(job.dataset_id, multilabel=True, classes=tags if named else [])
    scores, seconds = [], 0.0
    for spent in answered(server, session, [{"labels": own} for own in sets]):
        lines = csv.DictReader(io.StringIO(server.api.get(f"{session}/export").text, newline=""))
        given = bits_of((split_names(line["land_label"]) for line in lines), tags)
        scores.append(f1_scores(given, bits_of(sets, tags)))
        seconds += spent
    server.api.delete(session)
    return np.array(scores), seconds


def one_label_seconds(
    server: LiveServer, job: Job, sets: list[list[str]], tags: list[str], named: bool
) -> float:
    """The time of the same steps if each row had only its first tag, or else a class of its own."""
    session = server.new_session(job.dataset_id, classes=[*tags, "other"] if named else [])
    seconds = sum(answered(server, session, [{"label": [*own, "other"][0]} for own in sets]))
    server.api.delete(session)
    return seconds


def peer(job: Job, truth: np.ndarray, seed: int) -> np.ndarray:
    """Random questions, and balanced class weights. Return (budgets, 2) scores."""
    points, scores = np.array(job.rows.features, np.float32), []
    order = np.random.default_rng(seed).permutation(len(points))
    for budget in BUDGETS:
        asked, given = order[:budget], np.zeros_like(truth)
        for tag, column in enumerate(truth[asked].T):
            if column.any() and not column.all():
                model = LogisticRegression(C=10, class_weight="balanced").fit(points[asked], column)
                given[:, tag] = model.predict(points)
        given[asked] = truth[asked]
        scores.append(f1_scores(given, truth))
    return np.array(scores)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    work.add_arguments(parser)
    parser.add_argument("--seeds", type=int, default=2, help="runs of the peer")
    parser.add_argument("--without-names", action="store_true", help="let the answers bring the tags' names")
    args = parser.parse_args()
    named = not args.without_names
    print("| Job | Tags | Macro-F1 | The peer's | Micro-F1 | The peer's | A step, against one label |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    with work.served_jobs(args.data, args.only, args.keep, "tags") as (server, jobs), threadpool_limits(1):
        for job in jobs:
            sets = [split_names(cell) for cell in job.truth.tolist()]
            tags = sorted({tag for own in sets for tag in own})
            server.api.delete(server.new_session(job.dataset_id, classes=tags))  # loads the text model
            own, seconds = land(server, job, sets, tags, named)
            ratio = seconds / one_label_seconds(server, job, sets, tags, named)
            other = np.mean([peer(job, bits_of(sets, tags), seed) for seed in range(args.seeds)], axis=0)
            curves = own[:, 0], other[:, 0], own[:, 1], other[:, 1]
            cells = " | ".join(f"{curve.mean():.1f} / {curve[-1]:.1f}" for curve in curves)
            print(f"| `{job.name}` | {len(tags)} | {cells} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
