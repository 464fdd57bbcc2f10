"""The client and the command `land` beside a user's own module called `app`."""

import importlib
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import land_labelling
from app.settings import load_settings
from land_labelling import Client
from tests.harness import blobs

ROOT = Path(__file__).parents[2]
SCRIPT = """
assert __name__ == "__main__", "The user's app.py was imported."
import sys
import numpy as np
from land_labelling import Client

with Client(data_dir="data") as land:
    session = land.send(np.random.default_rng(0).normal(size=(30, 2)))
    session.answer({0: "a"})
    print(set(session.labels_table()["land_label"].to_pylist()), "app" in sys.modules)
"""


@pytest.fixture
def users_folder(tmp_path):
    """The arguments for a process that has the user's folder as its working folder and on its path."""
    (tmp_path / "app.py").write_text(SCRIPT)
    path = os.pathsep.join([str(tmp_path), "", os.environ.get("PYTHONPATH", "")])
    environment = os.environ | {"PYTHONPATH": path, "LAND_DATABASE_URL": ""}
    return {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE, "text": True}


def test_a_script_called_app_labels_on_its_own_server(users_folder):
    done = subprocess.run([sys.executable, "app.py"], timeout=300, check=True, **users_folder)
    assert done.stdout == "{'a'} False\n"


def test_the_command_serves_and_prepares_beside_it(users_folder, tmp_path):
    entry = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["scripts"]["land"]
    script = "from {} import {} as main; main()".format(*entry.split(":"))
    with subprocess.Popen([sys.executable, "-c", script, "serve", "--port=0"], **users_folder) as server:
        try:
            url = re.search(r"http://\S+", server.stdout.readline())[0]
            with Client(url, data_dir=tmp_path / "receipts") as land:
                assert len(land.send(blobs(30)[0]).labels_table()) == len(blobs(30)[0])
        finally:
            server.terminate()


def test_the_earlier_name_gives_the_same_modules_and_classes():
    earlier = importlib.import_module("app.client")
    for name in ("Client", "LandError", "Session"):
        assert getattr(earlier, name) is getattr(land_labelling, name)
    for name in ("client", "connection", "data", "local_server", "sending", "session"):
        module = importlib.import_module(f"land_labelling.{name}")
        assert importlib.import_module(f"app.client.{name}") is getattr(earlier, name) is module


@pytest.mark.parametrize("variable", ["", "~/elsewhere"])
def test_the_default_data_folder_is_the_servers(server, monkeypatch, variable):
    monkeypatch.setenv("LAND_DATA_DIR", variable)
    with Client(server.url) as land:
        assert land._folder == load_settings().data_dir
