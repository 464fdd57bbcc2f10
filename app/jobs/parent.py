"""End a process with the one that it works for, even if that one is killed."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

POLL_SECONDS = 0.1


def when_ended(pid: int, leave: Callable[[], object]) -> None:
    """Call `leave` on another thread once the process `pid` has ended.

    It polls: on Windows, a thread that waits on a pipe from the parent blocks the loading of NumPy.
    """

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(pid)
            while parent.is_running() and not (psutil.POSIX and parent.status() == psutil.STATUS_ZOMBIE):
                time.sleep(POLL_SECONDS)
        leave()

    threading.Thread(target=watch, daemon=True).start()
