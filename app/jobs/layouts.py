"""Lay out maps when they are first asked for, one at a time, each in a worker process."""

import logging
import threading
import time
from contextlib import closing
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import BaseModel, ConfigDict

from app.errors import Conflict
from app.jobs.process import HEARTBEAT_SECONDS, run_in_process

log = logging.getLogger(__name__)
RETRY_SECONDS = 60  # A layout that has failed is not tried again for this long.
FAILED = "The fine map could not be drawn; the server's log says why."


class LayoutJob(BaseModel):
    """The folders of the rows and of the geometry whose map is wanted."""

    model_config = ConfigDict(frozen=True)

    rows: Path
    geometry: Path


class Layouts:
    """The queue of maps to lay out. `locks` is the data folder's folder of lock files."""

    def __init__(self, locks: Path) -> None:
        self._lock_file = locks / "layout"  # All servers on this data folder share it.
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._waiting: list[LayoutJob] = []
        self._failed_at: dict[LayoutJob, float] = {}
        self._thread: threading.Thread | None = None

    def ask(self, job: LayoutJob) -> None:
        """Put `job` in the queue unless it is there. Raises Conflict if it has just failed."""
        with self._lock:
            now = time.monotonic()
            self._failed_at = {old: at for old, at in self._failed_at.items() if now - at < RETRY_SECONDS}
            if job in self._failed_at:
                raise Conflict(FAILED)
            if job not in self._waiting:
                self._waiting.append(job)
            if self._thread is None:
                self._thread = threading.Thread(target=self._work, daemon=True)
                self._thread.start()

    def stop(self) -> None:
        """Kill the worker, if one runs, and wait for the queue's thread to end."""
        self._stopping.set()
        if thread := self._thread:
            thread.join()

    def _work(self) -> None:
        while not self._stopping.is_set():
            with self._lock:
                if not self._waiting:
                    self._thread = None
                    return
                job = self._waiting[0]
            try:
                with FileLock(self._lock_file, blocking=False):
                    error = self._run(job)
            except Timeout:
                self._stopping.wait(HEARTBEAT_SECONDS)
                continue
            except Exception as fault:
                error = repr(fault)
            with self._lock:
                self._waiting.remove(job)
                if error:
                    log.error("Could not lay out the map of %s: %s", job.geometry, error)
                    self._failed_at[job] = time.monotonic()

    def _run(self, job: LayoutJob) -> str | None:
        """Lay out one map, and return what went wrong, if anything."""
        with closing(run_in_process(job, "app.jobs.layout_worker")) as reports:
            for report in reports:
                if self._stopping.is_set() or not job.rows.exists():
                    break
                if report:
                    return report.error
        return None
