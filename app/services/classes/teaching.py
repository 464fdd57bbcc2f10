"""Class names as teachers: which of them count, and their vectors, which are stored with the classes."""

import base64
import hashlib
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

import numpy as np
from sqlalchemy import update
from sqlalchemy.exc import SQLAlchemyError

from app.services.state.snapshot import State
from app.store.db.database import Database
from app.store.db.models import LabelClass
from land_core.numerics.arrays import Floats
from land_core.strategies import STRATEGIES

FEWEST_ANSWERS, MOST_SINGLE, MOST_TYPED = 8, 0.25, 30
LONGEST = 400  # characters
FILLERS = frozenset({"class", "cls", "label", "category", "cat", "group", "cluster", "type", "topic"})

Wordings = dict[int, str]  # by class ID


@lru_cache(4096)  # every step asks for every class
def wording(name: str, description: str = "") -> str | None:
    """What is embedded for a class. None for a name such as `c1` or `Class B` without a description."""
    spaced = re.sub(r"[_\s]+|(?<=[a-z])(?=[A-Z][a-z])", " ", name).strip()
    words = re.findall(r"[^\W\d]+|\d+", spaced.lower())
    telling = [word for word in words if not word.isdecimal() and (len(word) > 1 or not word.isascii())]
    numbered = len(words) > len(telling) and FILLERS.issuperset(telling)
    parts = [spaced] if telling and not numbered else []
    return ": ".join([*parts, *description.strip().splitlines()[:20]])[:LONGEST] or None


def teaching(state: State) -> Wordings:
    """Names share out all the rows, so they teach only while they seem to be all the classes.

    That is so if they were given in advance, or if they are few and new ones have stopped turning up.
    """
    if "text" not in state.prepared.rows.manifest.roles:
        return {}
    if not STRATEGIES[state.session.strategy].follows_model:
        return {}
    classes = sorted(state.classes.values(), key=lambda known: known.id)
    counts = Counter(state.answers.values())
    in_advance = sum(known.declared or known.id not in counts for known in classes)
    if in_advance < max(2, len(classes) / 2):
        single = sum(count == 1 for count in counts.values())
        answers = len(state.answers)
        if answers < FEWEST_ANSWERS or single > MOST_SINGLE * answers or len(classes) > MOST_TYPED:
            return {}
    worded = {known.id: text for known in classes if (text := wording(known.name, known.description))}
    return worded if len(worded) > 1 else {}


class Meanings:
    """One labelling session's vectors. Its caller holds no transaction, since new ones are stored."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._known: dict[str, Floats] = {}

    def of(self, state: State, wordings: Wordings) -> dict[int, Floats]:
        """Without the text model, a name that has no stored vector is left out."""
        from app.features.queries import embed_query

        rows, vectors, known, new = state.prepared.rows, {}, {}, []
        features = state.prepared.features_key
        for class_id, text in wordings.items():
            key = hashlib.sha256(f"{features} {text}".encode(errors="replace")).hexdigest()[:16]
            vector = _decoded(state.classes[class_id].meaning, key, rows.features.shape[1])
            if vector is None and (vector := self._known.get(f"{class_id} {key}")) is None:
                if (vector := embed_query(rows, text)) is None:
                    continue
                vector = vector.astype("<f4")
                new.append((class_id, f"{key} {base64.b64encode(vector.tobytes()).decode()}"))
            vectors[class_id] = known[f"{class_id} {key}"] = vector
        self._known = known
        if new:
            self._store(new)
        return vectors

    def _store(self, meanings: Iterable[tuple[int, str]]) -> None:
        """The session's version stays: every process would work out the same."""
        # A full disk must not stop the reading. The next process then stores them.
        with suppress(SQLAlchemyError), self._database.write() as db:
            for class_id, meaning in meanings:
                db.execute(update(LabelClass).filter_by(id=class_id).values(meaning=meaning))


def _decoded(meaning: str | None, key: str, width: int) -> Floats | None:
    """None unless it is a sound vector of the present wording and features. It may be an archive's."""
    stored_key, _, encoded = (meaning or "").partition(" ")
    if stored_key != key:
        return None
    try:
        vector = np.frombuffer(base64.b64decode(encoded), "<f4")
    except ValueError:
        return None
    return vector if len(vector) == width and np.isfinite(vector).all() else None
