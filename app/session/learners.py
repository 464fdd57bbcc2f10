"""The engine's learners for one labelling session, kept in step with its log."""

import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace

import numpy as np

from app.session.ledger import Entry
from app.session.state import State
from app.session.teaching import ClassEmbeddings, Wordings, teaching
from app.store.db.database import Database
from land_core import Geometry, Learner, Painted, Prediction, TagLearner
from land_core.model.checkpoint import latest_checkpoint
from land_core.numerics.arrays import Floats, Ints

MOST_REHEARSED = 500  # answers. Later fits take so long that a wrong guess would hold up the real one


class Learners:
    """Two learners that share a model, with class IDs as labels: one asks, and the base is copied.

    So a slow question holds up no prediction, and a slow prediction no question. With several labels a row,
    their labels are frozensets of class IDs, which `Classes.id_of` turns into IDs.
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
        is_due = count <= MOST_REHEARSED and latest_checkpoint(count) == count
        # A whole set of tags is guessed right too seldom for a rehearsal to pay.
        if row is not None and not held and is_due and not state.multilabel:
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

    def predict(self, state: State, rows: Ints | None = None) -> Prediction:
        """The model's labels for all rows or some, as class IDs."""
        prediction = self.copy(state).predict(rows)
        return replace(prediction, classes=tuple(map(state.classes.id_of, prediction.classes)))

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
            learner = new_learner(state, state.prepared.geometry, names, wordings)
            self._names, self._restored = (wordings, names), None
        self._base = state, learner
        return learner

    def _restore(self, learner: Learner, state: State) -> None:
        aside = self._aside
        if aside[0] is not state.ledger.aside:
            self._aside = aside = state.ledger.aside, np.fromiter(state.ledger.aside, np.intp)
        painted = self.painted(state)
        if state.multilabel and painted.labels:
            painted = replace(painted, labels=tuple(map(state.classes.tags_of, painted.labels)))
        learner.restore(for_engine(state), state.ledger.skips, painted, aside=aside[1])


def new_learner(
    state: State, geometry: Geometry, names: dict[int, Floats], wordings: dict[int, Wordings]
) -> Learner:
    """One of the session's kind, with its suggestions and without its answers."""
    strategy, sources = state.session.strategy, state.suggested.for_engine()
    if not state.multilabel:
        return Learner(geometry, strategy, names=names, suggestions=sources)
    sources = [replace(each, labels=tuple(map(state.classes.tags_of, each.labels))) for each in sources]
    texts = {class_id: " ".join(own.values()) for class_id, own in wordings.items()}
    return TagLearner(geometry, strategy, names=names, wordings=texts, suggestions=sources)


def for_engine(state: State) -> Mapping[int, Hashable]:
    """The answers that train the model, with a learner's labels."""
    if not state.multilabel:
        return state.training_labels
    return {row: state.classes.tags_of(class_id) for row, class_id in state.training_labels.items()}


def same_model(before: State | None, state: State) -> bool:
    return (
        before is not None
        and before.prepared is state.prepared
        and before.session.strategy == state.session.strategy
        and before.suggested.model_key == state.suggested.model_key
        # A merge changes what is in a suggested set, which keeps its ID.
        and not (state.multilabel and before.ledger.successors != state.ledger.successors)
    )
