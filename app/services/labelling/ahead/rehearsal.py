"""While one person thinks, the next question is worked out for each answer that they are likely to give."""

import time
from collections.abc import Hashable, Iterator

from app.session.open_session import OpenSession
from app.session.state import State

MOST_CLASSES = 10
MOST_SECONDS = 1.0  # after thousands of answers, a single checkpoint takes this long
SKIP, NEW_CLASS = None, "new"  # the engine treats all classes that have no answer yet alike


def rehearse(opened: OpenSession, state: State, row: int, held: list[int]) -> Iterator[bool]:
    """One answer a step, until the real one comes. It changes no result, only how soon that is known."""
    likely = [label for label, _ in opened.learners.copy(state).likeliest(row, MOST_CLASSES)]
    # A skip comes first: going back from an answer to none costs more than changing the answer.
    labels: list[Hashable | None] = [SKIP, *likely[:2], NEW_CLASS, *likely[2:]]
    until = time.monotonic() + MOST_SECONDS
    for label in labels:
        if opened.has_moved_on(state) or time.monotonic() > until:
            return
        opened.learners.rehearse(state, held, row, label)
        yield True
