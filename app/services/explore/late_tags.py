"""The answers that were given before a tag was added, and probably have it."""

import numpy as np

from app.errors import Invalid
from app.session.open_session import OpenSession
from app.session.state import State
from app.store.db.models import LabelClass
from land_core import TagLearner
from land_core.numerics.arrays import Ints

FEWEST_EARLIER = 5  # answers, for the Label page to offer a look at them
OFFERED_FOR = 20  # the steps after a tag is added, during which it does so


def answered_before(state: State, tag: LabelClass) -> list[int]:
    """The rows that lack the tag, and whose answer is older than it."""
    if not tag.since:
        return []
    return [
        row
        for row, entry in state.ledger.answers.items()
        if entry.action_id <= tag.since and tag.id not in state.classes.tags_of(state.answers[row])
    ]


def missed_rows(opened: OpenSession, state: State, class_id: int) -> Ints:
    """Those of them that probably have it, the likeliest first."""
    if not state.multilabel:
        raise Invalid(
            "Only a tag can be missing from earlier answers, and in this session a row has one class."
        )
    tag, learner = state.class_now(class_id), opened.learners.copy(state)
    assert isinstance(learner, TagLearner)
    return np.array([row for row, _ in learner.missed(tag.id, answered_before(state, tag))], np.intp)


def recent_tag(state: State) -> LabelClass | None:
    """The latest tag, if it has just been added and enough answers are older."""
    latest = max(state.classes.values(), key=lambda tag: tag.id, default=None)
    if latest is None or not latest.since or state.session.version > latest.since + OFFERED_FOR:
        return None
    return latest if len(answered_before(state, latest)) >= FEWEST_EARLIER else None
