"""One-time links: the first administrator, invitations, and new passwords."""

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.errors import NotFound
from app.services.access.credentials import Issued, find, hash_password, issue
from app.services.access.people import add_user, check_session, find_enabled_user, find_user, set_password
from app.store.db.accounts import Credential, Membership, Purpose, User
from app.store.db.database import Database


class Links:
    def __init__(self, database: Database) -> None:
        self._database = database

    def for_first_admin(self) -> str | None:
        """A link's secret, if there is no administrator yet. It replaces any earlier one."""
        with self._database.write() as db:
            db.execute(delete(Credential).filter_by(purpose=Purpose.SETUP))
            return None if _has_admin(db) else issue(db, Purpose.SETUP).secret

    def invite(self, session_id: str | None) -> Issued:
        with self._database.write() as db:
            if session_id is not None:
                check_session(db, session_id)
            return issue(db, Purpose.INVITATION, session_id=session_id)

    def reset(self, user_id: str) -> Issued:
        """The old password and all logins end at once. Tokens stay."""
        with self._database.write() as db:
            user = find_enabled_user(db, user_id)
            set_password(db, user, None)
            return issue(db, Purpose.RESET, user_id=user_id, label=user.name)

    def find_link(self, secret: str) -> Credential:
        with self._database.read() as db:
            return _link(db, secret)

    def use(self, secret: str, name: str, password: str, revoke_tokens: bool = False) -> str:
        """Make the account or set its password; return a cookie's secret. After a refusal the link works."""
        self.find_link(secret)  # before the costly hash
        password_hash = hash_password(password)
        with self._database.write() as db:
            link = _link(db, secret, for_update=True)
            db.delete(link)
            if link.user_id:
                set_password(db, user := find_user(db, link.user_id), password_hash, revoke_tokens)
            else:
                user = add_user(db, name, password_hash, admin=link.purpose == Purpose.SETUP)
            if link.session_id:
                db.add(Membership(user_id=user.id, session_id=link.session_id))
            return issue(db, Purpose.COOKIE, user_id=user.id).secret


def _has_admin(db: Session) -> bool:
    return db.scalar(select(User.id).filter_by(admin=True, disabled=False).limit(1)) is not None


def _link(db: Session, secret: str, for_update: bool = False) -> Credential:
    link = find(db, secret, Purpose.SETUP, Purpose.INVITATION, Purpose.RESET, for_update=for_update)
    if link is None or (link.purpose == Purpose.SETUP and _has_admin(db)):
        raise NotFound("This link has been used, or has expired. Ask an administrator for a new one.")
    return link
