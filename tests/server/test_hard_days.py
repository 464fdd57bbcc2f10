"""A full or read-only disk, few open files, and a deletion that is cut short."""

import errno
import os
import resource
import shutil
import signal
import sqlite3
import sys
from contextlib import closing

import httpx
import numpy as np
import psutil
import pytest

from app.errors import Unreadable
from app.jobs.worker import explain
from app.store.folders import RESERVE_BYTES, atomic_folder
from app.store.mapped import mapped_array
from tests.disk import leaving, read_only, small_disk
from tests.harness import Server, WatchedServer, blobs, land, npy, wait_until

SMALL = npy(blobs(60)[0])
LARGE = npy(blobs(1500, features=100)[0])  # 1.2 MB


@pytest.fixture(scope="module")
def disk(tmp_path_factory):
    with small_disk(folder := tmp_path_factory.mktemp("disk"), 32) as mounted:
        if not mounted:
            pytest.skip("needs to mount a small disk")
        yield folder


@pytest.fixture(scope="module")
def cramped(disk):
    with Server(disk / "data", LAND_DATABASE_URL="") as server:
        yield server


def folders(server):
    return {path.name for path in (server.data_dir / "datasets").iterdir()}


def wait_for_reserve(server):
    """A server that writes its reserve while a test fills the disk would leave less room than is meant."""
    reserve = server.data_dir / "reserve"
    wait_until(lambda: reserve.exists() and reserve.stat().st_size == RESERVE_BYTES)


@pytest.mark.parametrize("reserve", ["whole", "used up"])
def test_deleting_makes_room_on_a_full_disk(cramped, disk, reserve):
    kept, doomed = cramped.upload("kept.npy", SMALL), cramped.upload("doomed.npy", LARGE)
    answers = [{"row": row, "label": "ab"[row % 2]} for row in range(1000)]
    for _ in range(3):
        path = f"/sessions/{cramped.start_session(doomed)}/answers"
        cramped.api.post(path, json={"answers": answers}).raise_for_status()
    session = cramped.start_session(kept)
    wait_for_reserve(cramped)
    with leaving(disk, 0):
        if reserve == "used up":
            (cramped.data_dir / "reserve").rename(disk / "another program's")
        path = f"/sessions/{session}/answers"
        saved = next(
            row for row in range(60) if cramped.api.put(f"{path}/{row}", json={"label": "a"}).is_error
        )
        assert cramped.api.delete(f"/datasets/{doomed['id']}").status_code == 204
        assert cramped.api.get(f"/datasets/{doomed['id']}").status_code == 404
        assert doomed["id"] not in folders(cramped) and shutil.disk_usage(disk).free > len(LARGE)
        cramped.answer(session, 59, "b")
    assert cramped.session(session)["answered"] == saved + 1


def test_a_server_starts_on_a_full_disk_and_deletes_a_tiny_dataset(cramped, disk):
    dataset = cramped.upload("tiny.npy", SMALL)
    wait_for_reserve(cramped)
    cramped.stop()
    with leaving(disk, 0):
        cramped.start()
        assert cramped.api.delete(f"/datasets/{dataset['id']}").status_code == 204


@pytest.mark.parametrize("free", [len(LARGE) + 80_000, 2_000_000])
def test_an_upload_that_fits_but_cannot_be_prepared_says_why(cramped, disk, free):
    wait_for_reserve(cramped)
    with leaving(disk, free):
        dataset = cramped.settled(cramped.send("large.npy", LARGE).raise_for_status().json())
        assert dataset["status"] == "failed"
        assert dataset["error"] == "The server's disk is full. Prepare the dataset again once there is room."
    cramped.api.post(f"/datasets/{dataset['id']}/prepare").raise_for_status()
    assert cramped.settled(dataset)["status"] == "ready"
    cramped.api.delete(f"/datasets/{dataset['id']}").raise_for_status()


def test_rows_added_with_too_little_room_can_be_added_again(cramped, disk):
    dataset = cramped.upload("large.npy", LARGE)
    stored = sum(path.stat().st_size for path in cramped.data_dir.glob(f"datasets/{dataset['id']}/[rg]*/*"))

    def add():
        files = {"file": ("more.npy", npy(blobs(5, features=100, seed=1)[0]))}
        wait_until(
            lambda: cramped.api.post(f"/datasets/{dataset['id']}/rows", files=files).status_code != 409
        )
        return cramped.settled(dataset)

    with leaving(disk, stored - 100_000):
        error = add()["error"]
    assert error == "No rows were added. The server's disk is full. Add the rows again once there is room."
    assert add()["rows"] == 1505


