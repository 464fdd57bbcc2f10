"""Run one job in a worker process, and pass on what it says."""

import contextlib
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Generator
from typing import IO

from pydantic import BaseModel

from app.jobs.messages import Report

HEARTBEAT_SECONDS = 0.25


def start_worker(module: str = "app.jobs.worker") -> subprocess.Popen[bytes]:
    # -P: a folder named `app` in the working directory must not shadow ours.
    command = [sys.executable, "-P", "-m", module, str(os.getpid())]
    # One BLAS thread: more would round differently from machine to machine, and the chunks fill the cores.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        # Ctrl-C is for the server, which takes the job up again. POSIX heeds the one, Windows the other.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def run_in_process(
    job: BaseModel, module: str = "app.jobs.worker", started: subprocess.Popen[bytes] | None = None
) -> Generator[Report | None]:
    """Yield the worker's reports, and None while it is silent. Closing the generator kills the worker."""
    worker = started or start_worker(module)
    assert worker.stdin and worker.stdout
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_relay, args=(worker.stdout, lines), daemon=True).start()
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


def _relay(stream: IO[bytes], lines: queue.SimpleQueue[bytes]) -> None:
    with stream:
        for line in stream:
            lines.put(line)
    lines.put(b"")


def _cause_of_death(code: int) -> str:
    if code == -9:
        return "The worker process preparing this dataset was killed, most likely for lack of memory."
    how = f"signal {-code}" if code < 0 else f"exit code {code}"
    return f"The worker process preparing this dataset died ({how})."
