"""Preparation and exports on a real Dask cluster."""

import os
from collections import defaultdict
from contextlib import suppress
from functools import partial
from io import BytesIO
from zipfile import ZipFile
from zlib import crc32

import numpy as np
import psutil
import pytest

from app.ingest import Upload, ingest
from app.jobs.cluster_executor import ClusterExecutor
from app.jobs.messages import ClusterSettings, ClusterTrouble
from app.limits import Limits
from app.options.reading import ReadOptions
from app.store.rows import Rows
from tests.cluster import Dask, free_port
from tests.harness import Server, blobs, npy, wait_until
from tests.pictures import square, zipped

ROWS = 63_000  # more than one chunk, and than one piece of an export
OPTIONS = {"model": "none", "landmarks": 100, "roles": {"note": "text"}}
FEATURES, TRUTH = blobs(ROWS, features=3)
WORDS = ["red", "blue", "green"]
TABLE = "a,b,c,note\n" + "".join(
    f"{a:.3f},{b:.3f},{c:.3f},{WORDS[row % 3]} {row % 1200}\n" for row, (a, b, c) in enumerate(FEATURES)
)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with Dask(tmp_path_factory.mktemp("dask")) as running:
        yield running


@pytest.fixture(scope="module")
def remote(dask, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data"), LAND_SCHEDULER_ADDRESS=dask.address) as running:
        yield running


def executor(dask, folder, wait_seconds=30, **named):
    return ClusterExecutor(
        ClusterSettings(address=dask.address, wait_seconds=wait_seconds, folder=folder), **named
    )


def ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def geometry(server, dataset):
    (folder,) = (server.data_dir / "datasets" / dataset["id"]).glob("geometry-*")
    return {path.name: crc32(path.read_bytes()) for path in folder.iterdir()}


def exports(server, dataset):
    session = server.start_session(dataset)
    server.label(session, TRUTH, 3)
    path = f"/sessions/{session}/export"
    *files, workbook = (
        server.api.get(path, params={"format": name}).raise_for_status().content
        for name in ("csv", "jsonl", "parquet", "xlsx")
    )
    with ZipFile(BytesIO(workbook)) as parts:  # without the times of its parts
        return list(map(crc32, files + [parts.read(name) for name in parts.namelist()]))


def test_no_worker_gives_a_message_and_exports_go_on_without(dask, tmp_path):
    dask.have_workers(0)
    with executor(dask, tmp_path, 1) as spread, pytest.raises(ClusterTrouble, match="No worker has joined"):
        spread.submit(os.getpid).result()
    with executor(dask, tmp_path, 1, local_fallback=True) as spread:
        assert spread.submit(os.getpid).result() == os.getpid()


def test_results_equal_the_local_ones_although_a_worker_is_killed(dask, remote, server):
    from distributed import get_task_stream

    dask.have_workers(2)
    local = server.send("table.csv", TABLE.encode(), OPTIONS).json()
    with get_task_stream(dask.client) as stream:
        dataset = remote.send("table.csv", TABLE.encode(), OPTIONS).json()
        wait_until(lambda: remote.api.get(f"/datasets/{dataset['id']}").json()["progress"] > 0)
        (first,) = dask.preparing()
        first.parent().kill()
        wait_until(lambda: ended(first) and len(dask.client.nthreads()) == 1)
        wait_until(lambda: any(worker.poll() for worker in dask.workers))
        dask.have_workers(2)
        assert remote.settled(dataset)["error"] is None
        assert server.settled(local)["error"] is None
        assert geometry(remote, dataset) == geometry(server, local)
        assert exports(remote, dataset) == exports(server, local)
    workers = defaultdict(set)
    for task in stream.data:
        workers[task["key"].split("-")[0]].add(task["worker"])
    assert {"lead", "embed", "extend_chunk", "csv_piece", "lines", "table", "xml"} <= set(workers)
    assert len(workers["embed"] | workers["extend_chunk"] | workers["csv_piece"]) > 1


def test_pictures_get_the_same_features(dask, tmp_path):
    dask.have_workers(2)
    upload = Upload("pictures.zip", tmp_path / "upload")
    upload.path.write_bytes(zipped((f"{n}.png", square((n, 255 - n, 3 * n))) for n in range(30)))

    def features(name, executor):
        (folder := tmp_path / name).mkdir()
        ingest([upload], ReadOptions(model="none"), Limits(), folder, lambda *_: None, executor=executor)
        return Rows(folder).features

    with executor(dask, tmp_path) as spread:
        assert np.array_equal(features("there", spread), features("here", None))


def test_cancelling_ends_the_process_on_the_worker(dask, remote):
    dask.have_workers(2)
    dataset = remote.send("a.npy", npy(FEATURES[:300])).json()
    process = wait_until(lambda: [p for p in dask.preparing() if "app.jobs.worker" in p.cmdline()])[0]
    process.suspend()
    remote.api.post(f"/datasets/{dataset['id']}/cancel").raise_for_status()
    wait_until(lambda: ended(process))


def test_a_bad_file_gets_its_own_message(dask, remote):
    dask.have_workers(2)
    assert "empty" in remote.settled(remote.send("a.npy", npy(np.zeros((0, 3)))).json())["error"]


def test_workers_use_one_blas_thread_and_log_no_data(dask, tmp_path):
    from threadpoolctl import threadpool_info

    dask.have_workers(2)
    with executor(dask, tmp_path) as spread:
        pools = spread.submit(threadpool_info).result()
        assert {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"} == {1}
        with pytest.raises(ValueError, match="a private note"):
            spread.submit(int, "a private note").result()
        large = partial(np.take, np.arange(10**6))
        assert list(spread.map(large, range(5))) == list(range(5))
    assert "ValueError" in dask.log.read_text() and "a private note" not in dask.log.read_text()


def test_a_worker_that_cannot_see_the_folder_is_named(dask, tmp_path):
    dask.have_workers(2)
    message = r"worker at tcp://127.0.0.1:\d+ cannot see the data folder"
    with executor(dask, tmp_path / "unmounted") as spread, pytest.raises(ClusterTrouble, match=message):
        spread.submit(os.getpid).result()


def test_a_missing_scheduler_fails_the_dataset_with_its_address(dask, tmp_path):
    address = f"tcp://127.0.0.1:{free_port()}"
    with Server(tmp_path, LAND_SCHEDULER_ADDRESS=address, LAND_CLUSTER_WAIT_SECONDS=1) as server:
        dataset = server.settled(server.send("a.npy", npy(FEATURES[:50])).json())
    assert f"cannot reach the Dask scheduler at {address}" in dataset["error"]


def test_a_scheduler_that_dies_gives_a_message(dask, tmp_path):
    """It comes last, since it ends the cluster."""
    dask.have_workers(0)
    with executor(dask, tmp_path, 3) as spread:
        waiting = spread.submit(os.getpid)
        wait_until(lambda: any(key.startswith("getpid") for key in dask.client.who_has()))
        dask.scheduler.kill()
        with pytest.raises(ClusterTrouble, match="lost its connection"):
            waiting.result(60)
