"""Create the database, or bring it up to date."""

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy.exc import DBAPIError

from app.db.database import Database
from app.errors import Conflict
from app.resources import MIGRATIONS


def upgrade(database: Database) -> None:
    """Apply the missing migrations in one transaction, so that a crash leaves the old version whole.

    Of several processes that start at once, one migrates while the others wait.
    """
    try:
        _migrate(database)
    except DBAPIError as error:
        reason = str(error.orig).strip().partition("\n")[0]
        raise Conflict(f"Cannot use the database: {reason}") from error


def _migrate(database: Database) -> None:
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with database.write() as db:
        connection = db.connection()
        current = MigrationContext.configure(connection).get_current_revision()
        if current is not None and current not in known:
            raise Conflict("The database was written by a newer version of LAND. Upgrade LAND to open it.")
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
