"""An upload is kept only if an option could mend it."""

import numpy as np
import pytest

from tests.harness import Server, output_of, wait_until
from tests.pictures import zipped

TABLE = "x,y\n" + "".join(f"{row}.5,é{row % 3}\n" for row in range(20))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("unreadable"), LAND_DATABASE_URL="") as running:
        yield running


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.pdf", b"%PDF-1.7\n", "is a PDF document"),
        ("a.zip", zipped([("a.csv", TABLE)])[:-30], "damaged or truncated"),
        ("a.bin", np.random.default_rng(0).bytes(5000), "neither text nor"),
    ],
    ids=["pdf", "zip", "noise"],
)
def test_what_nothing_can_read_fails_and_leaves_no_copy(server, name, content, cause):
    dataset = server.settled(server.send(name, content).json())
    assert dataset["status"] == "failed" and cause in dataset["error"]
    wait_until(lambda: not (server.data_dir / "datasets" / dataset["id"]).exists())
    assert server.api.post(f"/datasets/{dataset['id']}/prepare").json()["error"] == dataset["error"]
    assert cause in server.api.get(f"{server.url}/datasets/{dataset['id']}").text


def test_what_an_option_can_mend_is_kept_and_backed_up(server, tmp_path):
    server.settled(server.send("b.pdf", b"%PDF-1.7\n").json())
    dataset = server.settled(server.send("a.csv", TABLE.encode("cp1252"), {"encoding": "utf-8"}).json())
    assert server.api.delete(f"/datasets/{dataset['id']}/error").status_code == 409
    output_of("backup", tmp_path / "copy", "--data-dir", server.data_dir)
    assert [path.name for path in (tmp_path / "copy" / "datasets").iterdir()] == [dataset["id"]]
    server.api.post(f"/datasets/{dataset['id']}/prepare", json={"encoding": "cp1252"}).raise_for_status()
    assert server.settled(dataset)["rows"] == 20
