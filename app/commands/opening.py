"""How commands other than `serve` reach the server's data."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.errors import NotFound
from app.settings import load_settings

if TYPE_CHECKING:
    from app.wiring import Services

DataDir = Annotated[Path | None, typer.Option(help="The server's data folder.", show_default="land-data")]


def open_services(data_dir: Path | None, create: bool = False) -> "Services":
    from app.wiring import build_services

    settings = load_settings(data_dir=data_dir)
    if not create and not (settings.data_dir / "datasets").is_dir():
        raise NotFound(f"There is no LAND data in {settings.data_dir}. Name its folder with --data-dir.")
    return build_services(settings)
