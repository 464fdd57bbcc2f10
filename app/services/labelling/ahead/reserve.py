"""A busy team's next few questions, so that nobody queues behind the choice of someone else's."""

import threading
import time
from collections import deque
from typing import NamedTuple

from app.services.state.learners import Learners, same_model
from app.services.state.snapshot import State

FRESH_SECONDS = 3.0
PEOPLE_A_QUESTION = 4  # each one in reserve is as blind to the latest answers as one more annotator's


class _Chosen(NamedTuple):
    row: int
    state: State
    at: float


class Reserve:
    """It stays empty for fewer than four people, whose questions then follow from the log and the leases."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._chosen: deque[_Chosen] = deque()
        self._asked_at: dict[str, float] = {}
        self._held: list[int] = []

    @property
    def size(self) -> int:
        return len(self._asked_at) // PEOPLE_A_QUESTION

    @property
    def is_short(self) -> bool:
        return len(self._chosen) < self.size

    def take(self, state: State, annotator: str, held: list[int], learners: Learners) -> int | None:
        """The oldest question that still stands, or else one that is chosen now."""
        now = time.monotonic()
        with self._lock:
            lately = {name: at for name, at in self._asked_at.items() if now - at < FRESH_SECONDS}
            self._asked_at = lately | {annotator: now}
            while self._chosen:
                row, then, at = self._chosen.popleft()
                free = row not in held and not state.ledger.last_word(row)
                if free and now - at < FRESH_SECONDS and same_model(then, state):
                    self._held = [*held, row]
                    return row
        found = learners.ask(state, held)
        self._held = held if found is None else [*held, found]
        return found

    def add(self, state: State, learners: Learners) -> bool:
        """Choose one more, and say whether there was one to choose."""
        with self._lock:
            if not self.is_short:
                return False
            taken = dict.fromkeys([*self._held, *(chosen.row for chosen in self._chosen)])
        row = learners.ask(state, [row for row in taken if not state.ledger.last_word(row)])
        if row is not None:
            with self._lock:
                self._chosen.append(_Chosen(row, state, time.monotonic()))
        return row is not None
