"""One thread for work that nobody waits for."""

import logging
import threading
from collections.abc import Callable, Hashable

from app.errors import Refusal
from app.faults import describe

log = logging.getLogger(__name__)

Step = Callable[[], bool]  # does a little, and says whether there is more


class Background:
    """Tasks take turns, a step each. A new task replaces the one under its key."""

    def __init__(self) -> None:
        self._tasks: dict[Hashable, Step] = {}
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._stopped = False

    def start(self, key: Hashable, step: Step) -> None:
        with self._lock:
            self._tasks[key] = step
            if self._thread is None and not self._stopped:
                self._thread = threading.Thread(target=self._work, name="ahead", daemon=True)
                self._thread.start()

    def wait(self) -> None:
        """Until nothing is left to do."""
        if thread := self._thread:
            thread.join()

    def stop(self) -> None:
        self._stopped = True
        self.wait()

    def _work(self) -> None:
        while True:
            with self._lock:
                if self._stopped or not self._tasks:
                    self._thread = None
                    return
                step = self._tasks.pop(key := next(iter(self._tasks)))
            if _goes_on(step):
                with self._lock:
                    self._tasks.setdefault(key, step)


def _goes_on(step: Step) -> bool:
    """After a failure, whoever needs the result works it out, and is told the cause."""
    try:
        return step()
    except Refusal:  # the session has been deleted
        return False
    except Exception as error:
        log.error(describe(error))
        return False
