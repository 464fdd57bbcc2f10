"""What the answer log adds up to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

from app.db.models import Kind, Via
from app.services.strokes import Stroke

Value = TypeVar("Value")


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


def _followed_by(earlier: dict[int, Value], later: Mapping[int, Value]) -> dict[int, Value]:
    if not later:
        return earlier
    joined = earlier.copy()
    for row in later.keys() & earlier.keys():
        del joined[row]
    joined.update(later)
    return joined


@dataclass(frozen=True)
class Ledger:
    """The log up to some version. It never changes, so threads can share it."""

    entries: dict[int, Entry]  # by ID, oldest first
    # What each class that is gone now reads as: the live class it was merged into, or None if deleted.
    successors: Mapping[int, int | None] = field(default_factory=dict)

    def extended(self, entries: Iterable[Entry]) -> "Ledger":
        """With more lines as they were logged. The ledger's own name only live classes."""
        added = Ledger({e.id: self._resolved(e) for e in entries}, self.successors)
        if not added.entries:
            return self
        ledger = Ledger(self.entries | added.entries, self.successors)
        vars(ledger).update(self._carried_over(added))
        return ledger

    def _carried_over(self, added: "Ledger") -> dict[str, Any]:
        """The cached properties that follow from the new lines, so that no step reads all the paint."""
        carried: dict[str, Any] = {"strokes": self.strokes + added.strokes}
        if any(e.retracts_id is not None or e.kind == Kind.RULING for e in added.entries.values()):
            return carried
        counting = {row: entry for row, entry in added.given.items() if row not in self.rulings}
        given = _followed_by(self.given, added.given)
        if not added.strokes and self.painted.keys().isdisjoint(counting.keys()):
            carried["painted"] = self.painted
        return carried | {
            "live": self.live + added.live,
            "unpainted": self.unpainted + added.unpainted,
            "given": given,
            "rulings": self.rulings,
            "answers": _followed_by(self.answers, counting) if self.rulings else given,
            "class_ids": _followed_by(self.class_ids, {row: added.class_ids[row] for row in counting}),
        }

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
    def unpainted(self) -> list[Entry]:
        """The live lines, less painted pixels and retractions, of which there can be very many."""
        return [entry for entry in self.live if entry.via != Via.PAINT and entry.retracts_id is None]

    @cached_property
    def strokes(self) -> list[Stroke]:
        painted = (entry for entry in self.entries.values() if entry.via == Via.PAINT)
        actions = (list(lines) for _, lines in groupby(painted, lambda entry: entry.action_id))
        return [Stroke([e.id for e in lines], [e.row for e in lines]) for lines in actions]

    @cached_property
    def painted(self) -> dict[int, int]:
        """Row to class ID, where the answer that counts is paint."""
        answers = self.answers.items() if self.strokes else ()
        return {row: e.class_id for row, e in answers if e.via == Via.PAINT and e.class_id is not None}

    @cached_property
    def given(self) -> dict[int, Entry]:
        """Each row's latest live answer, rulings aside."""
        return _latest(e for e in self.live if e.class_id is not None and e.kind != Kind.RULING)

    @cached_property
    def rulings(self) -> dict[int, Entry]:
        return _latest(e for e in self.unpainted if e.kind == Kind.RULING and e.class_id is not None)

    @cached_property
    def answers(self) -> dict[int, Entry]:
        """The answer that counts on each row, oldest first: its ruling, or else its latest."""
        if not self.rulings:
            return self.given
        return _latest(e for e in self.live if e.class_id is not None and self.rulings.get(e.row, e) is e)

    @cached_property
    def class_ids(self) -> dict[int, int]:
        """The class of each of `answers`."""
        return {row: entry.class_id for row, entry in self.answers.items() if entry.class_id is not None}

    @cached_property
    def opinions(self) -> dict[int, dict[str, Entry]]:
        """By row, each person's latest live answer. Rulings, paint and imports are nobody's opinion."""
        opinions: dict[int, dict[str, Entry]] = {}
        for entry in self.unpainted:
            if entry.class_id is not None and entry.kind in (Kind.ANSWER, Kind.AUDIT):
                opinions.setdefault(entry.row, {})[entry.annotator] = entry
        return opinions

    @cached_property
    def own_skips(self) -> set[tuple[int, str]]:
        """Row and annotator of each live skip, even where someone else has answered."""
        return {(entry.row, entry.annotator) for entry in self.unpainted if entry.kind == Kind.SKIP}

    @cached_property
    def skips(self) -> dict[int, Entry]:
        """The skipped rows that have no answer, oldest first."""
        return {e.row: e for e in self.unpainted if e.kind == Kind.SKIP and e.row not in self.answers}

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
        own: list[Entry] = []
        for entry in reversed(self.live):
            if own and entry.action_id != own[0].action_id:
                break
            if entry.annotator == annotator and not entry.by_undo:
                own.append(entry)
        return own[::-1]
