"""Argon2id hashes of passwords."""

import threading
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from app.errors import Invalid

SHORTEST, LONGEST = 10, 1000
_hasher = PasswordHasher()
_turns = threading.BoundedSemaphore(2)  # each hash takes 64 MiB


def hash_password(password: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise Invalid(f"A password has from {SHORTEST} to {LONGEST:,} characters.")
    with _turns:
        return _hasher.hash(_as_bytes(password))


def is_right(password: str, stored: str | None) -> bool:
    """Takes as long without a stored hash, so that the time does not tell which names exist."""
    against = stored or _decoy()
    try:
        with _turns:
            return _hasher.verify(against, _as_bytes(password[: LONGEST + 1])) and stored is not None
    except VerificationError:
        return False


@cache
def _decoy() -> str:
    return _hasher.hash("")


def _as_bytes(password: str) -> bytes:
    """Keyboards differ in how they encode an accent."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")
