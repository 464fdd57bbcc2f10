"""A busy team's next few questions, so that nobody queues behind the choice of someone else's."""

import threading
import time
from collections import deque
from typing import NamedTuple

from app.services.state.learners import Learners, same_model
from app.services.state.snapshot import State

FRESH_SECONDS = 3.0
FEWEST_PEOPLE = 4
# Questions for each person. Each one is as blind to the latest answers as one more annotator's.
LEAST_SHARE, FIRST_SHARE, MOST_SHARE = 0.25, 0.5, 1.0
TIMED_FILLS = 32
SLOWER = 1.5  # the next checkpoint has so many times the answers of the last


class _Chosen(NamedTuple):
    row: int
    state: State
    at: float


class Reserve:
    """It stays empty for fewer than four people, whose questions then follow from the log and the leases."""

    def __init__(self) -> None:
        self._lock, self._filling = threading.Lock(), threading.Lock()
        self._chosen: deque[_Chosen] = deque()
        self._asked_at: dict[str, float] = {}
        self._held: list[int] = []
        self._shares = deque([FIRST_SHARE], TIMED_FILLS)

    @property
    def size(self) -> int:
        """Enough to outlast a slow choice, as at a checkpoint of the model, if all answer once a second."""
        people, share = len(self._asked_at), min(max(LEAST_SHARE, *self._shares), MOST_SHARE)
        return int(people * share) if people >= FEWEST_PEOPLE else 0

    @property
    def is_short(self) -> bool:
        return len(self._chosen) < self.size

    def take(self, state: State, annotator: str, held: list[int], learners: Learners) -> int | None:
        """The oldest question that still stands, or else one that is chosen now."""
        now = time.monotonic()
        with self._lock:
            lately = {name: at for name, at in self._asked_at.items() if now - at < FRESH_SECONDS}
            self._asked_at = lately | {annotator: now}
            self._held = held
        row = self._oldest(state, held)
        if row is None and self.size:
            self.fill(state, learners)
            row = self._oldest(state, held)
        return learners.ask(state, held) if row is None else row

    def fill(self, state: State, learners: Learners) -> bool:
        """Choose several, which costs little more than one. Says whether there is more to do."""
        with self._filling:
            with self._lock:
                if not self.is_short:
                    return False
                count = self.size - len(self._chosen) + self.size // 2
                taken = dict.fromkeys([*self._held, *(chosen.row for chosen in self._chosen)])
            started = time.monotonic()
            rows = learners.ask_many(state, count, [row for row in taken if not state.ledger.last_word(row)])
            with self._lock:
                self._shares.append(SLOWER * (time.monotonic() - started))
                self._chosen.extend(_Chosen(row, state, started) for row in rows)
        return len(rows) == count

    def _oldest(self, state: State, held: list[int]) -> int | None:
        with self._lock:
            while self._chosen:
                row, then, at = self._chosen.popleft()
                free = row not in held and not state.ledger.last_word(row)
                if free and time.monotonic() - at < FRESH_SECONDS and same_model(then, state):
                    self._held = [*held, row]
                    return row
        return None
