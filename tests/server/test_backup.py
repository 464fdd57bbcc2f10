import os
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic import command
from alembic.config import Config

from app.archive import backup
from app.errors import Conflict
from app.resources import MIGRATIONS
from app.settings import ServerSettings
from app.store.db.database import Database
from app.store.db.upgrade import upgrade
from app.store.folders import Storage
from app.wiring import build_services
from scripts.make_fixtures import FIXTURES
from tests.harness import Server, land, wait_until


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def query(path, sql):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(sql).fetchall()


@pytest.fixture
def data(tmp_path):
    shutil.unpack_archive(FIXTURES / "0.1.0" / "data.zip", tmp_path / "data")
    return tmp_path / "data"


def test_a_backup_under_load_restores(data, tmp_path):
    target, acknowledged, done = tmp_path / "backups" / "monday", [], []
    with Server(data, LAND_DATABASE_URL="") as server, ThreadPoolExecutor(1) as pool:
        session = server.start_session(server.api.get("/datasets").json()[0])

        def answer():
            for number in range(3000):
                server.answer(session, number % 36, number // 36)
                acknowledged.append((number % 36, str(number // 36)))
                if done:
                    break

        load = pool.submit(answer)
        before = wait_until(lambda: len(acknowledged))
        result = land("backup", target, "--data-dir", data)
        done.append(True)
        load.result()
    assert result.returncode == 0, result.stderr
    assert len(acknowledged) > before + 1
    assert (os.listdir(target.parent), target.stat().st_mode & 0o077) == (["monday"], 0)  # noqa: PTH208
    shutil.rmtree(data)
    with Server(target, LAND_DATABASE_URL="") as restored:
        path, kept = f"/sessions/{session}/history", []
        while page := restored.api.get(path, params={"offset": len(kept), "limit": 1000}).json()["entries"]:
            kept += [(entry["row"], entry["label"]) for entry in page]
        assert len(kept) >= before
        assert kept[::-1] == acknowledged[: len(kept)]
        restored.answer(session, 0, "later")
        assert len(restored.export(session)) == 36


def test_a_dataset_deleted_during_a_backup_is_wholly_absent(data, tmp_path, monkeypatch):
    datasets, copy_files = build_services(ServerSettings(data_dir=data)).datasets, backup._copy_files

    def copy_then_delete(source, target):
        copy_files(source, target)
        if len(datasets.all()) == 2:
            datasets.delete(source.parent.name)

    monkeypatch.setattr(backup, "_copy_files", copy_then_delete)
    backup.back_up(Storage(data), tmp_path / "copy")
    assert query(tmp_path / "copy" / "land.db", "SELECT id FROM datasets") == [(datasets.all()[0].id,)]
    assert contents(tmp_path / "copy" / "datasets") == contents(data / "datasets")


def test_a_backup_that_cannot_be_whole_leaves_nothing(data, tmp_path):
    with pytest.raises(Conflict, match="never overwrites"):
        backup.back_up(Storage(data), tmp_path)
    with pytest.raises(Conflict, match="No backup was written"):
        backup.back_up(Storage(data), data / "land.db" / "copy")
    shutil.rmtree(next(data.glob("datasets/*/rows-*")))
    with pytest.raises(Conflict, match="is missing"):
        backup.back_up(Storage(data), tmp_path / "copy")
    assert list(tmp_path.iterdir()) == [data]


def test_the_command_says_what_it_cannot_back_up(data, tmp_path):
    url = f"postgresql:///land?host={tmp_path}"
    assert "pg_dump" in land("backup", tmp_path / "copy", "--data-dir", data, LAND_DATABASE_URL=url).stderr
    assert "no LAND database" in land("backup", tmp_path / "copy", "--data-dir", tmp_path / "typo").stderr
    assert list(tmp_path.iterdir()) == [data]


def test_sqlite_is_copied_before_a_migration_and_only_then(tmp_path):
    database, config = Database(tmp_path / "land.db"), Config()
    config.set_main_option("script_location", str(MIGRATIONS))
    with database.migrating() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, "0001")
    query(
        database.path,
        "INSERT INTO datasets (id, name, files, created_at, wanted, status, stage, progress, warnings) "
        "VALUES ('a', 'old', '[]', '2026-01-01', '{}', 'failed', '', 0, '[]')",
    )
    for each in (database, database, Database(tmp_path / "new.db")):
        upgrade(each)
    assert sorted(path.name for path in tmp_path.glob("*.db")) == ["land-0001.db", "land.db", "new.db"]
    state = "SELECT name, version_num = '0001' FROM datasets, alembic_version"
    assert query(tmp_path / "land-0001.db", state) == [("old", True)]
    assert query(tmp_path / "land.db", state) == [("old", False)]


@pytest.mark.parametrize("left_as", ["backup", "stopped", "killed"])
def test_a_newer_database_keeps_its_bytes(data, tmp_path, left_as):
    newer = tmp_path / "newer"
    with closing(sqlite3.connect(data / "land.db", isolation_level=None)) as connection:
        connection.execute(f"PRAGMA journal_mode={'DELETE' if left_as == 'backup' else 'WAL'}")
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
        if left_as == "killed":  # the change is only in the write-ahead log
            shutil.copytree(data, newer)
    if left_as != "killed":
        shutil.copytree(data, newer)
    before, database = contents(newer), Database(newer / "land.db")
    with pytest.raises(Conflict, match="newer version"):
        upgrade(database)
    database.engine.dispose()
    after = contents(newer)
    assert after.keys() == before.keys()
    # The log's index is scratch space, which every reader writes to.
    assert all(after[path] == content for path, content in before.items() if path.name != "land.db-shm")
