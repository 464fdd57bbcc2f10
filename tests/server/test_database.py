import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from app.db.accounts import Base
from app.db.database import Database
from app.db.upgrade import upgrade
from app.errors import Conflict


@pytest.fixture
def database(tmp_path):
    database = Database(tmp_path / "land.db")
    upgrade(database)
    return database


def test_the_migrations_build_the_models(database):
    with database.read() as db:
        assert compare_metadata(MigrationContext.configure(db.connection()), Base.metadata) == []


def test_commits_wait_for_the_disk(database):
    with database.read() as db:
        assert [db.scalar(text(f"PRAGMA {name}")) for name in ("journal_mode", "synchronous")] == ["wal", 2]


def test_a_newer_database_is_refused(database):
    with database.write() as db:
        db.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(Conflict, match="newer version"):
        upgrade(database)
