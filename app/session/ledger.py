"""What the answer log adds up to: each row's answer, skip or junk mark, and who disagrees."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

import numpy as np

from app.session.ways import BY_REFERENCE, PAINT, Way, way_of
from app.store.db.models import Kind, Via
from land_core.labelling.painting import teachers

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Stroke:
    """The painted lines of one action and class, whether or not they still stand."""

    ids: Sequence[int]
    rows: Sequence[int]
    _teachers: list[int] = field(default_factory=list)

    def teachers(self, width: int) -> list[int]:
        """The IDs of the few lines that train the model. They are chosen once, whatever is painted later."""
        if not self._teachers:
            self._teachers[:] = [self.ids[at] for at in teachers(np.array(self.rows), width)]
        return self._teachers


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
    reason: str | None = None

    @property
    def way(self) -> Way:
        return way_of(self.kind, self.via)

    @property
    def by_machine(self) -> bool:
        return self.way.source == "machine"

    @property
    def group(self) -> Hashable:
        """Equal for lines that were given together in bulk."""
        return (self.action_id, self.class_id) if self.way.bulk else self.id


def _latest(entries: Iterable[Entry]) -> dict[int, Entry]:
    """Each row's last entry, in the order of those."""
    latest: dict[int, Entry] = {}
    for entry in entries:
        latest.pop(entry.row, None)
        latest[entry.row] = entry
    return latest


def _brings_back(entry: Entry) -> bool:
    """Whether a person has given this very row a class, which says that it is no junk."""
    return entry.class_id is not None and not (entry.by_machine or entry.way.bulk)


def _followed_by(earlier: dict[int, Value], later: Mapping[int, Value]) -> dict[int, Value]:
    """Both joined, with the later keys at the end even where they replace an earlier one."""
    if not later:
        return earlier
    joined = earlier.copy()
    for row in later.keys() & earlier.keys():
        del joined[row]
    joined.update(later)
    return joined


