"""A busy team's next few questions, so that nobody queues behind the choice of someone else's."""

import threading
import time
from collections import deque
from typing import NamedTuple

from app.session.learners import Learners, same_model
from app.session.state import State

FRESH_SECONDS = 3.0
FEWEST_PEOPLE = 4
# Questions for each person. Each one is as blind to the latest answers as one more annotator's.
LEAST_SHARE, MOST_SHARE = 0.25, 1.0
CROWD = 40  # so many need the most from the start, since their own requests slow the choice
TIMED_FILLS = 32
SLOWER = 1.5  # the next checkpoint has so many times the answers of the last


class _Chosen(NamedTuple):
    row: int
    state: State
    at: float


class Reserve:
    """It stays empty for fewer than four people, whose questions then follow from the log and the leases."""

    def __init__(self) -> None:
        self._lock = threading.Condition()
        self._filling = False
        self._chosen: deque[_Chosen] = deque()
        self._asked_at: dict[str, float] = {}
        self._held: list[int] = []
        self._shares: deque[float] = deque(maxlen=TIMED_FILLS)  # that the latest fills called for

    @property
    def size(self) -> int:
        """Enough to outlast a slow choice, as at a checkpoint of the model, if all answer once a second."""
        with self._lock:
            people = len(self._asked_at)
            share = min(max(LEAST_SHARE, people / CROWD, *self._shares), MOST_SHARE)
        return int(people * share) if people >= FEWEST_PEOPLE else 0

    @property
    def is_short(self) -> bool:
        return len(self._chosen) < self.size

    @property
    def is_stocked(self) -> bool:
        return bool(self._chosen)

    def take(self, state: State, annotator: str, held: list[int]) -> int | None:
        """The oldest question that still stands."""
        now = time.monotonic()
        with self._lock:
            lately = {name: at for name, at in self._asked_at.items() if now - at < FRESH_SECONDS}
            self._asked_at, self._held = lately | {annotator: now}, held
            while self._chosen:
                row, then, at = self._chosen.popleft()
                free = row not in held and not state.ledger.last_word(row)
                if free and now - at < FRESH_SECONDS and same_model(then, state):
                    self._held = [*held, row]
                    return row
        return None

    def wait(self) -> bool:
        """For the next question, if some are being chosen. Says whether there is one."""
        with self._lock:
            self._lock.wait_for(lambda: self._chosen or not self._filling)
            return self.is_stocked

    def fill(self, state: State, learners: Learners) -> bool:
        """Choose several, since they share much of the work. Says whether there may be more to do."""
        with self._lock:
            if not self.is_short:
                return False
            count, self._filling = self.size - len(self._chosen) + self.size // 2, True
            taken = dict.fromkeys([*self._held, *(chosen.row for chosen in self._chosen)])
        held, started = [row for row in taken if not state.ledger.last_word(row)], time.monotonic()
        timed = False

        def keep(row: int) -> None:
            nonlocal timed
            with self._lock:
                if not timed:  # the first row bears the shared work
                    self._shares.append(SLOWER * (time.monotonic() - started))
                    timed = True
                self._chosen.append(_Chosen(row, state, started))
                self._lock.notify_all()

        try:
            return len(learners.ask_many(state, count, held, keep)) == count
        finally:
            with self._lock:
                self._filling = False
                self._lock.notify_all()
