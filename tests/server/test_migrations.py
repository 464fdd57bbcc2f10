"""No migration loses a row. Each test adds one to the real ones, and upgrades what release 0.1.0 stored."""

import shutil
import sqlite3
from contextlib import ExitStack, closing

import pytest
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import inspect, text

from app.errors import Conflict
from app.resources import MIGRATIONS
from app.store.db.database import Database
from app.store.db.models import Dataset
from app.store.db.upgrade import upgrade
from scripts.make_fixtures import FIXTURES

REBUILD = 'with op.batch_alter_table("datasets") as batch: batch.alter_column("name", nullable=True)'


@pytest.fixture
def released(tmp_path):
    shutil.unpack_archive(FIXTURES / "0.1.0" / "data.zip", tmp_path / "data")
    database = Database(tmp_path / "data" / "land.db")
    yield database
    database.engine.dispose()


@pytest.fixture
def add_migration(tmp_path, monkeypatch):
    folder = shutil.copytree(MIGRATIONS, tmp_path / "migrations")
    monkeypatch.setattr("app.store.db.upgrade.MIGRATIONS", folder)
    head = ScriptDirectory(MIGRATIONS).get_current_head()

    def add(*statements):
        lines = ["from alembic import op", "revision = 'new'", f"down_revision = {head!r}", "def upgrade():"]
        (folder / "versions" / "new.py").write_text("\n".join(lines + [f"    {s}" for s in statements]))

    return add


def query(database, statement):
    with closing(sqlite3.connect(database.path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def whole(database):
    with closing(sqlite3.connect(database.path)) as connection:
        return list(connection.iterdump())


def test_rebuilding_a_table_keeps_its_children_and_later_deletions_cascade(released, add_migration):
    log = "SELECT id, session_id, row, class_id FROM log"
    before = query(released, log)
    add_migration(REBUILD)
    upgrade(released)
    assert len(before) == 24
    assert query(released, log) == before
    assert {c["name"]: c["nullable"] for c in inspect(released.engine).get_columns("datasets")}["name"]
    with ExitStack() as held:
        readers = [held.enter_context(released.read()) for _ in range(3)]
        assert [db.scalar(text("PRAGMA foreign_keys")) for db in readers] == [1, 1, 1]
    with released.write() as db:
        db.execute(text("DELETE FROM datasets"))
    assert query(released, log) == []


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [
        ("DELETE FROM log WHERE id = 1", r"new would lose rows of log \(1\)"),
        ("DROP TABLE log", r"lose rows of log \(24\)"),
        ("UPDATE datasets SET id = id || 'x'", "orphan rows of sessions"),
    ],
)
def test_a_harmful_migration_is_undone_whole(released, add_migration, statement, complaint):
    before = whole(released)
    add_migration(REBUILD, f"op.execute({statement!r})")
    with pytest.raises(Conflict, match=complaint):
        upgrade(released)
    assert whole(released) == before
    with released.read() as db:
        assert db.scalar(text("PRAGMA foreign_keys")) == 1


def test_an_old_orphan_stops_no_upgrade(released, add_migration):
    query(released, "UPDATE log SET session_id = 'gone' WHERE id = 1")
    add_migration(REBUILD)
    upgrade(released)
    assert query(released, "SELECT version_num FROM alembic_version") == [("new",)]


def test_no_migration_runs_while_foreign_keys_cascade(released):
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS))
    with released.write() as db, pytest.raises(RuntimeError, match="foreign keys off"):
        config.attributes["connection"] = db.connection()
        command.upgrade(config, "head")


def test_postgres_is_guarded_too(postgres_url, add_migration):
    database = Database(postgres_url)
    upgrade(database)
    with database.write() as db:
        db.add(Dataset(id="a", name="a", files=[], wanted={}))
    add_migration("op.execute('DELETE FROM datasets')")
    with pytest.raises(Conflict, match="lose rows of datasets"):
        upgrade(database)
    with database.read() as db:
        assert db.get(Dataset, "a")
    database.engine.dispose()
