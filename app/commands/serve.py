"""`land serve`."""

import gc
import logging
import os
import signal
import socket
import sys
import webbrowser
from importlib.util import find_spec
from pathlib import Path
from threading import Thread
from typing import Annotated, Any

import typer

from app.errors import Conflict, Invalid
from app.faults import describe
from app.jobs.parent import when_ended
from app.settings import ServerSettings, load_settings

GRACE_SECONDS = 5  # for running requests to finish at shutdown; container engines kill after 10


def serve(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="A dataset's files or folder, to open in the browser."),
    ] = None,
    host: Annotated[
        str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[int | None, typer.Option(help="0 picks a free one.", show_default="8000")] = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Where all is kept.", show_default="land-data")
    ] = None,
    root_path: Annotated[
        str | None, typer.Option(help="The prefix that a proxy strips from requests.")
    ] = None,
    require_login: Annotated[
        bool | None, typer.Option("--require-login/--no-login", show_default="on beyond loopback")
    ] = None,
    parent: Annotated[int | None, typer.Option(hidden=True, help="Stop when this process ends.")] = None,
) -> None:
    """Run the web app. Each flag is also an environment variable: LAND_PORT and so on."""
    settings = load_settings(
        host=host, port=port, data_dir=data_dir, root_path=root_path, require_login=require_login
    )
    if settings.scheduler_address and find_spec("distributed") is None:
        raise Conflict('LAND_SCHEDULER_ADDRESS needs Dask. Install it with: pip install ".[dask]"')
    check_files(files or [], settings)
    start_logging(settings.log_level)
    # While it serves, uvicorn takes the signal, shuts down in order, and then raises it again. Nothing is
    # left to save by then, and a thread that still works for a dropped request must not hold up the exit.
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    if parent:
        when_ended(parent, lambda: signal.raise_signal(signal.SIGTERM))
    listener = _listen(settings.host, settings.port)

    gc.disable()  # what is loaded now lives as long as the server, and need not be searched for garbage
    import uvicorn

    from app.main import create_app
    from app.web.guards import MOST_HEADER_BYTES

    try:
        app = create_app(settings)
    except OSError as error:
        raise Conflict(f"Cannot use the data folder {settings.data_dir}: {error.strerror}.") from error
    finally:
        gc.freeze()
        gc.enable()
    shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
    address = f"http://{f'[{shown}]' if ':' in shown else shown}:{listener.getsockname()[1]}"
    print(f"LAND is at {address} and keeps its data in {settings.data_dir}", flush=True)
    if settings.login and (secret := app.state.services.links.for_first_admin()):
        link = f"{address}{settings.root_path}{app.url_path_for('join_page', secret=secret)}"
        where = " (with your proxy's host and port)" if settings.root_path else ""
        print(f"Create the administrator at this one-time link{where}: {link}", flush=True)
    if files:  # its requests wait at the socket until the server takes them
        Thread(target=open_files, args=(files, address, settings), daemon=True).start()
    config = uvicorn.Config(
        app,
        http="h11",  # httptools, which uvicorn takes if it is installed, puts no limit on headers
        h11_max_incomplete_event_size=MOST_HEADER_BYTES,
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=GRACE_SECONDS,
        timeout_keep_alive=75,
    )
    uvicorn.Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        plain = socket.create_server(address, family=family)
    except OSError as error:
        raise Conflict(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another with --host or --port."
        ) from error
    # asyncio turns off Nagle's delay, 40 ms a reply, only on sockets that name TCP as their protocol.
    return socket.socket(family, kind, protocol, plain.detach())


def check_files(files: list[Path], settings: ServerSettings) -> None:
    for path in files:
        if not path.exists():
            raise Invalid(f"There is no file {path}.")
        if path.is_dir() and len(files) > 1:
            raise Invalid("Name one folder, or the files of one dataset.")
    if files and settings.login and not os.environ.get("LAND_TOKEN"):
        raise Conflict("Login is on, so set LAND_TOKEN to an administrator's token, or upload in the page.")


def open_files(files: list[Path], address: str, settings: ServerSettings) -> None:
    """Upload the files of `land serve FILE`, and open the browser on them, or on the home page on failure."""
    from land_labelling import LandError
    from land_labelling.client import OwnClient

    try:
        with OwnClient(address, data_dir=settings.data_dir) as client:
            page = f"/sessions/{client.send(files if len(files) > 1 else files[0]).id}"
    except (LandError, OSError, ValueError) as error:
        print(f"land: {error}", file=sys.stderr, flush=True)
        page = "/"
    where = " (with your proxy's host and port)" if settings.root_path else ""
    print(f"Open {address}{settings.root_path}{page}{where}", flush=True)
    if not settings.root_path:
        webbrowser.open(address + page)


class Formatter(logging.Formatter):
    def formatException(self, info: Any) -> str:
        return describe(info[1]) if info[1] else ""


def start_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(Formatter("%(asctime)s %(levelname)s %(name)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    own = logging.getLevelNamesMapping()[level.upper()]
    # Below warnings, libraries log what passes through them: addresses, SQL values, parts of uploads.
    logging.basicConfig(level=max(own, logging.WARNING), handlers=[handler], force=True)
    logging.getLogger("app").setLevel(own)
