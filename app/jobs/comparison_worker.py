"""The worker that plays each strategy against a session's reference, as `land simulate` does."""

import sys
import time
import traceback
from contextlib import suppress

import numpy as np

from app.jobs.comparison import OUT_OF_TIME, ComparisonJob, MeanScore, Played
from app.jobs.messages import Report
from app.jobs.worker import attach
from app.store.geometry_files import load_geometry
from app.store.rows import Rows
from land_core import Geometry, Learner
from land_core.simulate import Score, play
from land_core.strategies import DEFAULT_STRATEGY, STRATEGIES

BUDGETS = (3, 5, 10, 20, 50, 100)
SECONDS = 6  # for each strategy. The default fits a model as it goes, and gets three times as long
RUNS = {"random": 3, "cbal": 3}  # The others draw nothing at random, so one run says all.


def _played(job: ComparisonJob, geometry: Geometry, truth: list[int | None], strategy: str) -> Played:
    until = time.monotonic() + SECONDS * (3 if strategy == DEFAULT_STRATEGY else 1)

    def keep_time(answers: int, most: int) -> None:
        if time.monotonic() > until:
            raise TimeoutError

    curves: list[list[Score]] = []
    with suppress(TimeoutError):
        for seed in range(RUNS.get(strategy, 1)):
            try:
                learner = Learner(geometry, strategy, seed=seed, names=job.names)
            except ValueError as error:
                return Played(strategy=strategy, left_out=str(error))
            learner.restore({}, aside=[row for row, label in enumerate(truth) if label is None])
            curves.append([])
            for score in play(learner, truth, BUDGETS, keep_time):
                curves[-1].append(score)
    curves = [curve for curve in curves if len(curve) == len(curves[0])]
    points = {
        runs[0].answers: MeanScore(
            answers=runs[0].answers,
            accuracy=float(np.mean([run.overall_accuracy for run in runs])),
            macro_f1=float(np.mean([run.macro_f1 for run in runs])),
        )
        for runs in zip(*curves, strict=True)
    }
    left_out = None if points else OUT_OF_TIME
    return Played(strategy=strategy, runs=len(curves), points=[*points.values()], left_out=left_out)


def main() -> None:
    """Run the one job that comes on standard input."""
    job = ComparisonJob.model_validate_json(sys.stdin.buffer.readline())
    send = attach(niceness=10)
    try:
        geometry = load_geometry(job.geometry, Rows(job.rows))
        truth = [None if code < 0 else code for code in np.load(job.truth).tolist()]
        for strategy in STRATEGIES:
            job.save(_played(job, geometry, truth, strategy))
        send(Report(progress=1))
    except Exception:
        traceback.print_exc()
        send(Report(error="The strategies could not be compared. The server's log says why."))


if __name__ == "__main__":
    main()
