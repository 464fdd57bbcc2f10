"""The worker that prepares a dataset. Its job comes on standard input, and reports go to standard output."""

import gc
import os
import sys
import time
from collections.abc import Callable
from contextlib import nullcontext

import psutil

from app.errors import Refusal, Unreadable
from app.faults import causes, describe
from app.jobs.cluster_executor import ClusterExecutor
from app.jobs.messages import Job, ProbablyMistaken, Report
from app.jobs.parent import when_ended
from app.store.trouble import trouble_behind


def main() -> None:
    """Wait for one job, and run it."""
    send, job = attach(niceness=5), None
    try:
        gc.disable()  # Imports make many objects and little garbage.
        from app.jobs.prepare import prepare  # A spare worker loads this before its job comes.

        gc.freeze()
        gc.enable()
        if not (line := sys.stdin.buffer.readline()):
            return
        job = Job.model_validate_json(line)
        with ClusterExecutor(job.cluster) if job.cluster else nullcontext() as executor:
            outcome = prepare(
                job, _with_time_left(send), executor, lambda sample: send(Report(sample=sample))
            )
        send(Report(outcome=outcome))
    except Exception as error:
        send(explain(error, job.retry) if job else explain(error))


def _with_time_left(send: Callable[[Report], None]) -> Callable[[str, float], None]:
    """A progress callback that sends reports, with the time left at the pace of the later half so far."""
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
    """Make this process end with the server and run at lower priority. Returns a function that reports."""
    # The server passes its ID, since on Windows the direct parent is the virtual environment's launcher.
    when_ended(int(sys.argv[1]) if sys.argv[1:] else os.getppid(), lambda: os._exit(1))
    # A lower priority keeps the server quick for those who are answering.
    if sys.platform == "win32":
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(niceness)
    channel = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)  # What a library prints goes to the log, so that it is not taken for a report.

    def send(report: Report) -> None:
        channel.write(report.model_dump_json() + "\n")
        channel.flush()

    return send


def explain(error: Exception, retry: str = "Try again") -> Report:
    """The report of `error`, in words for the user. Where trying again may help, it says `retry`."""
    if isinstance(error, Refusal) and not isinstance(error, Unreadable):
        return Report(
            error=str(error), kind="questioned" if isinstance(error, ProbablyMistaken) else "failed"
        )
    # Lack of memory or a failing disk can make a sound file look damaged, so those are looked for first.
    if any(isinstance(cause, MemoryError) for cause in causes(error, hidden=True)):
        return Report(error="This machine ran out of memory while preparing the dataset.")
    if trouble := trouble_behind(error):
        return Report(error=f"{trouble.cause}. {retry} {trouble.remedy}.")
    if isinstance(error, Unreadable):
        return Report(error=str(error), kind="unreadable")
    print(describe(error), file=sys.stderr)
    return Report(error="Preparation failed through a fault in LAND. The server's log has the details.")


if __name__ == "__main__":
    main()
