"""The engine's learners for one labelling session, kept in step with its log."""

import threading
from collections.abc import Callable

import numpy as np

from app.session.ledger import Entry
from app.session.state import State
from app.session.teaching import ClassEmbeddings, Wordings, teaching
from app.store.db.database import Database
from land_core import Learner, Painted
from land_core.model.checkpoint import latest_checkpoint
from land_core.numerics.arrays import Floats, Ints

MOST_REHEARSED = 500  # answers. Later fits take so long that a wrong guess would hold up the real one


class Learners:
    """Two learners that share a model, with class IDs as labels: one asks, and the base is copied.

    So a slow question holds up no prediction, and a slow prediction no question.
    """

    def __init__(self, database: Database) -> None:
        self._meanings = ClassEmbeddings(database)
        self._lock, self._asker_lock = threading.Lock(), threading.Lock()
        self._base: tuple[State, Learner] | None = None
        self._restored: State | None = None  # the state whose answers the base learner has
        self._asker: tuple[Learner, Learner] | None = None  # the base learner, and its copy
        self._names: tuple[dict[int, Wordings], dict[int, Floats]] = {}, {}
        self._painted: tuple[dict[int, int], Painted] = {}, Painted()
        self._aside: tuple[dict[int, Entry], Ints] = {}, np.empty(0, np.intp)

    def ask(self, state: State, held: list[int]) -> int | None:
        with self._asker_lock:
            row = self._asker_at(state).ask(held)
        count = len(state.training_labels) + 1
        if row is not None and not held and count <= MOST_REHEARSED and latest_checkpoint(count) == count:
            threading.Thread(target=self._rehearse, args=(state, row), name="rehearsal").start()
        return row

    def _rehearse(self, state: State, row: int) -> None:
        """The next answer makes a checkpoint. Fit it now with the guess, while the person reads the row."""
        with self._asker_lock:
            asker = self._asker_at(state)
            if (guess := asker.predict([row]).labels()[0]) is not None:
                asker.answer(row, guess)
                asker.ask()

    def ask_many(self, state: State, count: int, held: list[int], report: Callable[[int], None]) -> list[int]:
        with self._asker_lock:
            return self._asker_at(state).ask_many(count, held, report=report)

    def copy(self, state: State) -> Learner:
        """A learner with that state's answers, which the caller may use without a lock."""
        with self._lock:
            base = self._base_for(state)
            if self._restored is not state:
                self._restore(base, state)
                self._restored = state
            return base.copy()

    def names(self, state: State) -> dict[int, Floats]:
        """By class ID, the vectors of the names that teach."""
        with self._lock:
            self._base_for(state)
            return self._names[1]

    def painted(self, state: State) -> Painted:
        """The same object for as long as the paint stays the same."""
        known = self._painted
        if known[0] is not state.ledger.painted:
            self._painted = known = state.ledger.painted, Painted.of(state.ledger.painted)
        return known[1]

    def _asker_at(self, state: State) -> Learner:
        with self._lock:
            base = self._base_for(state)
            if self._asker is None or self._asker[0] is not base:
                self._asker = base, base.copy()
        self._restore(asker := self._asker[1], state)
        return asker

    def _base_for(self, state: State) -> Learner:
        before, learner = self._base or (None, None)
        if learner and before is state:
            return learner
        wordings = teaching(state)
        if learner is None or not same_model(before, state) or wordings != self._names[0]:
            names = self._meanings.by_class(state, wordings) if wordings else {}
            geometry, strategy = state.prepared.geometry, state.session.strategy
            learner = Learner(geometry, strategy, names=names, suggestions=state.suggested.for_engine())
            self._names, self._restored = (wordings, names), None
        self._base = state, learner
        return learner

    def _restore(self, learner: Learner, state: State) -> None:
        aside = self._aside
        if aside[0] is not state.ledger.aside:
            self._aside = aside = state.ledger.aside, np.fromiter(state.ledger.aside, np.intp)
        learner.restore(state.training_labels, state.ledger.skips, self.painted(state), aside=aside[1])


def same_model(before: State | None, state: State) -> bool:
    return (
        before is not None
        and before.prepared is state.prepared
        and before.session.strategy == state.session.strategy
        and before.suggested.model_key == state.suggested.model_key
    )