def test_a_job_fails_visibly_when_not_even_that_can_be_written(disk):
    with WatchedServer(disk / "watched", LAND_DATABASE_URL="") as server:
        dataset = server.send("a.npy", SMALL).json()
        (worker,) = wait_until(server.workers)
        worker.suspend()
        wait_until(lambda: server.api.get(f"/datasets/{dataset['id']}").json()["status"] == "preparing")
        with leaving(disk, 0):
            worker.resume()
            assert "disk is full" in server.settled(dataset)["error"]
        with closing(sqlite3.connect(server.data_dir / "land.db")) as db:
            wait_until(lambda: db.execute("SELECT status FROM datasets").fetchall() == [("failed",)])


def test_an_array_that_lost_its_last_bytes_is_never_published(disk):
    (parent := disk / "arrays").mkdir()
    with leaving(disk, 4096), pytest.raises(OSError, match="No space"), atomic_folder(parent / "a") as draft:
        np.save(draft / "a.npy", np.zeros(4000, np.uint8))  # with its header, just over the page that is free
    assert not list(parent.iterdir())


@pytest.mark.parametrize("name", ["incoming", "locks"])
def test_an_upload_into_a_read_only_folder_says_why(cramped, name):
    with read_only(cramped.data_dir / name):
        reply = cramped.send("a.npy", SMALL)
        cause = cramped.settled(reply.json())["error"] if reply.is_success else reply.json()["detail"]
    assert "read-only" in cause


@pytest.mark.parametrize("part", [".", "locks"])
def test_starting_on_a_read_only_folder_names_the_path_and_the_cause(cramped, part):
    with read_only(folder := cramped.data_dir / part):
        done = land("serve", "--port=0", f"--data-dir={cramped.data_dir}")
    assert done.returncode == 1 and f"Cannot write to {folder}: Read-only file system." in done.stderr


@pytest.mark.parametrize(
    ("cause", "told"),
    [
        (OSError(errno.ENOSPC, ""), "disk is full"),
        (OSError("4096 requested and 100 written"), "disk is full"),
        (OSError(errno.EMFILE, ""), "too many files open"),
        (MemoryError(), "out of memory"),
    ],
)
def test_the_machines_trouble_does_not_pass_for_a_damaged_file(cause, told):
    damaged = Unreadable("The file is damaged.")
    damaged.__context__, damaged.__suppress_context__ = cause, True
    report = explain(damaged)
    assert told in report.error and report.kind == "failed"


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_any_number_of_datasets_open_with_256_files(tmp_path):
    with Server(tmp_path) as server:
        archive = server.api.get(f"/datasets/{server.upload('a.npy', SMALL)['id']}/archive").content
        resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE, (256, 256))
        for _ in range(20):
            session = server.start_session(server.upload("a.land", archive))
            server.label(session, "ab" * 30, 1)
            assert len(server.export(session)) == 60
        assert psutil.Process(server.process.pid).num_fds() < 100


@pytest.mark.parametrize(
    "array", [np.arange(6).reshape(2, 3), np.arange(6.0).reshape(2, 3).T, np.zeros((0, 3)), np.array(True)]
)
def test_a_mapped_array_is_the_one_saved(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    mapped = mapped_array(tmp_path / "a.npy")
    np.testing.assert_array_equal(mapped, array, strict=True)
    assert not mapped.flags.writeable


def dying_as_it_renames(server, path, folder):
    """The same server, but it is killed at the moment when it would rename `path`."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(
        "import os, signal, sys\n"
        "def kill(event, arguments):\n"
        f"    if event == 'os.rename' and str(arguments[0]) == {str(path)!r}:\n"
        "        os.kill(os.getpid(), signal.SIGKILL)\n"
        "sys.addaudithook(kill)\n"
    )
    search_path = os.pathsep.join([str(folder), *sys.path])
    return Server(server.data_dir, **server.environment, PYTHONPATH=search_path)


def test_a_start_finishes_a_deletion_but_spares_another_databases_datasets(tmp_path):
    with Server(tmp_path, LAND_DATABASE_URL="") as server:
        kept = server.upload("a.npy", SMALL)
        deleted = server.upload("b.land", server.api.get(f"/datasets/{kept['id']}/archive").content)
    # Renaming the folder is the first thing that a deletion does after its commit.
    with dying_as_it_renames(server, tmp_path / "datasets" / deleted["id"], tmp_path / "hook") as dying:
        with pytest.raises(httpx.TransportError):
            dying.api.delete(f"/datasets/{deleted['id']}")
        assert dying.process.wait(30) == -signal.SIGKILL
    assert folders(server) == {kept["id"], deleted["id"]}
    (tmp_path / "datasets" / "0123456789abcdef.removed-00000000" / "upload").mkdir(parents=True)
    with server:
        assert folders(server) == {kept["id"]}
        assert [each["id"] for each in server.api.get("/datasets").json()] == [kept["id"]]
    (tmp_path / "land.db").rename(tmp_path / "elsewhere")
    for _ in range(2):
        with server:
            assert (server.api.get("/datasets").json(), folders(server)) == ([], {kept["id"]})
