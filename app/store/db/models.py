"""The tables. A change here needs a migration."""

import secrets
from bisect import bisect_right
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import JSON, DateTime, Dialect, ForeignKey, Index, MetaData, Text, TypeDecorator, false
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

SAMPLE_PREFIX = "sample-"  # of the keys of a preparation that covers only a sample of the rows
NO_TAGS = "No tags"


def new_id() -> str:
    return secrets.token_hex(8)


def now() -> datetime:
    return datetime.now(UTC)


class UtcTime(TypeDecorator[datetime]):
    """SQLite drops time zones, so times are stored as plain UTC and marked on the way out."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value.astimezone(UTC).replace(tzinfo=None) if value else None

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value.replace(tzinfo=UTC) if value else None


class Base(DeclarativeBase):
    # SQLite migrations can only alter constraints that have names.
    metadata = MetaData(
        naming_convention={"pk": "pk_%(table_name)s", "fk": "fk_%(table_name)s_%(column_0_name)s"}
    )
    type_annotation_map = {str: Text, datetime: UtcTime, dict[str, Any]: JSON, list[str]: JSON}  # noqa: RUF012


class Status(StrEnum):
    QUEUED = "queued"
    PREPARING = "preparing"
    READY = "ready"
    FAILED = "failed"


class Kind(StrEnum):
    ANSWER = "answer"
    SKIP = "skip"
    AUDIT = "audit"
    IMPORTED = "imported"
    RULING = "ruling"  # an administrator's answer, which wins over all others on its row
    ODD = "odd"  # marked as the odd one out of a screenful, with no class given
    ASIDE = "aside"  # set aside as junk
    RETRACTION = "retraction"


class Via(StrEnum):
    """How an answer came about, where that is not an ordinary question or the person's own choice."""

    FIND = "find"  # asked by the search for the class sought
    GRID = "grid"  # confirmed at a glance, with its screenful
    PAINT = "paint"  # one of an area of a scene
    SELECTION = "selection"  # one of all the rows that passed a filter, which nobody has read singly
    MACHINE = "machine"  # given by a program, which any person outranks
    FILE = "file"  # a correction from an imported file
    MASK = "mask"  # set aside because it lies outside a scene's study area
    REFERENCE = "reference"  # read from the session's reference, when someone let it answer
    REFERENCE_GRID = "reference_grid"  # the same, where it confirmed a row of a screenful


class Dataset(Base):
    __tablename__ = "datasets"

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    files: Mapped[list[str]]  # of the first upload, which are numbered on disk; none if no copy is kept
    created_at: Mapped[datetime] = mapped_column(default=now)

    # The latest preparation asked for. `job` names it while it waits or runs.
    job: Mapped[str | None]
    wanted: Mapped[dict[str, Any]]
    status: Mapped[str] = mapped_column(default=Status.QUEUED)
    stage: Mapped[str] = mapped_column(default="")
    progress: Mapped[float] = mapped_column(default=0.0)
    due_at: Mapped[datetime | None]  # an estimate
    error: Mapped[str | None]

    # The latest preparation that finished, or else a sample. Labelling goes on with it while another runs.
    recipe: Mapped[dict[str, Any] | None]
    rows_key: Mapped[str | None]
    geometry_key: Mapped[str | None]
    kind: Mapped[str | None]
    rows: Mapped[int | None]
    features: Mapped[int | None]
    warnings: Mapped[list[str]] = mapped_column(default=list)

    @property
    def on_sample(self) -> bool:
        """Whether labelling goes on with a sample, since the other rows have never been ready."""
        return (self.geometry_key or "").startswith(SAMPLE_PREFIX)

    @property
    def has_been_ready(self) -> bool:
        return bool(self.geometry_key) and not self.on_sample

    @property
    def seconds_left(self) -> int | None:
        if self.status != Status.PREPARING or self.due_at is None:
            return None
        return max(1, round((self.due_at - now()).total_seconds()))


class LabellingSession(Base):
    __tablename__ = "sessions"
    __table_args__ = (Index("ix_sessions_dataset", "dataset_id"),)

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    dataset_id: Mapped[str] = mapped_column(ForeignKey("datasets.id", ondelete="CASCADE"))
    name: Mapped[str] = mapped_column(default="", server_default="")
    strategy: Mapped[str]
    budget: Mapped[int | None]
    # The share of questions that go to a second person.
    overlap: Mapped[float] = mapped_column(default=0.0, server_default="0")
    multilabel: Mapped[bool] = mapped_column(default=False, server_default=false())  # classes are tags
    guidelines: Mapped[str] = mapped_column(default="")
    find_id: Mapped[int | None]  # the class whose members are sought; null to label every row
    recall_target: Mapped[float] = mapped_column(default=0.95, server_default="0.95")
    accuracy_target: Mapped[float | None]  # the share of all labels that the plan is to prove right
    reference_from: Mapped[str | None]  # the hidden column, or ground truth, that labels are scored against
    pinned: Mapped[list[str]] = mapped_column(default=list, server_default="[]")  # names of features
    # The versions at which it was made blind and no longer blind, in turn.
    blind_switches: Mapped[list[int]] = mapped_column(JSON, default=list, server_default="[]")
    reasons: Mapped[list[str]] = mapped_column(default=list, server_default="[]")  # for excluding a row
    version: Mapped[int] = mapped_column(default=0)  # grows with every change to the log or the classes
    created_at: Mapped[datetime] = mapped_column(default=now)

    def was_blind(self, version: int) -> bool:
        return bisect_right(self.blind_switches, version) % 2 == 1

    @property
    def blind(self) -> bool:
        return self.was_blind(self.version)


