"""A full disk and a lost database refuse answers, lose none, and need no restart."""

import resource
import sqlite3
from contextlib import closing, contextmanager

import psutil
import pytest

from tests.crowd import FEATURES, TRUTH, crowd, logged
from tests.disk import leaving, small_disk
from tests.harness import Server, npy, wait_until
from tests.postgres import Postgres


def put(server, session, row):
    return server.api.put(f"/sessions/{session}/answers/{row}", json={"label": f"class {row}"})


def rows(server, session):
    return [row for row, _, _ in logged(server, session)]


@pytest.fixture(scope="module")
def on_sqlite(tmp_path_factory):
    """On a disk of 16 MB, where one can be mounted."""
    folder = tmp_path_factory.mktemp("disk")
    settings = {"LAND_DATABASE_URL": "", "LAND_DATABASE_TIMEOUT_SECONDS": 1}
    with small_disk(folder, 16) as mounted, Server(folder / "data", **settings) as server:
        server.small_disk = folder if mounted else None
        yield server, server.upload("blobs.npy", npy(FEATURES))


@contextmanager
def no_room(server):
    """Yields the status to expect. Without a small disk, the process may not write past byte 1 of a file."""
    if server.small_disk:
        with leaving(server.small_disk, 0):
            yield 507
    elif hasattr(resource, "prlimit"):
        before = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (1, before[1]))
        yield 503
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, before)
    else:
        pytest.skip("needs Linux")


def test_a_full_disk(on_sqlite):
    server, dataset = on_sqlite
    session = server.start_session(dataset)
    put(server, session, 0).raise_for_status()
    with no_room(server) as status:
        replies = {row: put(server, session, row) for row in range(1, 10)}
        upload = server.send("more.npy", npy(FEATURES))
        saved = [0, *(row for row, reply in replies.items() if reply.is_success)]
        meanwhile = rows(server, session)
    for refusal in (replies[9], upload):
        assert (refusal.status_code, "disk" in refusal.json()["detail"]) == (status, True)
    assert meanwhile == saved
    put(server, session, 9).raise_for_status()
    assert rows(server, session) == [*saved, 9]
    assert server.session(session)["classes"] == [f"class {row}" for row in (*saved, 9)]
    assert len(server.api.get("/datasets").json()) == 1
    assert not list((server.data_dir / "incoming").iterdir())


def test_sqlite_held_by_another_program(on_sqlite):
    server, dataset = on_sqlite
    session = server.start_session(dataset)
    with closing(sqlite3.connect(server.data_dir / "land.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        assert put(server, session, 1).status_code == 503
    put(server, session, 2).raise_for_status()
    assert rows(server, session) == [2]


@pytest.fixture(scope="module")
def on_postgres(tmp_path_factory, postgres):
    """A cluster of its own, since these tests break it."""
    with Postgres() as cluster:
        settings = {"LAND_DATABASE_URL": cluster.new_database(), "LAND_DATABASE_TIMEOUT_SECONDS": 2}
        with Server(tmp_path_factory.mktemp("data"), **settings) as server:
            yield server, server.upload("blobs.npy", npy(FEATURES)), cluster


def test_postgres_crashes_under_load_and_comes_back(on_postgres):
    server, dataset, cluster = on_postgres
    session = server.start_session(dataset)

    def crash(reached):
        wait_until(lambda: reached(20))
        cluster.stop()

    acknowledged, errors = crowd([server], session, crash)
    refusal = put(server, session, 999)
    cluster.start()
    assert {error.response.status_code for error in errors} == {503}
    assert (refusal.status_code, "database" in refusal.json()["detail"]) == (503, True)
    assert cluster.password not in refusal.text
    server.label(session, TRUTH, 2)
    assert set(acknowledged) < set(logged(server, session))
    assert "class 999" not in server.session(session)["classes"]


def test_a_frozen_postgres_is_given_up_on(on_postgres):
    server, dataset, cluster = on_postgres
    session = server.start_session(dataset)
    main = psutil.Process(cluster.process.pid)
    main.suspend()
    frozen = [main, *main.children()]
    try:
        for process in frozen:
            process.suspend()
        assert put(server, session, 1).status_code == 503
    finally:
        for process in frozen:
            process.resume()
    # A connection that timed out just now makes the next ones fail for a moment.
    wait_until(lambda: put(server, session, 2).is_success)
    history = wait_until(lambda: server.api.get(f"/sessions/{session}/history").json().get("entries"))
    assert [entry["row"] for entry in history] == [2]
