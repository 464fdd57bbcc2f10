"""What the answer log adds up to."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from app.db.models import Kind


class Entry(NamedTuple):
    """A line of the log; see `LogEntry`."""

    id: int
    action_id: int
    row: int
    kind: str
    class_id: int | None
    retracts_id: int | None
    by_undo: bool
    annotator: str
    created_at: datetime


@dataclass(frozen=True)
class Ledger:
    """The log up to some version. It never changes, so threads can share it."""

    entries: dict[int, Entry]  # by ID, oldest first

    def extended(self, entries: Iterable[Entry]) -> "Ledger":
        return Ledger({**self.entries, **{entry.id: entry for entry in entries}})

    @cached_property
    def live(self) -> list[Entry]:
        """The lines that no live retraction takes back, oldest first."""
        retracted, live = set(), []
        for entry in reversed(self.entries.values()):
            if entry.id not in retracted:
                live.append(entry)
                retracted.add(entry.retracts_id)
        return live[::-1]

    @cached_property
    def answers(self) -> dict[int, Entry]:
        """Each answered row's latest live answer, oldest first."""
        answers: dict[int, Entry] = {}
        for entry in self.live:
            if entry.class_id is not None:
                answers.pop(entry.row, None)
                answers[entry.row] = entry
        return answers

    @cached_property
    def skips(self) -> dict[int, Entry]:
        """The skipped rows that have no answer, oldest first."""
        return {e.row: e for e in self.live if e.kind == Kind.SKIP and e.row not in self.answers}

    def settled(self, row: int) -> bool:
        return row in self.answers or row in self.skips

    def last_action(self, annotator: str) -> list[Entry]:
        """The lines that this annotator's next undo takes back."""
        own = [entry for entry in self.live if entry.annotator == annotator and not entry.by_undo]
        return [entry for entry in own if entry.action_id == own[-1].action_id]