@dataclass(frozen=True)
class Ledger:
    """The log up to some version. It never changes, so threads can share it.

    Each property narrows the one before: `entries` has every line, `live` those that were not taken back,
    `given` each row's latest answer, and `answers` the one that counts, which may be a ruling.
    """

    entries: dict[int, Entry]  # by ID, oldest first
    # What each class that is gone now reads as: the live class it was merged into, or None if deleted.
    successors: Mapping[int, int | None] = field(default_factory=dict)
    favoured: int | None = None  # the class that a disputed row keeps, if anyone gave it, until it is settled

    def extended(self, entries: Iterable[Entry]) -> "Ledger":
        """A ledger with these further lines. Their merged classes are replaced by the live ones."""
        added = Ledger({e.id: self._with_live_class(e) for e in entries}, self.successors)
        if not added.entries:
            return self
        ledger = replace(self, entries=self.entries | added.entries)
        vars(ledger).update(self._carried_over(added))
        return ledger

    def _carried_over(self, added: "Ledger") -> dict[str, Any]:
        """Update the cached properties from the new lines alone, since a log can have very many."""
        carried: dict[str, Any] = {"strokes": self.strokes + added.strokes}
        if self.favoured is not None or any(map(self._needs_rebuild, added.entries.values())):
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
            "aside": self.aside,
            "outside": self.outside,
            "by_machine": self.by_machine.difference(counting) | added.by_machine,
            "answers": _followed_by(self.answers, counting) if self.rulings else given,
            "class_ids": _followed_by(self.class_ids, {row: added.class_ids[row] for row in counting}),
        }

    def _needs_rebuild(self, entry: Entry) -> bool:
        """Whether a new line changes what earlier lines count for, so that the cached properties are void."""
        if entry.retracts_id is not None or entry.kind in (Kind.RULING, Kind.ASIDE):
            return True
        return entry.row in self.aside or (entry.by_machine and self.vouched(entry.row))

    def _with_live_class(self, entry: Entry) -> Entry:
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
        """The live lines, less paint, junk marks and retractions, of which there can be very many."""
        return [e for e in self.live if e.via not in PAINT and e.retracts_id is None and e.kind != Kind.ASIDE]

    @cached_property
    def aside(self) -> dict[int, Entry]:
        """The rows set aside as junk, oldest first. They are in none of `answers`, `opinions` and `skips`."""
        aside: dict[int, Entry] = {}
        for entry in self.live:
            if entry.kind == Kind.ASIDE:
                aside[entry.row] = entry
            elif entry.row in aside and _brings_back(entry):
                del aside[entry.row]
        return aside

    @cached_property
    def outside(self) -> dict[int, Entry]:
        """Those of `aside` that lie outside a scene's study area."""
        return {row: entry for row, entry in self.aside.items() if entry.via == Via.MASK}

    def masked_since(self, version: int | None) -> bool:
        """Whether the study area has lost pixels since that version of the session."""
        return any(entry.action_id > (version or 0) for entry in self.outside.values())

    @cached_property
    def _valid_answers(self) -> list[Entry]:
        """The live answers, less those on junk, and less a machine's where a person has given one."""
        answers = [e for e in self.live if e.class_id is not None and e.row not in self.aside]
        if not any(e.by_machine for e in self.unpainted):
            return answers
        personal = {e.row for e in answers if not e.by_machine}
        return [e for e in answers if not e.by_machine or e.row not in personal]

    @cached_property
    def by_machine(self) -> set[int]:
        """The rows that only machines have answered."""
        return {row for row, entry in self.answers.items() if entry.by_machine}

    @cached_property
    def imported(self) -> set[int]:
        """The rows whose answer came from a file or a filter, so that nobody here has read them."""
        return {row for row, entry in self.answers.items() if entry.way.source == "file"}

    @cached_property
    def by_reference(self) -> set[int]:
        """The rows whose answer was read from the session's reference."""
        return {row for row, entry in self.answers.items() if entry.via in BY_REFERENCE}

    @cached_property
    def unsure(self) -> set[int]:
        """The answered rows that no claim takes as true: a machine's, a file's and disputed ones."""
        return {*self.by_machine, *self.imported, *self.disputed}

    @cached_property
    def by_filter(self) -> set[int]:
        """Those of `imported` that were labelled with all the rows that passed a filter."""
        return {row for row in self.imported if self.answers[row].via == Via.SELECTION}

    @cached_property
    def strokes(self) -> list[Stroke]:
        painted = (entry for entry in self.entries.values() if entry.via in PAINT)
        actions = (
            list(lines) for _, lines in groupby(painted, lambda entry: (entry.action_id, entry.class_id))
        )
        return [Stroke([e.id for e in lines], [e.row for e in lines]) for lines in actions]

    @cached_property
    def painted(self) -> dict[int, int]:
        """Row to class ID, where the answer that counts is paint."""
        answers = self.answers.items() if self.strokes else ()
        return {row: e.class_id for row, e in answers if e.via in PAINT and e.class_id is not None}

    @cached_property
    def given(self) -> dict[int, Entry]:
        """Each row's latest live answer but for rulings. A person's outranks a machine's."""
        return _latest(e for e in self._valid_answers if e.kind != Kind.RULING)

    @cached_property
    def rulings(self) -> dict[int, Entry]:
        rulings = (e for e in self.unpainted if e.kind == Kind.RULING and e.class_id is not None)
        return _latest(e for e in rulings if e.row not in self.aside)

    @cached_property
    def answers(self) -> dict[int, Entry]:
        """The answer that counts on each row, oldest first: its ruling, a favoured one, or its latest."""
        decided = self.rulings
        if self.favoured is not None:
            in_dispute = (e for row in self.disputed for e in self.opinions[row].values())
            decided = decided | {e.row: e for e in in_dispute if e.class_id == self.favoured}
        if not decided:
            return self.given
        return _latest(e for e in self._valid_answers if decided.get(e.row, e) is e)

    @cached_property
    def class_ids(self) -> dict[int, int]:
        """The class of each of `answers`."""
        return {row: entry.class_id for row, entry in self.answers.items() if entry.class_id is not None}

    @cached_property
    def opinions(self) -> dict[int, dict[str, Entry]]:
        """By row, each person's latest live answer. Rulings, paint, imports and machines give none."""
        opinions: dict[int, dict[str, Entry]] = {}
        for entry in self.unpainted:
            if entry.way.opinion and entry.class_id is not None and entry.row not in self.aside:
                opinions.setdefault(entry.row, {})[entry.annotator] = entry
        return opinions

    @cached_property
    def screeners(self) -> set[str]:
        """Those who were first or second to answer some row, unlike someone who only adds a third opinion."""
        return {name for given in self.opinions.values() for name in list(given)[:2]}

    @cached_property
    def conflicts(self) -> list[int]:
        """The rows on which people's own answers differ, oldest first, with or without a ruling."""
        return [row for row, given in self.opinions.items() if len({e.class_id for e in given.values()}) > 1]

    @cached_property
    def disputed(self) -> list[int]:
        """The conflicts that no ruling has settled. Their label is not certain."""
        return [row for row in self.conflicts if row not in self.rulings]

    @cached_property
    def own_skips(self) -> set[tuple[int, str]]:
        """Row and annotator of each live skip, even where someone else has answered."""
        return {(entry.row, entry.annotator) for entry in self.unpainted if entry.kind == Kind.SKIP}

    @cached_property
    def skips(self) -> dict[int, Entry]:
        """The skipped rows that have no answer, oldest first."""
        skips = (e for e in self.unpainted if e.kind == Kind.SKIP)
        return {e.row: e for e in skips if e.row not in self.answers and e.row not in self.aside}

    @cached_property
    def odd(self) -> dict[int, Entry]:
        """The odd ones out of screenfuls that still wait for a person's answer, oldest first."""
        return {e.row: e for e in self.unpainted if e.kind == Kind.ODD and not self.checked(e.row)}

    @cached_property
    def _skipped_by_people(self) -> set[int]:
        return {e.row for e in self.unpainted if e.kind == Kind.SKIP and not e.by_machine}

    @cached_property
    def reaffirmed(self) -> set[int]:
        """The rows whose answer repeats the one before it: someone looked again and agreed."""
        earlier = {e.row: e.class_id for e in self._valid_answers if e is not self.answers[e.row]}
        return {row for row, class_id in earlier.items() if class_id == self.answers[row].class_id}

    @cached_property
    def answered_again(self) -> set[int]:
        """The rows with several answers from people, whether or not those agree."""
        counts = Counter(e.row for e in self.unpainted if e.way.opinion and e.class_id is not None)
        return {row for row, count in counts.items() if count > 1}

    def resolved(self, class_id: int) -> int:
        """The class that this one has been merged into, or else itself."""
        return self.successors.get(class_id) or class_id

    def vouched(self, row: int) -> bool:
        """Whether a person or a file has answered it, which outranks a machine."""
        return row in self.answers and not self.answers[row].by_machine

    def seen(self, row: int) -> bool:
        """Whether its answer was given here, by a person."""
        return row in self.answers and self.answers[row].way.source == "person"

    def checked(self, row: int) -> bool:
        """Whether a person here has answered it, skipped it or set it aside."""
        return self.seen(row) or row in self.aside or row in self._skipped_by_people

    def last_word(self, row: int) -> Entry | None:
        """The line that decides the row: its answer, its junk mark or its skip."""
        return self.answers.get(row) or self.aside.get(row) or self.skips.get(row)

    def handled(self, row: int) -> bool:
        """Whether a person or a file has answered it, or a person has skipped it or set it aside."""
        last = self.last_word(row)
        return last is not None and not last.by_machine

    def last_action(self, annotator: str) -> list[Entry]:
        """The lines that this annotator's next undo takes back."""
        own: list[Entry] = []
        for entry in reversed(self.live):
            if own and entry.action_id != own[0].action_id:
                break
            if entry.annotator == annotator and not entry.by_undo:
                own.append(entry)
        return own[::-1]
