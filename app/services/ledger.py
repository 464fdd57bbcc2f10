"""What the answer log adds up to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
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
    via: str | None = None


def _latest(entries: Iterable[Entry]) -> dict[int, Entry]:
    """Each row's last entry, in the order of those."""
    latest: dict[int, Entry] = {}
    for entry in entries:
        latest.pop(entry.row, None)
        latest[entry.row] = entry
    return latest


@dataclass(frozen=True)
class Ledger:
    """The log up to some version. It never changes, so threads can share it."""

    entries: dict[int, Entry]  # by ID, oldest first
    # What each class that is gone now reads as: the live class it was merged into, or None if deleted.
    successors: Mapping[int, int | None] = field(default_factory=dict)

    def extended(self, entries: Iterable[Entry]) -> "Ledger":
        """With more lines as they were logged. The ledger's own name only live classes."""
        return Ledger({**self.entries, **{e.id: self._resolved(e) for e in entries}}, self.successors)

    def _resolved(self, entry: Entry) -> Entry:
        if entry.class_id is None or entry.class_id not in self.successors:
            return entry
        return entry._replace(class_id=self.successors[entry.class_id])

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
    def given(self) -> dict[int, Entry]:
        """Each row's latest live answer, rulings aside."""
        return _latest(e for e in self.live if e.class_id is not None and e.kind != Kind.RULING)

    @cached_property
    def rulings(self) -> dict[int, Entry]:
        return _latest(e for e in self.live if e.kind == Kind.RULING and e.class_id is not None)

    @cached_property
    def answers(self) -> dict[int, Entry]:
        """The answer that counts on each row, oldest first: its ruling, or else its latest."""
        if not self.rulings:
            return self.given
        return _latest(e for e in self.live if e.class_id is not None and self.rulings.get(e.row, e) is e)

    @cached_property
    def opinions(self) -> dict[int, dict[str, Entry]]:
        """By row, each person's latest live answer. Rulings and imported labels are nobody's opinion."""
        opinions: dict[int, dict[str, Entry]] = {}
        for entry in self.live:
            if entry.class_id is not None and entry.kind in (Kind.ANSWER, Kind.AUDIT):
                opinions.setdefault(entry.row, {})[entry.annotator] = entry
        return opinions

    @cached_property
    def own_skips(self) -> set[tuple[int, str]]:
        """Row and annotator of each live skip, even where someone else has answered."""
        return {(entry.row, entry.annotator) for entry in self.live if entry.kind == Kind.SKIP}

    @cached_property
    def skips(self) -> dict[int, Entry]:
        """The skipped rows that have no answer, oldest first."""
        return {e.row: e for e in self.live if e.kind == Kind.SKIP and e.row not in self.answers}

    @cached_property
    def reaffirmed(self) -> set[int]:
        """The rows whose answer repeats the one before it: someone looked again and agreed."""
        earlier = {
            e.row: e.class_id for e in self.live if e.class_id is not None and e is not self.answers[e.row]
        }
        return {row for row, class_id in earlier.items() if class_id == self.answers[row].class_id}

    def settled(self, row: int) -> bool:
        return row in self.answers or row in self.skips

    def last_action(self, annotator: str) -> list[Entry]:
        """The lines that this annotator's next undo takes back."""
        own = [entry for entry in self.live if entry.annotator == annotator and not entry.by_undo]
        return [entry for entry in own if entry.action_id == own[-1].action_id]
