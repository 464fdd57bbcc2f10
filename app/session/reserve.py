"""A busy team's next few questions, chosen ahead so that nobody waits while another's is chosen."""

import logging
import threading
import time
from collections import deque
from typing import NamedTuple

from app.faults import describe
from app.session.learners import Learners, same_model
from app.session.state import State

log = logging.getLogger(__name__)

FRESH_SECONDS = 3.0  # how long a person counts as busy, and a question stays in reserve
FEWEST_PEOPLE = 4
PEOPLE_A_QUESTION = 2  # a reserved question misses the latest answers, so the reserve is kept small


class _Reserved(NamedTuple):
    row: int
    state: State
    at: float


class Reserve:
    """It stays empty for fewer than four people, whose questions then follow from the log and the leases."""

    def __init__(self, learners: Learners) -> None:
        self._learners = learners
        self._lock = threading.Condition()
        self._is_filling = False
        self._reserved: deque[_Reserved] = deque()
        self._asked_at: dict[str, float] = {}

    def ask(self, state: State, annotator: str, held: list[int]) -> int | None:
        """A reserved question, or else the learner's choice. The caller holds the session's `asking` lock."""
        now = time.monotonic()
        lately = {name: at for name, at in self._asked_at.items() if now - at < FRESH_SECONDS}
        self._asked_at = lately | {annotator: now}
        if (row := self._take(state, held)) is None and (row := self._learners.ask(state, held)) is None:
            return None
        people = len(self._asked_at)
        size = people // PEOPLE_A_QUESTION if people >= FEWEST_PEOPLE else 0
        with self._lock:
            if len(self._reserved) < size and not self._is_filling:
                # Questions that are chosen together share much of the work, so it is overfilled by half.
                count, self._is_filling = size + size // 2 - len(self._reserved), True
                taken = [*held, row, *(each.row for each in self._reserved)]
                threading.Thread(target=self._fill, args=(state, count, taken), name="reserve").start()
        return row

    def _take(self, state: State, held: list[int]) -> int | None:
        """The oldest that is still free and fresh. If more are being chosen, it waits for those."""
        with self._lock:
            while self._lock.wait_for(lambda: self._reserved or not self._is_filling) and self._reserved:
                row, then, at = self._reserved.popleft()
                is_free = row not in held and not state.ledger.last_word(row)
                if is_free and time.monotonic() - at < FRESH_SECONDS and same_model(then, state):
                    return row
        return None

    def _fill(self, state: State, count: int, taken: list[int]) -> None:
        started = time.monotonic()

        def keep(row: int) -> None:
            with self._lock:
                self._reserved.append(_Reserved(row, state, started))
                self._lock.notify_all()

        try:
            self._learners.ask_many(state, count, [r for r in taken if not state.ledger.last_word(r)], keep)
        except Exception as error:  # whoever asks next repeats the choice, and is told the cause
            log.error(describe(error))
        finally:
            with self._lock:
                self._is_filling = False
                self._lock.notify_all()
