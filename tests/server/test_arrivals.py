"""Labels for rows that arrive later, and large data through the server."""

import csv

import numpy as np
import pytest

from tests.harness import Server, blobs, npy, output_of

FEATURES, TRUTH = blobs(400)
FEATURES *= [1, 1000, 0.01, 1]  # mixed units, so the new rows must get the dataset's scales


def table(rows, order=(0, 1, 2, 3)):
    lines = [["abcd"[at] for at in order], *rows[:, list(order)].tolist()]
    return "".join(",".join(map(str, line)) + "\n" for line in lines).encode()


def predictions(server, session, name, content):
    return server.api.post(f"/sessions/{session}/predictions", files={"file": (name, content)})


@pytest.fixture(scope="module")
def session(server):
    session = server.start_session(server.upload("old.csv", table(FEATURES[:300]), {"landmarks": 100}))
    server.label(session, TRUTH, 5)
    return session


def test_the_route_and_the_command_label_new_rows_alike(server, session, tmp_path):
    content = table(np.vstack([FEATURES[300::3], [500, 0, 0, 500]]), order=(3, 2, 1, 0))
    reply = predictions(server, session, "new.csv", content).raise_for_status()
    *usual, stranger = csv.DictReader(reply.text.splitlines())
    assert {line["land_label"] for line in usual} == {"0"}
    # The bound is the farthest of 300 rows, which a few more of their kind pass.
    assert sum(line["land_unlike"] != "false" for line in usual) <= len(usual) // 10
    assert (stranger["land_unlike"], stranger["land_confidence"], stranger["d"]) == ("true", "0", "500.0")
    assert (stranger["land_novelty"], list(stranger)[-2:]) == ("1", ["land_unlike", "land_novelty"])
    assert 0 < np.median([float(line["land_novelty"]) for line in usual]) < 0.01

    (tmp_path / "new.csv").write_bytes(content)
    command = ["predict", session, "new.csv", "--output=out.csv", f"--data-dir={server.data_dir}"]
    output_of(*command, cwd=tmp_path)
    assert (tmp_path / "out.csv").read_bytes() == reply.content


def test_other_columns_are_refused_by_name(server, session):
    reply = predictions(server, session, "new.csv", table(FEATURES[:9], order=(0, 1, 2)))
    assert (reply.status_code, "“d”" in reply.json()["detail"]) == (422, True)


def test_another_scene_is_labelled_by_its_spectra(server):
    right = np.tile(np.arange(24) >= 12, (20, 1))
    cube = np.random.default_rng(0).normal(size=(20, 24, 8)) + 4 * right[:, :, None]
    session = server.start_session(server.upload("a.npy", npy(cube)))
    server.label(session, right.ravel(), 8)
    reply = predictions(server, session, "b.npy", npy(cube[:, :3:-1])).raise_for_status()
    labels = [line["land_label"] == "True" for line in csv.DictReader(reply.text.splitlines())]
    assert np.mean(labels == right[:, :3:-1].ravel()) > 0.94


def test_a_dataset_too_large_for_the_memory_is_refused_with_the_estimate(tmp_path):
    with Server(tmp_path, LAND_MAX_MEMORY_BYTES=2**28) as server:
        assert (
            "about 0.3 GiB of memory" in server.settled(server.send("a.npy", npy(FEATURES)).json())["error"]
        )
