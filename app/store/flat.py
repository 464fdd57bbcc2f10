"""The engine's nested dataclasses as flat mappings from dotted names to arrays, so that nothing is pickled.

The names are those of the fields, so renaming a field breaks stored data.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import fields, is_dataclass
from itertools import count, takewhile
from types import NoneType
from typing import Any, Literal, get_args, get_origin, get_type_hints

import numpy as np


def flatten(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Every array and plain value within `value`, by name. The items of a tuple are numbered."""
    prefix = name and f"{name}."
    if is_dataclass(value):
        for field in fields(value):
            yield from flatten(getattr(value, field.name), prefix + field.name)
    elif isinstance(value, tuple):
        for number, item in enumerate(value):
            yield from flatten(item, f"{prefix}{number}")
    elif value is not None:
        yield name, value


def build(kind: Any, names: Collection[str], read: Callable[[str], np.ndarray], **given: Any) -> Any:
    """The dataclass `kind`, from the `given` fields and the arrays that `read` returns for the `names`."""

    def exists(name: str) -> bool:
        return any(f"{each}.".startswith(f"{name}.") for each in names)

    def part(hint: Any, name: str) -> Any:
        if NoneType in get_args(hint):
            return part(get_args(hint)[0], name) if exists(name) else None
        if is_dataclass(hint) and isinstance(hint, type):
            return hint(**{key: part(own, f"{name}.{key}") for key, own in get_type_hints(hint).items()})
        if get_origin(hint) is tuple:
            items = takewhile(exists, (f"{name}.{number}" for number in count()))
            return tuple(part(get_args(hint)[0], item) for item in items)
        is_plain = hint in (bool, int, float, str) or get_origin(hint) is Literal
        return read(name).item() if is_plain else read(name)

    hints = get_type_hints(kind)
    return kind(**given, **{name: part(hint, name) for name, hint in hints.items() if name not in given})
