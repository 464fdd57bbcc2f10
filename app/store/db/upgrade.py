"""Create the database or bring it up to date, and check that no migration loses rows."""

from collections import Counter

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, inspect, select, table
from sqlalchemy.exc import DBAPIError

from app.errors import Conflict
from app.resources import MIGRATIONS
from app.store.db.database import Database
from app.store.db.sqlite import copy_before_migration, stored_revision


def upgrade(database: Database) -> bool:
    """Apply the missing migrations in one transaction, so that a crash leaves the old version whole.

    Of several processes that start at once, one migrates while the others wait. True if it was empty.
    """
    try:
        return _migrate(database)
    except DBAPIError as error:
        reason = str(error.orig).strip().partition("\n")[0]
        raise Conflict(
            f"Cannot use the database{f' {database.path}' if database.path else ''}: {reason}"
        ) from error


def _migrate(database: Database) -> bool:
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    if database.path:  # before connecting, which sets the journal mode in the file
        _refuse_newer(stored_revision(database.path), known)
    with database.migrating() as connection:
        current = MigrationContext.configure(connection).get_current_revision()
        _refuse_newer(current, known)
        if current == known[0]:
            return False
        if database.path and current:
            copy_before_migration(database.path, current)
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
    return current is None


def _refuse_newer(revision: str | None, known: list[str]) -> None:
    if revision is not None and revision not in known:
        raise Conflict("The database was written by a newer version of LAND. Upgrade LAND to open it.")


class RowGuard:
    def __init__(self, connection: Connection) -> None:
        self._connection, self._sqlite = connection, connection.dialect.name == "sqlite"
        # SQLite alters a table by copying and dropping it, and the drop would cascade to its children.
        if self._sqlite and connection.exec_driver_sql("PRAGMA foreign_keys").scalar():
            raise RuntimeError("Migrations need foreign keys off: use Database.migrating().")
        self._rows, self._orphans = self._count_rows(), self._count_orphans()

    def check(self, revision: str) -> None:
        """Refuse if rows were lost or orphaned since the last check. Older orphans do not stop an upgrade."""
        rows, orphans = self._count_rows(), self._count_orphans()
        for effect, found in (("lose", self._rows - rows), ("orphan", orphans - self._orphans)):
            if found:
                where = ", ".join(f"{name} ({count:,})" for name, count in sorted(found.items()))
                raise Conflict(
                    f"The database was not upgraded, because migration {revision} would {effect} rows "
                    f"of {where}. It is unchanged, and the last version of LAND still opens it."
                )
        self._rows, self._orphans = rows, orphans

    def _count_rows(self) -> Counter[str]:
        names, count = inspect(self._connection).get_table_names(), select(func.count())
        return Counter({name: self._connection.scalar(count.select_from(table(name))) or 0 for name in names})

    def _count_orphans(self) -> Counter[str]:
        if not self._sqlite:  # PostgreSQL enforces its foreign keys throughout
            return Counter()
        return Counter(self._connection.exec_driver_sql("PRAGMA foreign_key_check").scalars())
