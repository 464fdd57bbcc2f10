"""What runs inside a Dask worker. The pickles come from LAND's own processes, never from a file or a user."""

import logging
import pickle
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from distributed import get_worker, secede
from threadpoolctl import threadpool_limits

from app.errors import Refusal
from app.faults import describe
from app.jobs.messages import ClusterTrouble, Job, Report
from app.jobs.process import run_in_process

log = logging.getLogger(__name__)
TOPIC = "land-progress"  # one for all jobs, since the scheduler never forgets a topic
installed = cache(version)


@dataclass(frozen=True)
class Place:
    """What a worker must share with the server."""

    folder: Path
    version: str

    def check(self) -> None:
        worker, own = f"The Dask worker at {get_worker().address}", installed("land-labelling")
        if own != self.version:
            raise ClusterTrouble(f"{worker} has LAND {own}, and the server {self.version}. Install the same.")
        try:
            next(self.folder.iterdir(), None)
        except OSError:
            raise ClusterTrouble(
                f"{worker} cannot see the data folder. Mount it there under the same path as on the server, "
                "and run the worker as the same user."
            ) from None


def guarded(place: Place, work: bytes, arguments: bytes) -> tuple[Any, Exception | None]:
    """The result or the error. Dask would log a task that raises, with its arguments."""
    try:
        place.check()
        function, (positional, named) = pickle.loads(work), pickle.loads(arguments)
        # As on the server's own threads: more would sum in another order. Never undone, as tasks overlap.
        threadpool_limits(1, "blas")
        return function(*positional, **named), None
    except Exception as error:
        if not isinstance(error, Refusal):
            log.error("A task failed.\n%s", describe(error))
        return None, error


def lead(job: Job, ticket: str) -> Report:
    """Prepare in a child process, which can be killed when the job is cancelled and dies with this worker."""
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    assert job.cluster
    job.cluster.address = worker.scheduler.address  # the server may know it by another
    secede()  # the job's chunks may need this worker's only thread
    with closing(run_in_process(job)) as reports:
        for report in reports:
            if task.state == "cancelled":
                break
            if report and (report.outcome or report.error):
                return report
            if report:
                worker.log_event(TOPIC, {"ticket": ticket, "report": report.model_dump_json()})
    return Report(error="The preparation was cancelled.")
