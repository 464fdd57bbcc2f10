"""Accounts, their API tokens, and the labelling sessions given to them."""

import unicodedata
from collections.abc import Sequence

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.errors import Conflict, Invalid, NotFound
from app.services.access.credentials import Issued, hash_password, issue, unexpired
from app.services.labelling.imports import IMPORTER
from app.session.machines import person_named
from app.session.open_session import MISSING
from app.store.db.accounts import Credential, Membership, Purpose, User
from app.store.db.database import Database
from app.store.db.models import LabellingSession

LONGEST_NAME = 100
LOGINS_AND_LINKS = Purpose.COOKIE, Purpose.RESET


def name_key(name: str) -> str:
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


def add_user(db: Session, name: str, password_hash: str | None, admin: bool) -> User:
    name = person_named(" ".join(name.split()))
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
        raise Invalid(f"A name has from 1 to {LONGEST_NAME} printable characters.")
    if name_key(name) == name_key(IMPORTER) or db.scalar(select(User.id).filter_by(name_key=name_key(name))):
        raise Conflict(f"The name “{name}” is taken. Choose another.")
    user = User(name=name, name_key=name_key(name), password_hash=password_hash, admin=admin)
    db.add(user)
    db.flush()
    return user


def set_password(db: Session, user: User, password_hash: str | None, revoke_tokens: bool = False) -> None:
    """Set the password, and end all logins and reset links, in case someone else knew the old one."""
    user.password_hash = password_hash
    _revoke(db, user, *LOGINS_AND_LINKS)
    if revoke_tokens:
        _revoke(db, user, Purpose.TOKEN)


def _revoke(db: Session, user: User, *purposes: Purpose) -> None:
    db.execute(delete(Credential).where(Credential.user_id == user.id, Credential.purpose.in_(purposes)))


def find_user(db: Session, user_id: str) -> User:
    user = db.get(User, user_id) if user_id.isalnum() else None
    if user is None:
        raise NotFound("There is no such person.")
    return user


def find_enabled_user(db: Session, user_id: str) -> User:
    user = find_user(db, user_id)
    if user.disabled:
        raise Conflict("That person's access is revoked. Restore it first.")
    return user


def check_session(db: Session, session_id: str) -> None:
    if not session_id.isalnum() or db.get(LabellingSession, session_id) is None:
        raise NotFound(MISSING)


class People:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> Sequence[User]:
        with self._database.read() as db:
            return db.scalars(select(User).order_by(User.name_key)).all()

    def named(self, name: str) -> User:
        with self._database.read() as db:
            user = db.scalar(select(User).filter_by(name_key=name_key(name)))
        if user is None:
            raise NotFound(f"There is nobody named “{name}”.")
        return user

    def create(self, name: str, password: str | None, admin: bool) -> User:
        password_hash = None if password is None else hash_password(password)
        with self._database.write() as db:
            return add_user(db, name, password_hash, admin)

    def change(self, user_id: str, admin: bool | None = None, disabled: bool | None = None) -> User:
        """Disabling someone revokes their logins, tokens and links. Their answers stay."""
        with self._database.write() as db:
            admins = db.scalars(select(User).filter_by(admin=True, disabled=False).with_for_update()).all()
            user = find_user(db, user_id)
            if list(admins) == [user] and (admin is False or disabled):
                raise Conflict("That would leave no administrator. Make someone else one first.")
            user.admin = user.admin if admin is None else admin
            if disabled and not user.disabled:
                issue(db, Purpose.REVOCATION, user_id=user.id)
            user.disabled = user.disabled if disabled is None else disabled
            if user.disabled:
                _revoke(db, user, *LOGINS_AND_LINKS, Purpose.TOKEN)
            return user

    def replace_password(self, user_id: str, password: str) -> None:
        password_hash = hash_password(password)
        with self._database.write() as db:
            set_password(db, user := find_user(db, user_id), password_hash)
            user.disabled = False

    def new_token(self, user_id: str, label: str) -> Issued:
        if len(label) > LONGEST_NAME or not label.isprintable():
            raise Invalid(f"A token's label has at most {LONGEST_NAME} printable characters.")
        with self._database.write() as db:
            find_enabled_user(db, user_id)
            return issue(db, Purpose.TOKEN, user_id=user_id, label=label)

    def credentials(self, purpose: Purpose, user_id: str | None = None) -> Sequence[Credential]:
        query = (
            select(Credential)
            .where(Credential.purpose == purpose, unexpired())
            .order_by(Credential.created_at)
        )
        with self._database.read() as db:
            return db.scalars(query if user_id is None else query.filter_by(user_id=user_id)).all()

    def tokens(self, user_id: str) -> Sequence[Credential]:
        return self.credentials(Purpose.TOKEN, user_id)

    def revoke(self, purpose: Purpose, credential_id: str, user_id: str | None = None) -> None:
        """With `user_id`, only if it is that person's."""
        with self._database.write() as db:
            found = db.get(Credential, credential_id) if credential_id.isalnum() else None
            if found is None or found.purpose != purpose or user_id not in (None, found.user_id):
                raise NotFound(f"There is no such {purpose}.")
            db.delete(found)

    def revoke_tokens(self, user_id: str) -> None:
        with self._database.write() as db:
            _revoke(db, find_user(db, user_id), Purpose.TOKEN)

    def memberships(self) -> Sequence[Membership]:
        with self._database.read() as db:
            return db.scalars(select(Membership)).all()

    def set_membership(self, session_id: str, user_id: str, member: bool) -> None:
        with self._database.write() as db:
            check_session(db, session_id)
            db.refresh(find_user(db, user_id), with_for_update=True)
            db.execute(delete(Membership).filter_by(session_id=session_id, user_id=user_id))
            if member:
                db.add(Membership(session_id=session_id, user_id=user_id))
