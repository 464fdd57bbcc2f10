"""The tables of people and what they may reach. A change here needs a migration."""

from datetime import datetime
from enum import StrEnum

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from app.store.db.models import Base, new_id, now


class Purpose(StrEnum):
    COOKIE = "cookie"
    TOKEN = "token"
    SETUP = "setup"
    INVITATION = "invitation"
    RESET = "reset"
    REVOCATION = "revocation"  # opens nothing: it records that the person was once disabled


class User(Base):
    """Never renamed or deleted, because the answer log knows people by name."""

    __tablename__ = "users"
    __table_args__ = (Index("ix_users_name", "name_key", unique=True),)

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    name: Mapped[str]
    name_key: Mapped[str]  # names that differ only in case are one name
    password_hash: Mapped[str | None]
    admin: Mapped[bool] = mapped_column(default=False)
    disabled: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[datetime] = mapped_column(default=now)


class Credential(Base):
    """A secret that was handed out. Only its hash is kept."""

    __tablename__ = "credentials"
    __table_args__ = (Index("ix_credentials_digest", "digest", unique=True),)

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    digest: Mapped[str]
    purpose: Mapped[str]
    label: Mapped[str] = mapped_column(default="")
    user_id: Mapped[str | None] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"))
    # The labelling session that an invitation gives access to.
    session_id: Mapped[str | None] = mapped_column(ForeignKey("sessions.id", ondelete="CASCADE"))
    created_at: Mapped[datetime] = mapped_column(default=now)
    expires_at: Mapped[datetime | None]


class Membership(Base):
    __tablename__ = "memberships"

    user_id: Mapped[str] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"), primary_key=True)
    session_id: Mapped[str] = mapped_column(ForeignKey("sessions.id", ondelete="CASCADE"), primary_key=True)


class LoginAttempt(Base):
    """A login that failed, or is still being checked."""

    __tablename__ = "login_attempts"

    id: Mapped[int] = mapped_column(primary_key=True)
    name_digest: Mapped[str]  # hashed, since people sometimes type a password as their name
    address: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
