"""A worker that loads its libraries while someone is still choosing or sending a file."""

import subprocess
import threading
import time
from contextlib import suppress

from app.jobs.process import start_worker

KEPT_SECONDS = 300  # it holds about 100 MB


class Spare:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._worker: subprocess.Popen[bytes] | None = None
        self._until = 0.0

    def warm(self) -> None:
        # A failure is the job's to report, when it starts a worker of its own.
        with self._lock, suppress(OSError):
            self._until = time.monotonic() + KEPT_SECONDS
            self._worker = self._worker or start_worker()

    def take(self) -> subprocess.Popen[bytes] | None:
        with self._lock:
            worker, self._worker = self._worker, None
        if worker and worker.poll() is not None:
            _end(worker)
            return None
        return worker

    def end_if_old(self) -> None:
        if time.monotonic() > self._until:
            self.end()

    def end(self) -> None:
        if worker := self.take():
            _end(worker)


def _end(worker: subprocess.Popen[bytes]) -> None:
    worker.kill()
    worker.wait()
    for pipe in filter(None, (worker.stdin, worker.stdout)):
        pipe.close()
