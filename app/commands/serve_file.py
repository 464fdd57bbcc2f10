"""`land serve FILE`: take the file in, and open the browser on it."""

import os
import sys
import webbrowser
from pathlib import Path

from app.errors import Conflict, Invalid
from app.settings import ServerSettings


def check_files(files: list[Path], settings: ServerSettings) -> None:
    for path in files:
        if not path.exists():
            raise Invalid(f"There is no file {path}.")
        if path.is_dir() and len(files) > 1:
            raise Invalid("Name one folder, or the files of one dataset.")
    if files and settings.login and not os.environ.get("LAND_TOKEN"):
        raise Conflict("Login is on, so set LAND_TOKEN to an administrator's token, or upload in the page.")


def open_files(files: list[Path], address: str, settings: ServerSettings) -> None:
    """The server goes on if this fails, and its home page can then mend the dataset."""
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
