"""Connections to PostgreSQL. Needs the extra `postgres`."""

import math
import time
from collections.abc import Generator
from typing import Any

import psycopg
from sqlalchemy import URL, Engine, create_engine, event
from sqlalchemy.exc import DBAPIError

from app.errors import Conflict

PAUSE_SECONDS = 1.0


class _Connection(psycopg.Connection):
    """A connection that gives up on a silent server. TCP's timeouts miss a frozen server or proxy."""

    silence_timeout = math.inf

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        return super().wait(self._with_timeout(gen), *arguments, **options)

    def _with_timeout(self, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        try:
            wanted, heard_at = next(exchange), time.monotonic()
            while True:
                if ready := (yield wanted):
                    heard_at = time.monotonic()
                elif time.monotonic() - heard_at > self.silence_timeout:
                    self.pgconn.finish()
                    raise psycopg.OperationalError(f"the server was silent for {self.silence_timeout:g} s")
                wanted = exchange.send(ready)
        except StopIteration as end:
            return end.value


class _Connector:
    def __init__(self, timeout: float) -> None:
        self._timeout, self._paused_until = timeout, 0.0

    def connect(self, dialect: object, record: object, arguments: Any, options: dict[str, Any]) -> Any:
        # Fail fast just after a timeout. Requests on one session queue up, so their timeouts would add up.
        if time.monotonic() < self._paused_until:
            raise psycopg.OperationalError("the server did not answer a moment ago")
        defaults = {"connect_timeout": math.ceil(min(self._timeout, 10)), "application_name": "land"}
        chosen: dict[str, Any] = defaults | options | {"client_encoding": "utf8"}
        try:
            connection = _Connection.connect(*arguments, **chosen)
        except psycopg.errors.ConnectionTimeout:
            self._paused_until = time.monotonic() + PAUSE_SECONDS
            raise
        connection.silence_timeout = self._timeout
        connection.execute(
            "SELECT set_config('lock_timeout', %s, false),"
            # A frozen web process must not hold its locks for ever.
            " set_config('idle_in_transaction_session_timeout', %s, false),"
            # A commit must be on disk before it is acknowledged. Stricter settings stay.
            " set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'),"
            " false)",
            [str(math.ceil(self._timeout * share * 1000)) for share in (0.9, 10)],
        )
        connection.commit()
        return connection


def postgres_engine(url: URL, timeout: float) -> Engine:
    engine = create_engine(
        url.set(drivername="postgresql+psycopg"),
        isolation_level="REPEATABLE READ",  # a reader sees one moment, as with SQLite
        pool_size=10,
        max_overflow=20,
        pool_timeout=timeout,
        pool_pre_ping=True,
        hide_parameters=True,
    )
    event.listen(engine, "do_connect", _Connector(timeout).connect)
    try:
        with engine.connect() as connection:
            encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
    except DBAPIError as error:
        reason = str(error.orig).strip().partition("\n")[0]
        raise Conflict(f"Cannot reach the PostgreSQL database in LAND_DATABASE_URL: {reason}") from None
    if encoding not in ("UTF8", "SQL_ASCII"):
        engine.dispose()
        raise Conflict(
            f"The database's encoding is {encoding}. Create one with: createdb -T template0 -E UTF8"
        )
    return engine
