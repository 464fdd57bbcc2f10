"""Transactions that behave alike on SQLite and PostgreSQL, within a process and between several."""

import shutil
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

from sqlalchemy import URL, Connection, Engine, func, make_url, select
from sqlalchemy.exc import ArgumentError
from sqlalchemy.orm import Session

from app.errors import Conflict, Invalid
from app.store.db.sqlite import sqlite_engine

WRITE_LOCK = int.from_bytes(b"LAND")  # the key of a PostgreSQL advisory lock


class Database:
    def __init__(self, place: Path | str, timeout: float = 30) -> None:
        """`place` is SQLite's file, or PostgreSQL's URL."""
        self.path = place if isinstance(place, Path) else None
        self._timeout = timeout
        if isinstance(place, Path):
            self.engine = sqlite_engine(place, timeout)
            self._writer = self.engine.execution_options(writes=True)
        else:
            self.engine = _postgres_engine(_postgres_url(place), timeout)
            # A writer that has waited for a lock must see what its holder wrote.
            self._writer = self.engine.execution_options(isolation_level="READ COMMITTED")
        self._write_lock = threading.Lock()

    @property
    def name(self) -> str:
        """A name that distinguishes this database from others used with the same data folder."""
        url = self.engine.url
        return self.path.name if self.path else quote(f"{url.host}:{url.port}/{url.database}", safe=":/")

    def shrink_log(self) -> None:
        """Truncate SQLite's write-ahead log to free space, if the disk has room for the checkpoint."""
        if self.path is None:
            return
        with self._sqlite_write_lock(), closing(self.engine.raw_connection()) as connection:
            cursor = connection.cursor()
            cursor.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
            if cursor.fetchall()[0][0] - self.path.stat().st_size <= shutil.disk_usage(self.path.parent).free:
                cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    @contextmanager
    def read(self) -> Iterator[Session]:
        """A transaction that sees the database as it was at one moment."""
        with Session(self.engine, expire_on_commit=False) as db:
            yield db

    @contextmanager
    def write(self, *, locks_rows: bool = False) -> Iterator[Session]:
        """A transaction that is on disk when the block ends, or else leaves no trace.

        It is the only writer, so what it has checked stays true. On PostgreSQL, writers that promise to lock
        what they rely on (`locks_rows`) run beside one another.
        """
        with self._sqlite_write_lock(), Session(self._writer, expire_on_commit=False) as db:
            if self.path is None:
                lock = func.pg_advisory_xact_lock_shared if locks_rows else func.pg_advisory_xact_lock
                db.execute(select(lock(WRITE_LOCK)))
            yield db
            db.commit()

    @contextmanager
    def migrating(self) -> Iterator[Connection]:
        """Like `write`, but on SQLite without foreign keys, so that rebuilding a table deletes nothing."""
        if self.path is None:
            with self.write() as db:
                yield db.connection()
            return
        with self._sqlite_write_lock(), self._writer.connect() as connection:
            connection.detach()  # it is closed afterwards, so nobody else gets it without foreign keys
            # Bypass SQLAlchemy, which would begin a transaction. Inside one, this pragma does nothing.
            connection.connection.cursor().execute("PRAGMA foreign_keys=OFF")
            with connection.begin():
                yield connection

    @contextmanager
    def _sqlite_write_lock(self) -> Iterator[None]:
        """Queue this process's writers on a lock. That is faster than SQLite's own sleeping and retrying."""
        if self.path is None:
            yield
            return
        if not self._write_lock.acquire(timeout=self._timeout):
            raise TimeoutError("Another writer has held the database for too long.")
        try:
            yield
        finally:
            self._write_lock.release()


def _postgres_url(text: str) -> URL:
    """Parse the URL. Errors never quote it, since it holds a password."""
    try:
        url = make_url(text.strip())
    except (ArgumentError, ValueError):
        url = None
    # After a bare @ in the password, the rest of it would be taken for the host, and shown.
    known = ("postgres", "postgresql", "postgresql+psycopg")
    if url is None or url.drivername not in known or text.count("@") > 1:
        raise Invalid(
            "LAND_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST:5432/DATABASE, with any other "
            "@ written as %40. Leave it unset to use SQLite in the data folder."
        )
    return url


def _postgres_engine(url: URL, timeout: float) -> Engine:
    try:
        from app.store.db.postgres import postgres_engine
    except ImportError as error:
        raise Conflict('PostgreSQL needs the extra `postgres`: pip install ".[postgres]"') from error
    return postgres_engine(url, timeout)
