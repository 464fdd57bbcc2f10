"""Logging in and out, and telling who is behind a request."""

from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import delete, func, select

from app.errors import Forbidden, TooMany
from app.services.access.credentials import digest, find, hash_password, issue, verify_password
from app.services.access.people import find_user, name_key, set_password
from app.store.db.accounts import Credential, LoginAttempt, Membership, Purpose, User
from app.store.db.database import Database
from app.store.db.models import LabellingSession, now

WINDOW_MINUTES = 15
# Failed logins allowed in the window: for one name from one address, for one name, and for one address.
# So one address alone cannot lock a person out, and a lab that shares an address does not lock itself out.
MOST_FOR_BOTH, MOST_FOR_A_NAME, MOST_FOR_AN_ADDRESS = 10, 50, 100


@dataclass(frozen=True)
class Visitor:
    user_id: str
    name: str
    admin: bool
    sessions: frozenset[str]
    datasets: frozenset[str]  # of those sessions
    revocations: int = 0  # how often their access has been revoked

    def may_open(self, session_id: str) -> bool:
        return self.admin or session_id in self.sessions


OWNER = Visitor("", "", True, frozenset(), frozenset())  # stands for every visitor when login is off


class Logins:
    def __init__(self, database: Database) -> None:
        self._database = database

    def visitor(self, secret: str, purpose: Purpose) -> Visitor | None:
        with self._database.read() as db:
            credential = find(db, secret, purpose)
            user = db.get(User, credential.user_id) if credential else None
            if user is None or user.disabled:
                return None
            given = (
                select(LabellingSession.id, LabellingSession.dataset_id)
                .join(Membership)
                .filter_by(user_id=user.id)
            )
            datasets = {} if user.admin else dict(db.execute(given).all())
            counted = select(func.count(Credential.id)).filter_by(user_id=user.id, purpose=Purpose.REVOCATION)
            revocations = db.scalar(counted) or 0
        return Visitor(
            user.id, user.name, user.admin, frozenset(datasets), frozenset(datasets.values()), revocations
        )

    def log_in(self, name: str, password: str, address: str) -> str:
        """Return a cookie's secret."""
        user = self._check(name, password, address, "The name or the password is wrong.")
        with self._database.write() as db:
            if find_user(db, user.id).password_hash != user.password_hash:
                raise Forbidden("The password has just been changed.")
            return issue(db, Purpose.COOKIE, user_id=user.id).secret

    def change_password(
        self, name: str, old: str, new: str, address: str, revoke_tokens: bool = False
    ) -> str:
        """Every other login ends. Returns a new cookie's secret."""
        user = self._check(name, old, address, "The present password is wrong.")
        password_hash = hash_password(new)
        with self._database.write() as db:
            set_password(db, find_user(db, user.id), password_hash, revoke_tokens)
            return issue(db, Purpose.COOKIE, user_id=user.id).secret

    def log_out(self, secret: str) -> None:
        with self._database.write() as db:
            db.execute(delete(Credential).filter_by(digest=digest(secret), purpose=Purpose.COOKIE))

    def _check(self, name: str, password: str, address: str, refusal: str) -> User:
        key = name_key(name[:1000]).replace("\0", "\ufffd")
        attempt = {"name_digest": digest(key), "address": address}
        # Record the attempt before checking it, so that simultaneous guesses cannot get past the limit.
        with self._database.write() as db:
            cutoff = now() - timedelta(minutes=WINDOW_MINUTES)
            db.execute(delete(LoginAttempt).where(LoginAttempt.created_at < cutoff))
            limits = (
                (attempt, MOST_FOR_BOTH),
                ({"name_digest": digest(key)}, MOST_FOR_A_NAME),
                ({"address": address}, MOST_FOR_AN_ADDRESS),
            )
            for same, most in limits:
                if (db.scalar(select(func.count(LoginAttempt.id)).filter_by(**same)) or 0) >= most:
                    raise TooMany(f"Too many logins have failed. Try again in {WINDOW_MINUTES} minutes.")
            db.add(LoginAttempt(**attempt))
            user = db.scalar(select(User).filter_by(name_key=key, disabled=False))
        if not verify_password(password, user.password_hash if user else None) or user is None:
            raise Forbidden(refusal)
        with self._database.write() as db:
            db.execute(delete(LoginAttempt).filter_by(**attempt))
        return user
