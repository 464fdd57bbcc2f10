"""Refusals. Each message is a sentence for the user that names the cause."""

from collections.abc import Mapping, Sequence
from typing import Any


class Refusal(Exception):
    """A request or file that LAND turns down, having changed nothing."""


class Invalid(Refusal):
    """The input makes no sense as given."""


class Unreadable(Invalid):
    """The file is damaged or of a kind that LAND does not read, whatever the options. No copy is kept."""


class TooLarge(Refusal):
    """The input is past a stated limit."""


class NotFound(Refusal):
    """The thing named does not exist."""


class Conflict(Refusal):
    """The request is sound, but not in the present state."""


class Forbidden(Refusal):
    """This person may not do it."""


class TooMany(Refusal):
    """It has been tried too often."""


def explain(problems: Sequence[Mapping[str, Any]]) -> str:
    """Pydantic's complaints as sentences."""
    sentences = []
    for problem in problems[:5]:
        place = ".".join(str(part)[:50] for part in problem["loc"] if part not in ("body", "path", "query"))
        message = problem["msg"].removeprefix("Value error, ").removesuffix(".")
        if problem["type"] == "json_invalid":
            sentences.append(f"That is not valid JSON: {problem['ctx']['error']}.")
        elif problem["type"] == "extra_forbidden":
            sentences.append(f"There is no field '{place}'.")
        else:
            sentences.append(f"{place or 'The body'}: {message}.")
    return " ".join(sentences)
