"""A labelling session as of one version. A state never changes, so threads can share it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from app.errors import Conflict, NotFound
from app.session.audit import Attempt, AuditProgress
from app.session.blind import BlindRows, without_reference
from app.session.class_names import MAX_CLASSES
from app.session.ledger import Entry, Ledger
from app.session.machines import Machine
from app.session.prepared import Prepared
from app.session.suggested import Suggested
from app.session.tags import MAX_TAGS, Classes
from app.store.db.models import AuditRecord, Dataset, LabelClass, LabellingSession
from app.store.rows import Rows

_GOLDEN_STEP = 0x9E3779B97F4A7C15  # 2⁶⁴/φ, whose multiples spread evenly


def in_overlap(row: int, share: float) -> bool:
    """Whether the row is among that share which two people answer.

    The row's number alone decides, so every process agrees, and a larger share keeps a smaller one's rows.
    """
    return (row + 1) * _GOLDEN_STEP % 2**64 < share * 2**64


def successors(classes: Mapping[int, LabelClass]) -> dict[int, int | None]:
    """For each merged or deleted class, the live class at the end of its merges, if there is one."""
    found: dict[int, int | None] = {}
    for start in classes.values():
        end = start
        while end.merged_into is not None:
            end = classes[end.merged_into]
        if end is not start or end.deleted:
            found[start.id] = None if end.deleted else end.id
    return found


class Note(NamedTuple):
    annotator: str
    text: str = ""
    maybe: bool = False


@dataclass(frozen=True, eq=False)
class State:
    session: LabellingSession
    dataset: Dataset
    prepared: Prepared
    classes: Classes
    ledger: Ledger
    last_audit: AuditRecord | None
    merged: dict[int, LabelClass]  # by ID, those that now read as a live class
    attempts: tuple[Attempt, ...] = ()  # the proving audits, oldest first
    since_proving: tuple[AuditRecord, ...] = ()  # all audits from the first of those on
    suggested: Suggested = field(default_factory=Suggested)
    notes: Mapping[int, list[Note]] = field(default_factory=dict)  # by row

    def seen_by(self, screener: str | None) -> "State":
        """With only that person's own lines and notes, as a blind session shows it. None sees everything."""
        if screener is None:
            return self
        lines = {key: entry for key, entry in self.ledger.entries.items() if entry.annotator == screener}
        # Someone else may have taken one of them back.
        for key, entry in self.ledger.entries.items():
            if entry.retracts_id in lines:
                lines[key] = entry
        notes = {row: [own] for row, all_ in self.notes.items() for own in all_ if own.annotator == screener}
        ledger = Ledger(dict(sorted(lines.items())), self.ledger.successors)
        return replace(self, ledger=ledger, notes=notes, suggested=Suggested(), last_audit=None, attempts=())

    def note_of(self, row: int, annotator: str) -> Note:
        return next(
            (note for note in self.notes.get(row, ()) if note.annotator == annotator), Note(annotator)
        )

    @cached_property
    def reasons(self) -> dict[int, str]:
        """By row, why it is excluded: the reason of the answer that counts, or else of one that agrees."""
        ledger, found = self.ledger, {}
        for row in {entry.row for entry in ledger.unpainted if entry.reason} & ledger.answers.keys():
            counts = ledger.answers[row]
            agreeing = (e for e in ledger.opinions.get(row, {}).values() if e.class_id == counts.class_id)
            reason = next((entry.reason for entry in (counts, *agreeing) if entry.reason), None)
            if reason and not self.includes(row):
                found[row] = reason
        return found

    def includes(self, row: int) -> bool:
        """Whether the row's answer is the class sought."""
        return self.sought is not None and self.answers.get(row) == self.sought.id

    def answered_copies(self, row: int) -> list[int]:
        """The answered rows of that row's paper. The first stands for it, and is included if any is."""
        answered = (copy for copy in self.prepared.copies(row) if copy in self.answers)
        return sorted(answered, key=lambda copy: not self.includes(copy))

    @cached_property
    def duplicates(self) -> list[int]:
        """The rows that count for nothing, since another stands for their paper: an answered one, if any."""
        papers = (
            (rows, (self.answered_copies(kept) or rows)[0]) for kept, rows in self.prepared.papers.items()
        )
        return [row for rows, standing in papers for row in rows if row != standing]

    @cached_property
    def disputes(self) -> dict[int, list[int]]:
        """The open conflicts, each as its `answered_copies` by the first of them.

        People differ on a row, or a paper is included as one reference and excluded as another.
        """
        papers = map(self.answered_copies, sorted(self.prepared.duplicates.keys() & self.answers.keys()))
        split = (rows for rows in papers if len(set(map(self.includes, rows))) > 1)
        return {rows[0]: rows for rows in chain(map(self.answered_copies, self.ledger.disputed), split)}

    @cached_property
    def settled(self) -> list[int]:
        """One row for each paper that a ruling has settled, oldest first."""
        rows = dict.fromkeys(self.answered_copies(row)[0] for row in self.ledger.rulings)
        return [row for row in rows if row not in self.disputes]

    @cached_property
    def rows(self) -> Rows:
        """The rows as this session's pages show them. Exports read `prepared.rows`, which hides nothing."""
        return without_reference(self.prepared.rows, self.session.reference_from)

    @cached_property
    def blind_rows(self) -> Rows:
        """The rows as an audit shows them."""
        return BlindRows(self.rows, *self.suggested.columns)

    def class_now(self, class_id: int) -> LabelClass:
        """That class, or the one it has been merged into."""
        found = self.classes.get(self.ledger.resolved(class_id))
        if found is None:
            raise NotFound("This labelling session has no such class. It may have been deleted.")
        return found

    def live_class(self, class_id: int) -> LabelClass:
        found = self.class_now(class_id)
        if found.members is not None or class_id in self.classes.stored:
            raise NotFound("That is a set of tags, and not a class.")
        if found.id != class_id:
            raise Conflict(f"“{self.merged[class_id].name}” has been merged into “{found.name}”.")
        return found

    @property
    def multilabel(self) -> bool:
        """Whether a row takes any number of classes, which are then called tags."""
        return self.session.multilabel

    @property
    def class_limit(self) -> tuple[int, str]:
        """The most classes that it can have, and what a refusal calls them."""
        return (MAX_TAGS, "tags") if self.multilabel else (MAX_CLASSES, "classes")

    def require_one_label(self, wanted: str) -> None:
        """`wanted` is the subject of the refusal, such as "A class map"."""
        if self.multilabel:
            raise Conflict(f"{wanted} needs one label a row, and in this session a row takes several tags.")

    def require_not_blind(self, wanted: str) -> None:
        if self.session.blind:
            raise Conflict(f"{wanted} is not possible while the session is blind.")

    @cached_property
    def audit(self) -> AuditProgress | None:
        """The open audit."""
        last = self.last_audit
        if last is None or last.ended_by is not None:
            return None
        return AuditProgress(last, self.ledger)

    def awaits_audit(self, row: int) -> bool:
        """Whether an open audit is waiting for this row, so that its label must not be shown."""
        return self.audit is not None and row in self.audit.pending

    @property
    def sought(self) -> LabelClass | None:
        """The class whose members are to be found, or None if the aim is to label every row."""
        find_id = self.session.find_id
        return None if find_id is None else self.classes.get(self.ledger.resolved(find_id))

    def awaits_second(self, row: int, annotator: str | None = None) -> bool:
        """Whether the row needs a second answer, and if one is named, could get it from `annotator`."""
        ledger = self.ledger
        if (
            not in_overlap(row, self.session.overlap)
            or row in ledger.rulings
            or isinstance(annotator, Machine)
        ):
            return False
        readers = self.readers(row)
        if self.session.blind and row in ledger.skips:  # one screener's skip does not speak for the other
            is_open = annotator is not None and not readers
        else:
            is_open = row in ledger.opinions and (self.session.blind or ledger.given[row].way.second)
            is_open = is_open and len(readers) == 1
        return is_open and annotator not in readers and (row, annotator) not in ledger.own_skips

    def readers(self, row: int) -> set[str]:
        """The people who have answered the row, or another reference of its paper."""
        return {name for copy in self.prepared.copies(row) for name in self.ledger.opinions.get(copy, ())}

    def second_questions(self, annotator: str | None = None) -> Iterator[int]:
        """The rows that await a second answer, oldest first."""
        rows = chain(self.ledger.opinions, self.ledger.skips) if self.session.overlap else ()
        return (row for row in rows if self.awaits_second(row, annotator))

    def may_look_again(self, row: int, annotator: str) -> bool:
        """Whether the row's answer is this person's, and has had no second look from anyone.

        An audit's answers are left alone: a second look at only the surprising ones would bias its score.
        """
        entry = self.ledger.answers.get(row)
        if entry is None or entry.annotator != annotator or not entry.way.second or self.audit or self.sought:
            return False
        return row not in self.ledger.answered_again and not self.awaits_second(row)

    @property
    def answers(self) -> dict[int, int]:
        """Row to class ID, oldest answer first."""
        return self.ledger.class_ids

    @cached_property
    def training_labels(self) -> dict[int, int]:
        """The answers that train the model: of painted pixels, only a few from each stroke."""
        ledger = self.ledger
        if not ledger.painted:
            return self.answers
        width = (self.prepared.rows.manifest.scene_shape or (1, 1))[1]
        sampled = [ledger.entries[line] for stroke in ledger.strokes for line in stroke.teachers(width)]
        return self._standing(sorted(ledger.unpainted + sampled))

    @cached_property
    def stability_labels(self) -> dict[int, int]:
        """The answers by which to judge whether the labels still change."""
        return self._standing(e for e in self.ledger.unpainted if e.way.stability)

    def _standing(self, entries: Iterable[Entry]) -> dict[int, int]:
        counts = self.ledger.answers.get
        return {e.row: e.class_id for e in entries if e.class_id is not None and counts(e.row) is e}

    @cached_property
    def budget_used(self) -> int:
        """A row counts once, however many people answer it."""
        latest = self.ledger.given.get
        return sum(entry.way.budget and latest(entry.row) is entry for entry in self.ledger.unpainted)

    @property
    def budget_spent(self) -> bool:
        return self.session.budget is not None and self.budget_used >= self.session.budget
