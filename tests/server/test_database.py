import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import func, select, text

from app.errors import Conflict, Invalid
from app.jobs.runner import failure
from app.settings import load_settings
from app.store.db.accounts import Base, LoginAttempt
from app.store.db.database import Database
from app.store.db.models import Dataset
from app.store.db.upgrade import upgrade

ATTEMPTS = select(func.count(LoginAttempt.id))


@pytest.fixture
def place(tmp_path, new_database):
    return new_database() or tmp_path / "land.db"


@pytest.fixture
def database(place):
    database = Database(place)
    upgrade(database)
    yield database
    database.engine.dispose()


def test_the_migrations_build_the_models(database):
    with database.read() as db:
        assert compare_metadata(MigrationContext.configure(db.connection()), Base.metadata) == []


def test_commits_wait_for_the_disk(tmp_path):
    with Database(tmp_path / "land.db").read() as db:
        assert [db.scalar(text(f"PRAGMA {name}")) for name in ("journal_mode", "synchronous")] == ["wal", 2]


def test_commits_wait_for_the_disk_even_if_postgres_is_set_not_to(postgres_url):
    with Database(f"{postgres_url}?options=-c%20synchronous_commit%3Doff").read() as db:
        assert db.scalar(text("SHOW synchronous_commit")) == "on"


def test_a_newer_database_is_refused(database):
    with database.write() as db:
        db.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(Conflict, match="newer version"):
        upgrade(database)


def test_of_several_that_start_at_once_one_migrates(place):
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(upgrade, [Database(place) for _ in range(4)]))
    with Database(place).read() as db:
        assert db.scalar(text("SELECT count(*) FROM alembic_version")) == 1


def test_what_a_writer_has_checked_stays_true(database, place):
    def count_on(own):
        for _ in range(10):
            with own.write() as db:
                db.add(LoginAttempt(name_digest="", address=str(db.scalar(ATTEMPTS))))

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(count_on, [Database(place) for _ in range(4)]))
    with database.read() as db:
        assert sorted(map(int, db.scalars(select(LoginAttempt.address)))) == list(range(40))


def test_a_reader_sees_one_moment(database):
    with database.write():
        pass  # the connection that a writer used goes back to being a reader's
    with database.read() as reader:
        assert reader.scalar(ATTEMPTS) == 0
        with database.write() as db:
            db.add(LoginAttempt(name_digest="", address=""))
        assert reader.scalar(ATTEMPTS) == 0


def test_an_error_that_quotes_a_binary_file_can_be_stored(database):
    dataset = Dataset(id="a", name="a", files=["a\0"], wanted={})
    for name, value in failure(dataset, "No column 'a\0\ud800'.").items():
        setattr(dataset, name, value)
    with database.write() as db:
        db.add(dataset)
    with database.read() as db:
        assert db.get(Dataset, "a").error == "No column 'a??'."


def test_both_spellings_of_the_url_work(postgres_url):
    assert Database(postgres_url.replace("postgresql:", "postgres:")).engine.driver == "psycopg"


@pytest.mark.parametrize(
    "url", ["hunter2", "mysql://a:hunter2@127.0.0.1/b", "postgres://a:hunter2/b", "postgres://a:x@hunter2@/b"]
)
def test_a_malformed_url_is_refused_without_being_shown(url):
    with pytest.raises(Invalid, match="must look like") as refusal:
        Database(url)
    assert "hunter2" not in f"{refusal.value} {refusal.value.__context__} {load_settings(database_url=url)!r}"


def test_a_database_that_cannot_be_used_is_explained(postgres):
    for url, cause in [
        (postgres.url("absent"), "does not exist"),
        (postgres.url("postgres").replace("@", "wrong@"), "password authentication failed"),
        (postgres.new_database("TEMPLATE template0 ENCODING LATIN1"), "LATIN1"),
        (f"{postgres.new_database()}?options=-c%20default_transaction_read_only%3Don", "read-only"),
    ]:
        with pytest.raises(Conflict, match=cause) as refusal:
            upgrade(Database(url))
        assert postgres.password not in str(refusal.value)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.delitem(sys.modules, "app.store.db.postgres", raising=False)
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(Conflict, match="extra `postgres`"):
        Database("postgres:///land")
