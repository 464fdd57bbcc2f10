"""One action on a labelling session: the only writer of its log, classes and suggestions, once it exists."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

from sqlalchemy import bindparam, delete, insert, update
from sqlalchemy.orm import Session

from app.errors import Forbidden, Invalid, TooLarge
from app.phrases import SEPARATOR, quote
from app.session.audit import AuditProgress, design_of, reopened
from app.session.class_names import (
    class_description,
    class_name,
    digit_position,
    looks,
    name_key,
    trimmed,
    unused_colour,
)
from app.session.ledger import Entry
from app.session.machines import Machine
from app.session.proof import Proof
from app.session.state import Note, State
from app.session.tags import NO_TAGS_COLOUR, Tags, split_names
from app.session.ways import way_of
from app.store.db.audit_columns import Ending
from app.store.db.models import (
    AuditRecord,
    Kind,
    LabelClass,
    LabellingSession,
    LogEntry,
    NoteRecord,
    SuggestionRecord,
    Via,
    now,
)
from app.store.db.suggestion_columns import Batch

# A class's name or its ID. With several labels a row, also a tuple of those, or a text of joined names.
Label = str | int | tuple[str | int, ...]
_ADD_SET = insert(LabelClass).returning(LabelClass.id)
_ADD_LINES = insert(LogEntry)
_UPDATE_SESSION = update(LabellingSession).where(LabellingSession.id == bindparam("session_id"))


class Replaced(NamedTuple):
    """What a person had said of a row, until this change said otherwise."""

    row: int
    class_id: int | None  # None if it was set aside
    label: str | None
    annotator: str


class Outcome(NamedTuple):
    action_id: int | None  # None if nothing changed
    replaced: list[Replaced]
    settled: Sequence[int] = ()  # rows whose label stays, because someone else has ruled otherwise
    disputed: Sequence[int] = ()  # rows that were in dispute, and still are


class Change:
    def __init__(self, db: Session, state: State, annotator: str) -> None:
        self.db, self.state, self.annotator = db, state, annotator
        self.by_machine = isinstance(annotator, Machine)
        self._classes = [*state.merged.values(), *state.classes.values()]
        self._named = {name_key(known.name): known for known in self._classes}  # a live class wins its name
        self._reserved: set[int | None] = set()
        self._same_as: dict[int, int] = {}  # the new sets of tags that read as older ones
        self._lines: list[dict[str, Any]] = []
        self._session_changes: dict[str, Any] | None = None

    @property
    def action_id(self) -> int | None:
        return self.state.session.version + 1 if self._lines else None

    @property
    def outcome(self) -> Outcome:
        ledger, replaced = self.state.ledger, []
        for line in () if self.by_machine else self._lines:
            row, class_id = line["row"], line["class_id"] and self.resolved(line["class_id"])
            before = ledger.answers[row] if ledger.vouched(row) else ledger.aside.get(row)
            overruled = row in ledger.rulings and line["kind"] not in (Kind.RULING, Kind.ASIDE)
            if before and before.class_id != class_id and not overruled and not self.state.awaits_audit(row):
                name = None if before.class_id is None else self.state.classes[before.class_id].name
                replaced.append(Replaced(row, before.class_id, name, before.annotator))
        return Outcome(self.action_id, replaced)

    def class_named(self, text: str) -> LabelClass:
        """The class of that name, which is created if it is new.

        It may be a merged one: a late answer then follows the merge, and comes back if that is taken back.
        """
        return self.known_class(text) or self.create_class(class_name(text), declared=False)

    def class_id(self, label: Label) -> int:
        """The ID to log. A merged class keeps its own, so that the merge can be taken back."""
        if isinstance(label, int):
            known = self.state.class_now(label)
            return label if label > 0 else self._set_id(frozenset(known.members or ()))
        names = self.parts_of(label)
        if not self.state.multilabel:
            return self.class_named(str(names[0])).id
        for name in names:
            if isinstance(name, int) and name not in self.state.merged:
                self.state.live_class(name)
        return self._set_id(frozenset(at if isinstance(at, int) else self.class_named(at).id for at in names))

    def parts_of(self, label: Label) -> Sequence[str | int]:
        """The classes that a label names."""
        if not isinstance(label, tuple):
            return split_names(label) if self.state.multilabel and isinstance(label, str) else [label]
        if not self.state.multilabel:
            raise Invalid(
                "In this session a row takes one label. For several, start a session with “multilabel”."
            )
        return label

    def resolved(self, class_id: int) -> int:
        """What an ID from `class_id` reads as."""
        return self._same_as.get(class_id) or self.state.ledger.resolved(class_id)

    def _set_id(self, tags: Tags) -> int:
        if len(tags) == 1:
            return min(tags)
        if tags not in self._sets:
            values = {"name": "set", "position": 0, "colour": NO_TAGS_COLOUR, "members": sorted(tags)}
            added = self.db.connection().execute(_ADD_SET, values | {"session_id": self.state.session.id})
            self._sets[tags] = added.scalar_one()
            classes = self.state.classes
            if self.state.merged and (same := classes.id_of(classes.resolved(tags))) > 0:
                self._same_as[self._sets[tags]] = same
            self.touch()
        return self._sets[tags]

    @cached_property
    def _sets(self) -> dict[Tags, int]:
        return {tags: class_id for class_id, tags in self.state.classes.stored.items()}

    def known_class(self, text: str) -> LabelClass | None:
        """The class of exactly that name, or else of one that looks the same. Old sessions may have both."""
        if found := self._named.get(name_key(text)) or self._named.get(name_key(trimmed(text))):
            return found
        return self._alike.get(looks(class_name(text)))

    @cached_property
    def _alike(self) -> dict[str, LabelClass]:
        return {looks(known.name): known for known in self._classes}

    @cached_property
    def _positions(self) -> set[int]:
        return {known.position for known in self._classes}

    @cached_property
    def _colours(self) -> set[str]:
        return {known.colour for known in self._classes}

    def add_classes(self, listed: Iterable[tuple[str, str]]) -> list[LabelClass]:
        """Create those of the names, each with its description, that no class has yet, even a merged one."""
        checked = []
        for place, (text, about) in enumerate(listed, 1):
            try:
                checked.append((class_name(text), class_description(about)))
            except Invalid as error:
                raise Invalid(f"{error} See class {place:,} of the list.") from None
        self.reserve_keys(name for name, _ in checked)
        created = [self._add_class(name, about) for name, about in checked if not self.known_class(name)]
        self.db.flush()
        return created

    def reserve_keys(self, names: Iterable[str]) -> None:
        """Of classes that are about to be made, one such as “-1” must not take the key of “1”."""
        self._reserved = {digit_position(name) for name in names if name_key(name) not in self._named}

    def create_class(self, name: str, description: str = "", *, declared: bool = True) -> LabelClass:
        created = self._add_class(name, description, declared=declared)
        self.db.flush()
        return created

    def _add_class(self, name: str, description: str, *, declared: bool = True) -> LabelClass:
        """It has no ID until the next flush."""
        self.check_room()
        self.check_name(name)
        position = self.free_position(digit_position(name))
        colour = unused_colour(position, self._colours)
        created = LabelClass(session_id=self.state.session.id, name=name, position=position, colour=colour)
        created.description, created.declared = description, declared
        created.since = self.state.session.version if self.state.multilabel else None
        self.db.add(created)
        self._classes.append(created)
        self._positions.add(position)
        self._colours.add(colour)
        self._named[name_key(name)] = self._alike[looks(name)] = created
        self.touch()
        return created

    def update_class(self, class_id: int, **values: Any) -> None:
        self.db.execute(update(LabelClass).filter_by(id=class_id).values(values))
        self.touch()

    def check_room(self, wanted: int = 1) -> None:
        most, kind = self.state.class_limit
        if len(self._classes) - len(self.state.merged) + wanted > most:
            raise TooLarge(f"A labelling session can have at most {most:,} {kind}.")

    def check_name(self, name: str) -> None:
        if self.state.multilabel and SEPARATOR.strip() in name:
            raise Invalid(f"A tag's name cannot hold a semicolon, as {quote(name)} does: that joins names.")

    def free_position(self, wanted: int | None = None) -> int:
        """A merged class's key is not handed on, since people would go on pressing it for the old class."""
        if wanted is not None and wanted not in self._positions:
            return wanted
        return next(at for at in count() if at not in self._positions and at not in self._reserved)

    def log(
        self,
        kind: Kind,
        row: int,
        class_id: int | None = None,
        via: Via | None = None,
        reason: str | None = None,
    ) -> None:
        if self.by_machine:
            if kind not in (Kind.ANSWER, Kind.SKIP, Kind.RETRACTION) or way_of(kind, via).bulk:
                raise Forbidden("A machine can answer, skip and undo. Only a person may do this.")
            via = Via.MACHINE
        line = {"kind": kind, "row": row, "class_id": class_id, "via": via, "reason": reason}
        self._lines.append(line | {"retracts_id": None, "by_undo": False})

    def retract(self, entry: Entry, *, by_undo: bool = False) -> None:
        if self.by_machine and not entry.by_machine:
            raise Forbidden("A machine cannot take back what a person has entered.")
        self.log(Kind.RETRACTION, entry.row)
        self._lines[-1].update(retracts_id=entry.id, by_undo=by_undo)

    def store_suggestions(self, source: str, batch: Batch | None) -> None:
        """None removes the source."""
        session, content = self.state.session, batch and batch.model_dump()
        values = {"session_id": session.id, "action_id": session.version + 1, "source": source}
        self.db.execute(insert(SuggestionRecord).values(values | {"batch": content}))
        self.touch()

    def store_note(self, row: int, note: Note) -> None:
        key = {"session_id": self.state.session.id, "row": row, "annotator": note.annotator}
        self.db.execute(delete(NoteRecord).filter_by(**key))
        if note.text or note.maybe:
            self.db.execute(insert(NoteRecord).values(key | note._asdict()))
        self.touch()

    def touch(self, **session_changes: Any) -> None:
        """Mark the session as changed, so that every process reads it again."""
        self._session_changes = (self._session_changes or {}) | session_changes

    def end_audit(self, audit: AuditProgress, proven: float | None = None) -> None:
        """A proving audit notes the target that it has `proven`."""
        action, design = self.state.session.version + 1, design_of(audit.record)
        values: dict[str, Any] = {"ended_by": action, "counts": audit.counts}
        if design.proof:
            merges = [(part, self.state.class_now(part).id) for part in self.state.merged]
            design.proof.endings.append(
                Ending(action=action, rows=len(audit.table), proven=proven, merges=merges)
            )
            values["design"] = design.model_dump()
        self._update_audit(audit.record, **values)

    def reopen_audit(self, record: AuditRecord) -> None:
        self.state.require_not_blind("An audit")
        self._update_audit(record, **reopened(record))

    def _update_audit(self, record: AuditRecord, **values: Any) -> None:
        self.db.execute(
            update(AuditRecord).filter_by(session_id=record.session_id, number=record.number).values(values)
        )
        self.touch()

    def audit_ending(self) -> tuple[AuditProgress, float | None] | None:
        """The arguments of `end_audit`, if the open audit is complete with this change as it is so far."""
        if (audit := self.state.audit) is None:
            return None
        shared: dict[str, Any] = {
            "action_id": self.action_id,
            "annotator": self.annotator,
            "created_at": now(),
        }
        numbered = enumerate(self._lines, max(self.state.ledger.entries, default=0) + 1)
        entries = (Entry(id=number, **shared | line) for number, line in numbered)
        ledger = self.state.ledger.extended(
            each._replace(class_id=self._same_as.get(each.class_id or 0, each.class_id)) for each in entries
        )
        if audit.design.proof is None:
            return None if (after := AuditProgress(audit.record, ledger)).pending else (after, None)
        target = (self._session_changes or {}).get("accuracy_target", self.state.session.accuracy_target)
        classes = self.state.classes
        if self.state.multilabel and len(self._sets) > len(classes.stored):
            classes = classes.with_sets({class_id: tags for tags, class_id in self._sets.items()})
        proof = Proof(replace(self.state, ledger=ledger, classes=classes), self.state.attempts[-1], target)
        if proof.meets_target:
            return proof.progress, target
        return None if proof.can_go_on else (proof.progress, None)

    @property
    def only_logs(self) -> bool:
        """Whether it adds lines to the log, and changes nothing else."""
        return bool(self._lines) and self._session_changes is None

    def finish(self) -> None:
        session = self.state.session
        if self._lines:
            shared = {"session_id": session.id, "action_id": self.action_id, "annotator": self.annotator}
            self.db.connection().execute(_ADD_LINES, [shared | line for line in self._lines])
        bears_on_audit = self._lines or "accuracy_target" in (self._session_changes or ())
        if bears_on_audit and (ending := self.audit_ending()):
            self.end_audit(*ending)
        if self._lines or self._session_changes is not None:
            values = {"session_id": session.id, "version": session.version + 1}
            self.db.connection().execute(_UPDATE_SESSION, (self._session_changes or {}) | values)
