"""A server that a notebook started must not outlive it, even if its kernel is killed."""

import signal
import time
from contextlib import suppress

import psutil

POLL_SECONDS = 0.5


def stop_after(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(POLL_SECONDS)
    signal.raise_signal(signal.SIGTERM)
