"""The worker process: a job comes in on standard input, and reports go out on standard output."""

import errno
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext

from app.errors import Refusal
from app.faults import describe
from app.jobs.cluster_executor import ClusterExecutor
from app.jobs.messages import Job, Report


def main() -> None:
    job = Job.model_validate_json(sys.stdin.buffer.readline())
    send = attach(niceness=5)
    try:
        from app.jobs.prepare import prepare

        with ClusterExecutor(job.cluster) if job.cluster else nullcontext() as executor:
            outcome = prepare(job, _timed(send), executor)
        send(Report(outcome=outcome))
    except Exception as error:
        send(Report(error=explain(error)))


def _timed(send: Callable[[Report], None]) -> Callable[[str, float], None]:
    """Add the time left, from the pace of the later half of the progress so far."""
    marks = [(0.0, time.monotonic())]

    def report(stage: str, done: float) -> None:
        now = time.monotonic()
        then_done, then = next(mark for mark in reversed(marks) if mark[0] <= done / 2)
        known = done - then_done > 0.02 and now - marks[0][1] > 2
        marks.append((done, now))
        left = (1 - done) * (now - then) / (done - then_done) if known else None
        send(Report(stage=stage, progress=done, seconds_left=left))

    return report


def attach(niceness: int) -> Callable[[Report], None]:
    """Tie this process to the server, and return the way to report to it."""
    threading.Thread(target=_leave_with_server, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(niceness)  # answering comes first
    channel = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)  # what a library prints must not pass for a report

    def send(report: Report) -> None:
        channel.write(report.model_dump_json() + "\n")
        channel.flush()

    return send


def explain(error: Exception) -> str:
    if isinstance(error, Refusal):
        return str(error)
    if isinstance(error, MemoryError):
        return "This machine ran out of memory while preparing the dataset."
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "The server's disk is full. Free some space, then prepare the dataset again."
    print(describe(error), file=sys.stderr)
    return "Preparation failed through a fault in LAND. The server's log has the details."


def _leave_with_server() -> None:
    """The pipe closes when the server ends, even by `kill -9`."""
    while os.read(0, 1):
        pass
    os._exit(1)


if __name__ == "__main__":
    main()
