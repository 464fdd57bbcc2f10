"""Options that several commands share: `--data-dir`, and `--option NAME=VALUE` for reading a file."""

import json
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic import ValidationError

from app.errors import Invalid, NotFound, explain
from app.options.reading import ReadOptions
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


def read_options(pairs: list[str]) -> ReadOptions:
    given: dict[str, Any] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals or name not in ReadOptions.model_fields:
            names = ", ".join(ReadOptions.model_fields)
            raise Invalid(f"--option takes NAME=VALUE, not {pair!r}. The names are: {names}.")
        given[name] = _option_value(name, value)
    return checked_options(given)


def checked_options(given: dict[str, Any]) -> ReadOptions:
    try:
        return ReadOptions.model_validate(given)
    except ValidationError as error:
        raise Invalid(f"An option cannot be used. {explain(error.errors())}") from error


def _option_value(name: str, text: str) -> Any:
    """Text stays text if the option accepts that, so a sheet may be called 2024. Otherwise it is JSON."""
    with suppress(ValidationError):
        ReadOptions.model_validate({name: text})
        return text
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    return text.split(",") if name == "image_shape" else text
