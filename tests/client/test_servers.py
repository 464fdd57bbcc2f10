"""The client's own server, a server with login, and `land serve FILE`."""

import re
import subprocess
import sys

import psutil
import pytest

from app.commands.options import open_services
from app.errors import Invalid
from app.settings import load_settings
from land_labelling import Client, LandError
from tests.harness import Server, blobs, land, npy, wait_until


def test_its_server_ends_with_a_python_that_is_killed(tmp_path):
    script = "import sys; from land_labelling import Client; print(Client(data_dir=sys.argv[1])); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", script, tmp_path], **pipes) as python:
        assert b"LAND at" in python.stdout.readline()
        (server,) = psutil.Process(python.pid).children()
        python.kill()

    def ended():
        try:
            return server.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(ended, 60)


def test_a_server_that_cannot_start_says_why(tmp_path, monkeypatch):
    monkeypatch.setenv("LAND_DATABASE_URL", "")
    (tmp_path / "datasets").write_text("in the way")
    with pytest.raises(LandError, match="Cannot use the data folder"):
        Client(data_dir=tmp_path)


@pytest.mark.parametrize("site", ["*", "https:", "https://*", "http://a;script-src", "'self'"])
def test_frames_are_allowed_only_to_named_sites(site):
    with pytest.raises(Invalid, match="give origins"):
        load_settings(frame_ancestors=f"http://localhost:*,{site}")


def test_serve_opens_a_file_and_a_token_opens_its_session(tmp_path, monkeypatch):
    (file := tmp_path / "blobs.npy").write_bytes(npy(blobs(30)[0]))
    data, opened = tmp_path / "data", tmp_path / "opened"
    (browser := tmp_path / "browser.py").write_text(
        f"import sys; open({str(opened)!r}, 'w').write(sys.argv[1])"
    )
    assert "There is no file" in land("serve", tmp_path / "missing.csv", "--port=0").stderr

    def page_opened(*flags, **environment):
        opened.write_text("")
        return Server(data, file, *flags, BROWSER=f'"{sys.executable}" "{browser}" %s', **environment)

    with page_opened() as server:
        session = re.fullmatch(rf"{server.url}/sessions/(\w+)", wait_until(opened.read_text))[1]
        assert [dataset["name"] for dataset in server.api.get("/datasets").json()] == ["blobs.npy"]
        server.answer(session, 0, "a")

    monkeypatch.setenv("LAND_DATABASE_URL", server.environment.get("LAND_DATABASE_URL", ""))
    services = open_services(data)
    token = services.people.new_token(services.people.create("ann", None, True).id, "").secret
    services.database.engine.dispose()
    with page_opened("--require-login", LAND_TOKEN=token) as server:
        assert wait_until(opened.read_text) == f"{server.url}/sessions/{session}"
        with pytest.raises(LandError, match="needs a valid token"):
            Client(server.url, token="wrong")
        monkeypatch.setenv("LAND_TOKEN", token)
        with Client(server.url) as remote:
            assert set(remote.session(session).labels()["land_label"]) == {"a"}
