"""Run functions on a Dask cluster, without ever waiting for a scheduler or worker that is gone.

This has both ends: the connection, and the tasks that run on the workers. The pickles between them come from
LAND's own processes, never from a file or a user.
"""

import logging
import pickle
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker, get_worker, secede
from threadpoolctl import threadpool_limits

from app.errors import Refusal
from app.faults import describe
from app.jobs.messages import ClusterSettings, ClusterTrouble, Job, Report
from app.jobs.process import run_in_process

POLL_SECONDS = 1.0
LARGE_BYTES = 2**20


class Cluster:
    """A connection to the scheduler. Every failure of the cluster is raised as `ClusterTrouble`."""

    def __init__(self, settings: ClusterSettings) -> None:
        self._settings = settings
        self._setup = SharedSetup(settings.folder, version("land-labelling"))
        self._name = f"the Dask scheduler at {settings.address}"
        self._lock, self._closed = threading.Lock(), False
        self._packed: tuple[object, bytes | Future] = (None, b"")
        try:
            self.client = Client(settings.address, timeout=settings.wait_seconds, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise ClusterTrouble(
                f"LAND cannot reach {self._name}. Start it or correct LAND_SCHEDULER_ADDRESS, then try again."
            ) from error

    def close(self) -> None:
        """Disconnect. The scheduler then cancels what is left of our tasks."""
        self._closed = True
        with suppress(OSError):
            self.client.close(timeout=POLL_SECONDS)

    def call(self, work: Callable[..., Any], /, *arguments: Any, **named: Any) -> Any:
        """Run `work` on a worker. If that worker dies, Dask runs it again on another."""
        name = getattr(work, "func", work).__name__.strip("_")
        try:
            # They go as bytes, so that Dask does not search users' texts for its own keys.
            parts = (self._setup, self._pack(work), pickle.dumps((arguments, named)))
            key = f"{name}-{secrets.token_hex(16)}"
            result, error = self._wait(self.client.submit(run_task, *parts, key=key))
        except KilledWorker:
            raise ClusterTrouble(
                "Several Dask workers in turn died on this work, most likely for lack of memory."
            ) from None
        except (CancelledError, OSError, RuntimeError, ImportError) as fault:
            raise self._trouble(fault) from fault
        if error is not None:
            raise error
        return result

    def _pack(self, work: Callable[..., Any]) -> bytes | Future:
        """Pickle `work` once for all its chunks, since it may hold an index of all the landmarks."""
        with self._lock:
            if self._packed[0] is not work:
                packed = pickle.dumps(work)
                # A task rather than scattered data, which would be lost with the worker that holds it.
                large = len(packed) > LARGE_BYTES
                self._packed = (work, self.client.submit(bytes, packed, pure=False) if large else packed)
            return self._packed[1]

    def _wait(self, future: Future) -> tuple[Any, Exception | None]:
        patience, last_seen = self._settings.wait_seconds, time.monotonic()
        while not self._closed:
            with suppress(TimeoutError):
                return future.result(POLL_SECONDS)
            if self.client.status != "running":
                break
            if self.client.nthreads(callback_timeout=patience):
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > patience:
                raise ClusterTrouble(f"No worker has joined {self._name}. Start one, then try again.")
        raise CancelledError

    def _trouble(self, fault: BaseException) -> ClusterTrouble:
        if isinstance(fault, ImportError) or "deserializ" in str(fault):
            return ClusterTrouble(
                f"LAND {self._setup.version} must be installed for {self._name} and for all its workers."
            )
        return ClusterTrouble(f"LAND lost its connection to {self._name}. Check that it runs, and try again.")


log = logging.getLogger(__name__)
TOPIC = "land-progress"  # All jobs share one topic, since the scheduler never forgets a topic.
_installed_version = cache(version)


@dataclass(frozen=True)
class SharedSetup:
    """The data folder and the version of LAND, which a worker must share with the server."""

    folder: Path
    version: str

    def check(self) -> None:
        """Raise `ClusterTrouble` unless this worker shares them."""
        worker, own = f"The Dask worker at {get_worker().address}", _installed_version("land-labelling")
        if own != self.version:
            raise ClusterTrouble(f"{worker} has LAND {own}, and the server {self.version}. Install the same.")
        try:
            next(self.folder.iterdir(), None)
        except OSError:
            raise ClusterTrouble(
                f"{worker} cannot see the data folder. Mount it there under the same path as on the server, "
                "and run the worker as the same user."
            ) from None


def run_task(setup: SharedSetup, work: bytes, arguments: bytes) -> tuple[Any, Exception | None]:
    """Run pickled work, and return its result or its error.

    It does not raise, because Dask would log the task's arguments, which hold users' data.
    """
    try:
        setup.check()
        function, (positional, named) = pickle.loads(work), pickle.loads(arguments)
        # One BLAS thread rounds as the server does. The limit is never lifted, because tasks overlap.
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
    job.cluster.address = worker.scheduler.address  # The server may know it by another address.
    secede()  # Free this thread, since the job's chunks may need it.
    with closing(run_in_process(job)) as reports:
        for report in reports:
            if task.state == "cancelled":
                break
            if report and (report.outcome or report.error):
                return report
            if report:
                worker.log_event(TOPIC, {"ticket": ticket, "report": report.model_dump_json()})
    return Report(error="The preparation was cancelled.")