class LabelClass(Base):
    __tablename__ = "classes"
    __table_args__ = (Index("ix_classes_session", "session_id"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    session_id: Mapped[str] = mapped_column(ForeignKey("sessions.id", ondelete="CASCADE"))
    name: Mapped[str]
    # Oldest first. A reference goes on calling a renamed class by its own name for it.
    former_names: Mapped[list[str]] = mapped_column(default=list, server_default="[]")
    position: Mapped[int]  # from 0; the first ten have the keys 1 to 9 and 0
    colour: Mapped[str]
    description: Mapped[str] = mapped_column(default="")
    # The log keeps naming a class after it is merged or deleted, so its record stays.
    merged_into: Mapped[int | None]
    deleted: Mapped[bool] = mapped_column(default=False)
    declared: Mapped[bool] = mapped_column(default=False, server_default=false())  # not made by an answer
    meaning: Mapped[str | None]  # its name's embedding, stored so that labelling needs no model later
    # Once it has been sought: the session's version after which `Via.FIND` lines are evidence on it.
    sought_since: Mapped[int | None]
    # With several labels a row: the tags of a hidden class that stands for a set of them, and for a tag the
    # session's version before it was added.
    members: Mapped[list[int] | None] = mapped_column(JSON(none_as_null=True))
    since: Mapped[int | None]

    @property
    def title(self) -> str:
        """What a page calls it. Only the empty set of tags has no name."""
        return self.name or NO_TAGS


class LogEntry(Base):
    """One line of the answer log. Lines are only ever added."""

    __tablename__ = "log"
    __table_args__ = (Index("ix_log_session_action", "session_id", "action_id"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    session_id: Mapped[str] = mapped_column(ForeignKey("sessions.id", ondelete="CASCADE"))
    action_id: Mapped[int]  # the session's version that this line made; one action is one step of undo
    row: Mapped[int]
    kind: Mapped[str]
    # These two are not foreign keys, or deleting a session would scan the log once for each line.
    class_id: Mapped[int | None]
    retracts_id: Mapped[int | None]
    by_undo: Mapped[bool] = mapped_column(default=False)
    annotator: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
    via: Mapped[str | None]
    reason: Mapped[str | None]  # why the row is not of the class sought


class NoteRecord(Base):
    """One annotator's note on a row."""

    __tablename__ = "notes"

    session_id: Mapped[str] = mapped_column(ForeignKey("sessions.id", ondelete="CASCADE"), primary_key=True)
    row: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    annotator: Mapped[str] = mapped_column(primary_key=True)
    text: Mapped[str]
    maybe: Mapped[bool]


class SuggestionRecord(Base):
    """A batch of one source's suggestions. Batches are only ever added."""

    __tablename__ = "suggestions"
    __table_args__ = (Index("ix_suggestions_session_action", "session_id", "action_id"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    session_id: Mapped[str] = mapped_column(ForeignKey("sessions.id", ondelete="CASCADE"))
    action_id: Mapped[int]  # the session's version that it made
    source: Mapped[str]
    # `suggestion_columns` gives its shape. Null removes the source.
    batch: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))


class AuditRecord(Base):
    """A sample of the propagated rows, with the labels they had when it was drawn."""

    __tablename__ = "audits"

    session_id: Mapped[str] = mapped_column(ForeignKey("sessions.id", ondelete="CASCADE"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)  # from 1; only the last can be open
    answers_before: Mapped[int]
    population: Mapped[int]
    rows: Mapped[list[int]] = mapped_column(JSON)  # in the order of asking
    class_ids: Mapped[list[int]] = mapped_column(JSON)
    created_at: Mapped[datetime] = mapped_column(default=now)
    # `audit_columns` gives their shapes. Audits of earlier releases have neither.
    design: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    frozen: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True), deferred=True)  # large

    # Both are null while it is open. The counts are kept so that later answers cannot change the result.
    ended_by: Mapped[int | None]  # an action ID
    counts: Mapped[dict[str, int] | None] = mapped_column(JSON(none_as_null=True))


class Lease(Base):
    """The question that an annotator has been shown and not yet settled."""

    __tablename__ = "leases"

    session_id: Mapped[str] = mapped_column(ForeignKey("sessions.id", ondelete="CASCADE"), primary_key=True)
    annotator: Mapped[str] = mapped_column(primary_key=True)
    machine: Mapped[bool] = mapped_column(default=False, server_default=false())
    row: Mapped[int]
    expires_at: Mapped[datetime]


class Screenful(Base):
    """The rows that an annotator has been shown together and not yet settled."""

    __tablename__ = "screenfuls"

    session_id: Mapped[str] = mapped_column(ForeignKey("sessions.id", ondelete="CASCADE"), primary_key=True)
    annotator: Mapped[str] = mapped_column(primary_key=True)
    class_id: Mapped[int]
    rows: Mapped[list[int]] = mapped_column(JSON)
    expires_at: Mapped[datetime]
