"""Connections to SQLite, and reading or copying its file while a server may be writing to it."""

import os
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from sqlalchemy import URL, Connection, Engine, create_engine, event

from app.errors import Conflict

WAIT_SECONDS = 30


def sqlite_engine(path: Path, timeout: float) -> Engine:
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        connect_args={"timeout": timeout},
        pool_size=8,
        max_overflow=-1,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, record: object) -> None:
        connection.isolation_level = None  # _begin opens the transactions
        _use_wal(connection, time.monotonic() + timeout)
        # In WAL mode, only synchronous=FULL makes a commit outlast a power cut; macOS needs fullfsync too.
        for pragma in ("synchronous=FULL", "fullfsync=ON", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")

    event.listen(engine, "begin", _begin)
    return engine


def _use_wal(connection: sqlite3.Connection, deadline: float) -> None:
    """If two processes turn a new database to WAL at once, SQLite fails one without waiting."""
    while True:
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _begin(connection: Connection) -> None:
    # Writers lock from the start and wait their turn. Upgrading a read would fail with "database is locked".
    connection.exec_driver_sql(
        "BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN"
    )


def _uri(path: Path, query: str) -> str:
    """A fully escaped URI. `Path.as_uri` puts a Windows share's server as the host, which SQLite refuses."""
    return f"file:{quote(os.fsencode(path.resolve()), safe='')}?{query}"


def read_only(path: Path) -> closing[sqlite3.Connection]:
    """Connect read-only. An ordinary connection would checkpoint the log into the file on closing."""
    return closing(sqlite3.connect(_uri(path, "mode=ro"), uri=True, timeout=WAIT_SECONDS))


def stored_revision(path: Path) -> str | None:
    """The file's Alembic revision or None, read without changing the file or creating any beside it."""
    in_use = path.with_name(f"{path.name}-wal").exists()
    uri = _uri(path, "mode=ro" if in_use else "mode=ro&immutable=1")
    try:
        with closing(sqlite3.connect(uri, uri=True, timeout=WAIT_SECONDS)) as connection:
            found = connection.execute("SELECT version_num FROM alembic_version").fetchone()
    except sqlite3.Error:
        return None
    return found and found[0]


def snapshot(source: Path, target: Path) -> None:
    """Copy all that was committed at one moment into a single file. Writers do not wait for it."""
    target.unlink(missing_ok=True)
    target.touch()
    shutil.copymode(source, target)  # it holds password hashes
    with read_only(source) as live, closing(sqlite3.connect(target)) as copy:
        live.backup(copy)  # in one step: a copy in several starts again at every answer
        copy.execute("PRAGMA journal_mode=DELETE")


def copy_before_migration(path: Path, revision: str) -> None:
    """Keep `land.db` at revision 0001 as `land-0001.db`. The caller holds the lock for writing."""
    target = path.with_stem(f"{path.stem}-{revision}")
    draft = target.with_suffix(".draft")
    try:
        snapshot(path, draft)
        draft.replace(target)
    except (OSError, sqlite3.Error) as error:
        raise Conflict(
            f"The database was not upgraded, because it could not first be copied to {target}: {error}."
        ) from error
    finally:
        draft.unlink(missing_ok=True)
