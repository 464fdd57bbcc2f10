"""The tables of what was sent to a language model. A change here needs a migration."""

from datetime import datetime
from enum import StrEnum

from sqlalchemy import JSON, Double, ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from app.store.db.models import Base, new_id, now


class RunStatus(StrEnum):
    RUNNING = "running"
    PAUSED = "paused"
    ENDED = "ended"


class ModelRun(Base):
    """What an administrator agreed to send, and where. Only a session's last run can be unfinished."""

    __tablename__ = "model_runs"
    __table_args__ = (Index("ix_model_runs_session", "session_id", "number", unique=True),)

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    session_id: Mapped[str] = mapped_column(ForeignKey("sessions.id", ondelete="CASCADE"))
    number: Mapped[int]  # from 1
    trial: Mapped[bool]  # Its replies are only shown, and become no suggestions.
    address: Mapped[str]  # without credentials
    model: Mapped[str]
    agreed_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)

    instructions: Mapped[str]
    classes: Mapped[dict[str, int]] = mapped_column(JSON)  # IDs, by their names in the instructions
    columns: Mapped[list[str]]
    examples: Mapped[bool]
    rows: Mapped[list[int]] = mapped_column(JSON, deferred=True)  # in the order of sending
    size: Mapped[int]
    tokens_per_row: Mapped[int]  # as expected

    status: Mapped[str] = mapped_column(default=RunStatus.RUNNING)
    error: Mapped[str | None]  # why it paused by itself
    replied: Mapped[int] = mapped_column(default=0)  # the last reply's number
    delivered: Mapped[int] = mapped_column(default=0)  # up to this number, the session has the replies
    suggested: Mapped[int] = mapped_column(default=0)  # of those, how many its source has got


class ModelReply(Base):
    __tablename__ = "model_replies"

    run_id: Mapped[str] = mapped_column(ForeignKey("model_runs.id", ondelete="CASCADE"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)  # from 1, in the order of arrival
    row: Mapped[int]
    label: Mapped[str | None]
    certainty: Mapped[float | None] = mapped_column(Double)
    problem: Mapped[str | None]  # why there is no label
    prompt_tokens: Mapped[int]
    completion_tokens: Mapped[int]
