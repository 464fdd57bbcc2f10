"""Create the database, or bring it up to date."""

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy.exc import DBAPIError

from app.errors import Conflict
from app.resources import MIGRATIONS
from app.store.db.backup import copy_before_migration, stored_revision
from app.store.db.database import Database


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
