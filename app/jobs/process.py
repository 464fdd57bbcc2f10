"""Start worker processes, send each a job, and read its reports."""

import contextlib
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Generator
from contextlib import suppress
from typing import IO

from pydantic import BaseModel

from app.jobs.messages import Report

HEARTBEAT_SECONDS = 0.25  # How often a caller gets control back while the worker is silent.


def start_worker(module: str = "app.jobs.worker") -> subprocess.Popen[bytes]:
    """Start `module` in a new Python, which waits for its job on standard input."""
    # With -P, a folder named `app` in the working directory cannot shadow ours.
    command = [sys.executable, "-P", "-m", module, str(os.getpid())]
    # More BLAS threads would round differently on each machine, and the chunks already fill the cores.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    # Workers read strangers' files, and have no use for the language model's key.
    environment = {
        name: value for name, value in environment.items() if not name.upper().startswith("LAND_LLM_")
    }
    return subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        # Ctrl-C must reach only the server. The first option does that on POSIX, the second on Windows.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def run_in_process(
    job: BaseModel, module: str = "app.jobs.worker", started: subprocess.Popen[bytes] | None = None
) -> Generator[Report | None]:
    """Run a job in a worker process. Closing the generator kills the worker.

    Parameters
    ----------
    job : BaseModel
        It is sent as one line of JSON.
    module : str
        The module that the worker runs.
    started : Popen, optional
        A spare worker to use, instead of starting one.

    Yields
    ------
    Report or None
        None at intervals while the worker is silent. If it dies, the last report has the cause.
    """
    worker = started or start_worker(module)
    assert worker.stdin and worker.stdout
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_queue_lines, args=(worker.stdout, lines), daemon=True).start()
    try:
        # A dead worker's pipe is "broken" on POSIX, and an "invalid argument" on Windows.
        with contextlib.suppress(OSError), worker.stdin:
            worker.stdin.write(job.model_dump_json().encode() + b"\n")
        while True:
            try:
                line = lines.get(timeout=HEARTBEAT_SECONDS)
            except queue.Empty:
                yield None
                continue
            if not line.endswith(b"\n"):
                yield Report(error=_cause_of_death(worker.wait()))
                return
            yield Report.model_validate_json(line)
    finally:
        worker.kill()
        worker.wait()


def _queue_lines(stream: IO[bytes], lines: queue.SimpleQueue[bytes]) -> None:
    with stream:
        for line in stream:
            lines.put(line)
    lines.put(b"")


def _cause_of_death(code: int, work: str = "preparing this dataset") -> str:
    if code == -9:
        return f"The worker process {work} was killed, most likely for lack of memory."
    how = f"signal {-code}" if code < 0 else f"exit code {code}"
    return f"The worker process {work} died ({how})."


KEPT_SECONDS = 300  # How long an unused spare worker is kept. It holds about 100 MB.


class SpareWorker:
    """A worker that is started early, to load its libraries while someone is still sending a file."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._worker: subprocess.Popen[bytes] | None = None
        self._until = 0.0

    def warm(self) -> None:
        """Start the worker unless it runs, and keep it for a while from now."""
        # A failure is ignored here. The job then starts its own worker, and reports it if it recurs.
        with self._lock, suppress(OSError):
            self._until = time.monotonic() + KEPT_SECONDS
            self._worker = self._worker or start_worker()

    def take(self) -> subprocess.Popen[bytes] | None:
        """Hand over the worker, if there is one and it is alive."""
        with self._lock:
            worker, self._worker = self._worker, None
        if worker and worker.poll() is not None:
            _end(worker)
            return None
        return worker

    def end_if_old(self) -> None:
        """End the worker if nobody has asked for it lately."""
        if time.monotonic() > self._until:
            self.end()

    def end(self) -> None:
        """End the worker, if there is one."""
        if worker := self.take():
            _end(worker)


WARM_SECONDS = 3600  # How long the workers that label new rows are kept after their last job.


class WarmWorkers:
    """Workers that stay for the next job. There are as many as have been needed at once, up to `most`."""

    def __init__(self, module: str, most: int) -> None:
        self._module, self._places = module, threading.BoundedSemaphore(most)
        self._idle: queue.LifoQueue[subprocess.Popen[bytes]] = queue.LifoQueue()  # The latest is warmest.
        self._lock, self._timer = threading.Lock(), threading.Timer(0, self.end)

    def run(self, job: BaseModel) -> Report:
        """Wait for the job's one report. If the worker dies, that has the cause."""
        with self._places:
            worker = self._take() or start_worker(self._module)
            assert worker.stdin and worker.stdout
            with suppress(OSError):
                worker.stdin.write(job.model_dump_json().encode() + b"\n")
                worker.stdin.flush()
            if not (line := worker.stdout.readline()).endswith(b"\n"):
                cause = _cause_of_death(worker.wait(), "labelling the new rows")
                _end(worker)
                return Report(error=cause)
            self._idle.put(worker)
        with self._lock:
            self._timer.cancel()
            self._timer = threading.Timer(WARM_SECONDS, self.end)
            self._timer.daemon = True
            self._timer.start()
        return Report.model_validate_json(line)

    def end(self) -> None:
        """End those that have no job."""
        while worker := self._take():
            _end(worker)

    def _take(self) -> subprocess.Popen[bytes] | None:
        with suppress(queue.Empty):
            while (worker := self._idle.get_nowait()).poll() is not None:
                _end(worker)
            return worker
        return None


def _end(worker: subprocess.Popen[bytes]) -> None:
    worker.kill()
    worker.wait()
    for pipe in filter(None, (worker.stdin, worker.stdout)):
        with suppress(OSError):  # It may hold a job that was never read.
            pipe.close()
