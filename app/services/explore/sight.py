"""What one annotator may see of a session. Every list, total and colour of Explore is made from this."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.services.labelling.sessions import Sessions
from app.session.labels import Labels
from app.session.state import State
from app.store.rows import Rows
from land_core.numerics.arrays import Flags


@dataclass(frozen=True)
class Sight:
    labels: Labels  # a hidden label is absent, so that no filter finds its row by it
    rows: Rows
    second: frozenset[int]  # the rows that await this annotator's second answer
    withheld: Flags  # the rows that an open audit is waiting for
    guesses: bool  # whether the rows without an answer show their labels
    note: str  # why labels are hidden

    @property
    def state(self) -> State:
        return self.labels.state

    def rows_for(self, row: int) -> Rows:
        """A second answer is as blind as an audit's."""
        return self.state.blind_rows if row in self.second else self.rows

    def hides(self, entry_id: int) -> bool:
        """Whether a line of the history must not show its class. A screenful's rows all have the same one."""
        entry = self.state.ledger.entries[entry_id]
        return (
            bool(self.withheld[entry.row]) or entry.row in self.second or entry.group in self._second_groups
        )

    @cached_property
    def _second_groups(self) -> set[Hashable]:
        given = self.state.ledger.given  # in a blind session, the first person may have skipped
        return {last.group for row in self.second if (last := given.get(row))}


def visible_rows(state: State) -> Rows:
    """During an audit no row shows the labels that came with it, as its neighbours would give them away."""
    return state.blind_rows if state.audit else state.rows


def sight_of(
    sessions: Sessions, session_id: str, annotator: str, *, guesses: bool = True, like: int | None = None
) -> Sight:
    """`like` is a row whose neighbours will be listed. Without `guesses`, only answers are shown."""
    labels = sessions.labels(session_id)
    state, prediction = labels.state, labels.prediction
    second = frozenset(state.second_questions(annotator))
    withheld = np.zeros(len(prediction.codes), bool)
    withheld[state.audit.pending if state.audit else []] = True
    around_hidden = like in second or (like is not None and state.awaits_audit(like))
    if around_hidden:
        note = f"Labels are hidden, as they would sway your answer on row {like}."
    elif state.audit:
        note = "Guesses are hidden during the audit."
    elif state.sought:
        note = "Guesses are hidden while you find one class."
    else:
        note = "" if guesses else "Guesses are hidden."
    hidden = withheld | around_hidden | (~prediction.answered if note else False)
    hidden[list(second)] = True
    if hidden.any():
        codes, confidence = prediction.codes.copy(), prediction.confidence.copy()
        codes[hidden], confidence[hidden] = -1, np.nan
        labels = Labels(state, replace(prediction, codes=codes, confidence=confidence))
    return Sight(labels, visible_rows(state), second, withheld, not note, note)
