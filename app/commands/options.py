"""`--option NAME=VALUE`, for the commands that read files."""

from pydantic import ValidationError

from app.errors import Invalid, explain
from app.options.reading import ReadOptions


def read_options(pairs: list[str]) -> ReadOptions:
    given: dict[str, str | list[str]] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals or name not in ReadOptions.model_fields:
            names = ", ".join(ReadOptions.model_fields)
            raise Invalid(f"--option takes NAME=VALUE, not {pair!r}. The names are: {names}.")
        given[name] = value.split(",") if name == "image_shape" else value
    try:
        return ReadOptions.model_validate(given)
    except ValidationError as error:
        raise Invalid(f"An option cannot be used. {explain(error.errors())}") from error
