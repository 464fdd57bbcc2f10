"""Hashes of passwords, and random secrets for cookies, API tokens and one-time links."""

import hashlib
import secrets
import threading
import unicodedata
from datetime import timedelta
from functools import cache
from typing import NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import ColumnElement, delete, or_, select
from sqlalchemy.orm import Session

from app.errors import Invalid
from app.store.db.accounts import Credential, Purpose
from app.store.db.models import now

LIFETIMES = {
    Purpose.COOKIE: timedelta(days=30),
    Purpose.SETUP: timedelta(days=1),
    Purpose.INVITATION: timedelta(days=7),
    Purpose.RESET: timedelta(days=1),
}
SHORTEST, LONGEST = 10, 1000
_hasher = PasswordHasher()
_hash_slots = threading.BoundedSemaphore(2)  # each hash takes 64 MiB


class Issued(NamedTuple):
    record: Credential
    secret: str  # shown once


def digest(secret: str) -> str:
    """Hash a random secret. A fast hash is enough, since 256 random bits cannot be guessed."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def unexpired() -> ColumnElement[bool]:
    return or_(Credential.expires_at.is_(None), Credential.expires_at > now())


def issue(db: Session, purpose: Purpose, **fields: str | None) -> Issued:
    db.execute(delete(Credential).where(Credential.expires_at < now()))
    secret = f"land_{secrets.token_urlsafe(32)}"
    expires_at = now() + LIFETIMES[purpose] if purpose in LIFETIMES else None
    record = Credential(digest=digest(secret), purpose=purpose, expires_at=expires_at, **fields)
    db.add(record)
    db.flush()
    return Issued(record, secret)


def find(db: Session, secret: str, *purposes: Purpose, for_update: bool = False) -> Credential | None:
    query = select(Credential).where(
        Credential.digest == digest(secret), Credential.purpose.in_(purposes), unexpired()
    )
    return db.scalar(query.with_for_update() if for_update else query)


def hash_password(password: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise Invalid(f"A password has from {SHORTEST} to {LONGEST:,} characters.")
    with _hash_slots:
        return _hasher.hash(_as_bytes(password))


def verify_password(password: str, stored: str | None) -> bool:
    """Check a password. It takes as long without a stored hash, so timing does not reveal who exists."""
    against = stored or _dummy_hash()
    try:
        with _hash_slots:
            return _hasher.verify(against, _as_bytes(password[: LONGEST + 1])) and stored is not None
    except VerificationError:
        return False


@cache
def _dummy_hash() -> str:
    return _hasher.hash("")


def _as_bytes(password: str) -> bytes:
    """Normalise the password, since keyboards differ in how they encode an accent."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")
