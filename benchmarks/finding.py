"""The share of rows read to find 95% of a class, and until LAND says to stop.

python -m benchmarks.finding DATA_FOLDER [--asreview PYTHON]

A job without the class `relevant` is searched for its smallest class; one of over 50 classes for its two
smallest together, of which only one is known at the start.
"""

import argparse
import json
import subprocess
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from app.session.prepared import Prepared
from benchmarks import work
from land_core import Finder
from land_core.numerics.arrays import Flags

TARGET = 0.95


def members_of(truth: np.ndarray) -> Flags:
    names, counts = np.unique(truth, return_counts=True)
    return np.isin(truth, names[np.argsort(counts, kind="stable")[: 2 if len(names) > 50 else 1]])


def known_pair(members: Flags, seed: int) -> list[int]:
    rng = np.random.default_rng(seed)
    return [int(rng.choice(np.flatnonzero(members))), int(rng.choice(np.flatnonzero(~members)))]


def screen(finder: Finder, members: Flags, known: list[int], to_stop: bool) -> list[int]:
    """The rows in the order read: until told to stop, or else until the target is met."""
    answers = {row: bool(members[row]) for row in known}
    while (row := finder.ask(answers)) is not None:
        answers[row] = bool(members[row])
        if to_stop and finder.recall(answers, list(answers)[len(known) :]).can_stop:
            break
        if not to_stop and sum(answers.values()) >= TARGET * members.sum():
            break
    return list(answers)


def share_read(members: Flags, order: list[int]) -> float:
    """Until the target was met, or 1 if it never was."""
    enough = np.cumsum(members[order]) >= TARGET * members.sum()
    return float(enough.argmax() + 1) / len(members) if enough.any() else 1.0


def asreview_order(python: Path, review: Path, known: list[int]) -> list[int]:
    # -P keeps this folder's modules from hiding ASReview's own imports.
    command = [python, "-P", Path(__file__).with_name("asreview_peer.py"), review, *known]
    done = subprocess.run(list(map(str, command)), capture_output=True, check=True, text=True)
    return list(json.loads(done.stdout))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    work.add_arguments(parser)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--asreview", type=Path, help="a Python that has the asreview package")
    parser.add_argument("--stop", action="store_true", help="go on until told to stop")
    args = parser.parse_args()
    print("| Job | Members | LAND | ASReview | No known member | Told to stop at | Least recall then |")
    print("| --- " * 7 + "|")
    with work.served_jobs(args.data, args.only, args.keep) as (_, jobs), threadpool_limits(1):
        for job in jobs:
            geometry = job.geometry
            finder = Finder(geometry, Prepared(job.dataset_id, job.rows, geometry).titles())
            members = members_of(job.truth)
            starts = [known_pair(members, seed) for seed in range(args.seeds)]
            ours = [screen(finder, members, known, args.stop) for known in starts]
            theirs, stop = "", " | "
            if args.asreview and "relevant" in job.truth:
                review = args.data / "work" / f"{job.name}.csv"
                orders = [asreview_order(args.asreview, review, known) for known in starts]
                theirs = f"{np.mean([share_read(members, order) for order in orders]):.1%}"
            if args.stop:
                read, found = [len(order) for order in ours], [members[order].sum() for order in ours]
                stop = f"{np.mean(read) / len(members):.1%} | {min(found) / members.sum():.1%}"
            mean = np.mean([share_read(members, order) for order in ours])
            cold = share_read(members, screen(finder, members, [], False))
            size = f"{members.sum():,} of {len(members):,}"
            print(f"| `{job.name}` | {size} | {mean:.1%} | {theirs} | {cold:.1%} | {stop} |", flush=True)


if __name__ == "__main__":
    main()
