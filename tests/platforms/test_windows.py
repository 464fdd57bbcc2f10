"""What Windows would refuse, or get wrong, is refused or made wrong here too."""

import gzip
import mimetypes
import os
import subprocess
import sys

import h5py
import numpy as np
import pytest
import tifffile
from scipy import io, sparse

from app.main import create_app
from app.settings import ServerSettings
from tests.harness import Server, blobs, npy, wait_until
from tests.pictures import square, zipped
from tests.platforms.windows_rules import VARIABLE, refusals
from tests.readers.tables import other_tool, written

ROWS = blobs(60)[0]
CUBE = np.random.default_rng(0).random((6, 8, 5), np.float32)
WIDE = np.random.default_rng(0).normal(size=(12, 1100))
TABLE = "x,kind,text\n" + "".join(
    f"{row if row else -9999}.5,k{row % 3},a text of row {row}\n" for row in range(40)
)
HEADER = "ENVI\nsamples = 8\nlines = 6\nbands = 5\ndata type = 4\ninterleave = bsq\nbyte order = 0\n"


def hdf5(file):
    with h5py.File(file, "w") as root:
        root["X"] = ROWS


UPLOADS = {
    "npy": {"a.npy": npy(ROWS)},
    "npz": {"a.npz": written(lambda file: np.savez(file, X=ROWS))},
    "packed": {"a.npy.gz": gzip.compress(npy(ROWS))},
    "wide": {"a.npy": npy(WIDE)},
    "sparse": {"a.npz": written(lambda file: sparse.save_npz(file, sparse.csr_array(WIDE)))},
    "mat": {"a.mat": written(lambda file: io.savemat(file, {"cube": CUBE}))},
    "hdf5": {"a.h5": written(hdf5)},
    "cells": {"a.h5ad": other_tool("csr.h5ad")},
    "envi": {"a.hdr": HEADER.encode(), "a.img": CUBE.transpose(2, 0, 1).tobytes()},
    "tiff": {
        "a.tif": written(lambda file: tifffile.imwrite(file, CUBE, compression="zlib", planarconfig="contig"))
    },
    "bands": {
        f"B{at}.tif": written(lambda file, at=at: tifffile.imwrite(file, CUBE[..., at])) for at in (1, 2)
    },
    "table": {"a.csv": TABLE.encode()},
    "parts": {"a.zip": zipped([("1.csv", TABLE), ("2.csv", TABLE)])},
    "embedded": {"a.csv": TABLE.encode(), "e.npy": npy(ROWS[:40])},
    "pictures": {"a.zip": zipped((f"{name}.png", square(name)) for name in ("red", "blue", "green"))},
    "parquet": {"a.parquet": other_tool("pictures.parquet")},
    "refused": {"a.npz": written(lambda file: np.savez(file, X=ROWS * np.nan))},
}


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    if not Server.forked:
        pytest.skip("The rules are imposed on forked servers only.")
    notes = tmp_path_factory.mktemp("rules")
    with Server(tmp_path_factory.mktemp("data"), **{VARIABLE: notes}) as server:
        server.notes = notes
        yield server


def send(server, path, files, **form):
    parts = [("file", each) for each in files.items()]
    return server.settled(server.api.post(path, files=parts, data=form).raise_for_status().json())


def delete(server, dataset):
    server.api.delete(f"/datasets/{dataset['id']}").raise_for_status()
    wait_until(lambda: not (server.data_dir / "datasets" / dataset["id"]).exists() or refusals(server.notes))
    found = refusals(server.notes)
    for note in server.notes.glob("refusal-*"):
        note.unlink()
    assert not found, "\n".join(found)


@pytest.mark.parametrize("kind", UPLOADS)
def test_no_file_is_removed_or_replaced_while_in_use(strict, kind):
    dataset = send(strict, "/datasets", UPLOADS[kind], options='{"model": "none"}')
    if dataset["status"] == "ready":
        strict.label(session := strict.start_session(dataset), "ab" * 50, 1)
        strict.export(session)
    delete(strict, dataset)
    assert dataset["status"] == ("failed" if kind == "refused" else "ready")


@pytest.mark.parametrize("kind", ["npz", "table"])
def test_nor_when_a_dataset_grows_changes_or_moves(strict, kind):
    dataset = send(strict, "/datasets", UPLOADS[kind], options='{"model": "none"}')
    path, session = f"/datasets/{dataset['id']}", strict.start_session(dataset)
    strict.label(session, "ab" * 50, 2)
    assert send(strict, f"{path}/rows", UPLOADS[kind])["rows"] == 2 * dataset["rows"]
    strict.api.post(
        f"/sessions/{session}/predictions", files=[("file", each) for each in UPLOADS[kind].items()]
    ).raise_for_status()
    strict.api.post(f"{path}/prepare", json={"metric": "cosine"}).raise_for_status()
    assert not strict.settled(dataset)["error"]
    strict.export(session)
    delete(strict, send(strict, "/datasets", {"a.land": strict.api.get(f"{path}/archive").content}))
    delete(strict, dataset)


HOLDING = """
import os, sys
from pathlib import Path
from app.store import folders
from tests.platforms import windows_rules as rules

(folder := Path(sys.argv[1])).mkdir()
file, look = open(folder / "held", "w"), rules._held_under

def look_then_let_go(*arguments):
    held = look(*arguments)
    file.close()
    return held

if sys.argv[2] == "briefly":
    rules._held_under = look_then_let_go
rules.PATIENCE_SECONDS = 0.01
rules.impose_if_asked()
"""


@pytest.mark.parametrize(
    ("held", "action", "refused"),
    [
        ("throughout", "os.remove(file.name)", True),
        ("throughout", "assert folders.remove(folder)", True),
        ("briefly", "os.remove(file.name)", True),
        ("briefly", "folder.rename(folder.with_name('other'))", True),
        ("briefly", "assert folders.remove(folder)", False),
    ],
)
def test_the_rules_refuse_even_a_brief_hold_unless_the_product_tries_again(tmp_path, held, action, refused):
    if sys.platform != "linux":
        pytest.skip("The rules read /proc.")
    command = [sys.executable, "-c", HOLDING + action, tmp_path / "folder", held]
    done = subprocess.run(command, env=os.environ | {VARIABLE: str(tmp_path)}, capture_output=True)
    assert (bool(done.returncode), bool(refusals(tmp_path))) == (refused, refused), done.stderr


def test_no_thread_reads_the_pipe_while_a_worker_loads_its_libraries():
    program = """
import os, sys, time
os.read = lambda *given: os._exit(3)
sys.stdin = None
from app.jobs.worker import attach
attach(0)
time.sleep(0.3)
"""
    assert subprocess.run([sys.executable, "-c", program], stdin=subprocess.DEVNULL).returncode == 0


def test_scripts_keep_their_type_whatever_the_registry_says(tmp_path):
    mimetypes.add_type("text/plain", ".js")
    create_app(ServerSettings(data_dir=tmp_path))
    assert mimetypes.guess_type("a.js")[0] == "text/javascript"
