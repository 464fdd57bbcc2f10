"""The share of rows read to find 95% of a class, and until LAND says to stop.

python -m benchmarks.finding DATA_FOLDER [--asreview PYTHON]

The jobs are those in the folders `work` and `reviews`. Each is searched for its smallest class; one of
over 50 classes for its two smallest together, of which only one is known at the start.
"""

import argparse
import json
import subprocess
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from app.session.prepared import Prepared
from benchmarks import work
from land_core import Finder
from land_core.numerics.arrays import Flags

TARGET = 0.95
PARTS = ("work", "reviews")
SEEDS = 3


class Comparison(NamedTuple):
    """The mean share of rows read by each, over the same reviews and starts."""

    land: float
    asreview: float

    @property
    def ratio(self) -> float:
        return self.land / self.asreview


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


def finder_of(job: work.Job) -> Finder:
    geometry = job.geometry
    return Finder(geometry, Prepared(job.dataset_id, job.rows, geometry).titles())


def asreview_share(python: Path, job: work.Job, starts: list[list[int]]) -> float:
    members = members_of(job.truth)
    return float(np.mean([share_read(members, asreview_order(python, job.path, known)) for known in starts]))


def against_asreview(
    data: Path, python: Path, keep: Path | None = None, only: Collection[str] = (), seeds: int = SEEDS
) -> Comparison:
    """Screen the jobs that are named `review_…`, or `only` those. `python` has the asreview package."""
    names = only or [path.stem for part in PARTS for path in (data / part).glob("review_*.csv")]
    if not names:
        raise SystemExit(f"There are no reviews in {data}.")
    shares = []
    with work.served_jobs(data, names, keep, *PARTS) as (_, jobs), threadpool_limits(1):
        for job in jobs:
            finder, members = finder_of(job), members_of(job.truth)
            starts = [known_pair(members, seed) for seed in range(seeds)]
            ours = np.mean([share_read(members, screen(finder, members, known, False)) for known in starts])
            shares.append((float(ours), asreview_share(python, job, starts)))
    return Comparison(*np.mean(shares, axis=0).tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    work.add_arguments(parser)
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--asreview", type=Path, help="a Python that has the asreview package")
    parser.add_argument("--stop", action="store_true", help="go on until told to stop")
    args = parser.parse_args()
    print("| Job | Members | LAND | ASReview | No known member | Told to stop at | Least recall then |")
    print("| --- " * 7 + "|")
    compared = []
    with work.served_jobs(args.data, args.only, args.keep, *PARTS) as (_, jobs), threadpool_limits(1):
        for job in jobs:
            finder, members = finder_of(job), members_of(job.truth)
            starts = [known_pair(members, seed) for seed in range(args.seeds)]
            ours = [screen(finder, members, known, args.stop) for known in starts]
            mean = np.mean([share_read(members, order) for order in ours])
            theirs, stop = "", " | "
            if args.asreview and "relevant" in job.truth:
                compared.append((float(mean), asreview_share(args.asreview, job, starts)))
                theirs = f"{compared[-1][1]:.1%}"
            if args.stop:
                read, found = [len(order) for order in ours], [members[order].sum() for order in ours]
                stop = f"{np.mean(read) / len(members):.1%} | {min(found) / members.sum():.1%}"
            cold = share_read(members, screen(finder, members, [], False))
            size = f"{members.sum():,} of {len(members):,}"
            print(f"| `{job.name}` | {size} | {mean:.1%} | {theirs} | {cold:.1%} | {stop} |", flush=True)
    if compared:
        both = Comparison(*np.mean(compared, axis=0).tolist())
        print(f"| Mean of the reviews | | {both.land:.1%} | {both.asreview:.1%} | | | |")
        print(f"\nLAND reads {both.ratio:.2f} times as many rows as ASReview.")


if __name__ == "__main__":
    main()
