"""Install the project outside the checkout, from a wheel and from a git URL, and use each copy.

The git copy is of the last commit. Run it with .venv's Python, after the task `install-dev`.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
from environment import PROGRAMS_FOLDER, pip_is_configured
from smoke import check_server

ROOT = Path(__file__).resolve().parent.parent
USES_UV = not pip_is_configured("index-url", "no-index", "proxy")
START_SECONDS = 120
CLIENT = """
from land_labelling import Client
with Client(data_dir="client-data") as land:
    session = land.send([[row % 2 * 50 + row / 100] for row in range(40)])
    session.ask(lambda point: "high" if point[0] > 25 else "low", 6)
    assert session.labels_table()["land_label"].to_pylist() == ["low", "high"] * 20
"""


def build_wheel(folder: Path) -> str:
    """By way of the source archive, which shows that it is complete too."""
    installer = "uv" if USES_UV else "pip"
    command = [sys.executable, "-m", "build", "--installer", installer, "--outdir", str(folder), str(ROOT)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return str(next(folder.glob("*.whl")))


def pip(venv: Path, action: str, *arguments: str) -> None:
    python = ["--python", str(venv)]
    installer = ["uv", "pip", action, *python] if USES_UV else ["pip", *python, action]
    subprocess.run([sys.executable, "-m", *installer, "--quiet", *arguments], check=True)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def serving(venv: Path, data_dir: str) -> Iterator[str]:
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("LAND_", "PYTHONPATH"))}
    command = [str(venv / PROGRAMS_FOLDER / "land"), "serve", f"--port={port}", f"--data-dir={data_dir}"]
    with subprocess.Popen(command, cwd=venv, env=environment, stdout=subprocess.DEVNULL) as server:
        try:
            wait_until_healthy(server, url)
            yield url
        finally:
            server.terminate()
            with suppress(subprocess.TimeoutExpired):
                server.wait(20)
            server.kill()


def wait_until_healthy(server: subprocess.Popen[bytes], url: str) -> None:
    deadline = time.monotonic() + START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            httpx.get(f"{url}/healthz", trust_env=False).raise_for_status()
            return
        time.sleep(0.2)
    sys.exit("The installed server did not start.")


def check_model(venv: Path) -> None:
    """A plain installation has no torch, may have another `tokenizers` than the tests, and reads meanings."""
    (texts := venv / "texts.csv").write_text("text\nThe dog is barking\nShares fell on Monday\n", "utf-8")
    shown = subprocess.check_output([venv / PROGRAMS_FOLDER / "land", "inspect", "--json", texts], cwd=venv)
    if "compared by meaning" not in (note := json.loads(shown)["notes"][0]):
        sys.exit(f"The installed copy used no model. {note}")
    if any(venv.glob("[Ll]ib/**/site-packages/torch")):
        sys.exit("A plain installation brought torch.")


def check_client(venv: Path) -> None:
    """It starts its own server, and needs no pandas."""
    subprocess.run([venv / PROGRAMS_FOLDER / "python", "-c", CLIENT], cwd=venv, check=True)


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="land-install-") as name:
        venv = Path(name, "venv")
        # An empty one, so that a dependency missing from pyproject.toml shows.
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
        pip(venv, "install", build_wheel(Path(name, "dist")))
        with serving(venv, "wheel-data") as url:
            print(f"wheel: {check_server(url)}", flush=True)
        check_model(venv)
        check_client(venv)
        pip(venv, "uninstall", *([] if USES_UV else ["--yes"]), "land-labelling")
        pip(venv, "install", f"git+{ROOT.as_uri()}")
        with serving(venv, "git-data") as url:
            print(f"git: {check_server(url)}", flush=True)


if __name__ == "__main__":
    main()
