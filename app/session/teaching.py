"""Which class names the model learns from, and their embeddings, which are stored with the classes."""

import base64
import hashlib
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from difflib import SequenceMatcher
from functools import lru_cache

import numpy as np
from sqlalchemy import update
from sqlalchemy.exc import SQLAlchemyError

from app.session.state import State
from app.store.db.database import Database
from app.store.db.models import LabelClass
from land_core.numerics.arrays import Floats
from land_core.strategies import STRATEGIES

# For typed names: the answers needed, the share that may be alone in their class, and the most classes.
FEWEST_ANSWERS, MOST_SINGLE, MOST_TYPED = 8, 0.25, 30
MISSPELT = 0.8  # the share of their letters that a name and a misspelling of it have in common
LONGEST = 400  # characters
FILLERS = frozenset({"class", "cls", "label", "category", "cat", "group", "cluster", "type", "topic"})
# Such a name gives a verdict on a text, and says nothing of what the text is about.
VERDICT = re.compile(r"(not? |non-?|ir)?(relevant|included?|excluded?)|yes|no|true|false", re.IGNORECASE)

Wordings = dict[int, str]  # by class ID


@lru_cache(4096)  # every step asks for every class
def wording(name: str, description: str = "") -> str | None:
    """What is embedded for a class. None for a name such as `c1` or `relevant` without a description."""
    spaced = re.sub(r"[_\s]+|(?<=[a-z])(?=[A-Z][a-z])", " ", name).strip()
    words = re.findall(r"[^\W\d]+|\d+", spaced.lower())
    telling = [word for word in words if not word.isdecimal() and (len(word) > 1 or not word.isascii())]
    numbered = len(words) > len(telling) and FILLERS.issuperset(telling)
    parts = [spaced] if telling and not numbered and not VERDICT.fullmatch(spaced) else []
    return ": ".join([*parts, *description.strip().splitlines()[:20]])[:LONGEST] or None


def teaching(state: State) -> dict[int, Wordings]:
    """For each class, the wordings that teach it: its own, and those of the classes merged into it.

    Every row goes to one of the names, so they are used only while they seem to cover all the classes.
    That is so if they were given in advance, or if they are few and new ones have stopped turning up.
    A tag takes no row from another, so its name always teaches.
    """
    if "text" not in state.prepared.rows.manifest.roles:
        return {}
    if not (state.multilabel or STRATEGIES[state.session.strategy].follows_model):
        return {}
    classes = sorted(state.classes.values(), key=lambda known: known.id)
    counts = Counter(state.answers.values())
    parts = {known.id: [known] for known in classes}
    for merged in sorted(state.merged.values(), key=lambda known: known.id):
        into = state.class_now(merged.id)
        if merged.description or not _misspells(merged.name, into.name):
            parts[into.id].append(merged)
    in_advance = sum(any(part.declared for part in own) or at not in counts for at, own in parts.items())
    if in_advance < max(2, len(classes) / 2) and not state.multilabel:
        single = sum(count == 1 for count in counts.values())
        answers = len(state.answers)
        if answers < FEWEST_ANSWERS or single > MOST_SINGLE * answers or len(classes) > MOST_TYPED:
            return {}
    worded = {
        class_id: texts
        for class_id, own in parts.items()
        if (texts := {part.id: text for part in own if (text := wording(part.name, part.description))})
    }
    return worded if len(worded) > 1 or state.multilabel else {}


@lru_cache(4096)
def _misspells(name: str, other: str) -> bool:
    """A typing error that a merge has mended must not go on claiming rows."""
    return SequenceMatcher(None, name.casefold(), other.casefold()).ratio() >= MISSPELT


class ClassEmbeddings:
    """One labelling session's vectors. Its caller holds no transaction, since new ones are stored."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._known: dict[str, Floats] = {}

    def of(self, state: State, wordings: Wordings) -> dict[int, Floats]:
        """Without the text model, a name that has no stored vector is left out."""
        from app.features.texts.queries import embed_query

        rows, vectors, known, new = state.prepared.rows, {}, {}, []
        features, classes = state.prepared.features_key, state.classes | state.merged
        for class_id, text in wordings.items():
            key = hashlib.sha256(f"{features} {text}".encode(errors="replace")).hexdigest()[:16]
            vector = _decoded(classes[class_id].meaning, key, rows.features.shape[1])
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

    def by_class(self, state: State, taught: dict[int, Wordings]) -> dict[int, Floats]:
        """For each class of `teaching`, its vectors as (names, features)."""
        vectors = self.of(state, {part: text for own in taught.values() for part, text in own.items()})
        found = {at: [vectors[part] for part in own if part in vectors] for at, own in taught.items()}
        return {class_id: np.array(own) for class_id, own in found.items() if own}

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
