"""The base of every model that is read from a request's JSON."""

from itertools import islice
from typing import Any

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler, model_validator
from pydantic_core import CoreSchema

MOST_UNKNOWN = 5
COLLECTIONS = ("list", "tuple", "set", "frozenset", "dict")


def _fail_fast(schema: Any) -> None:
    """Make every collection within a core schema stop at its first bad item."""
    if isinstance(schema, dict):
        if schema.get("type") in COLLECTIONS:
            schema["fail_fast"] = True
        schema = [part for key, part in schema.items() if key not in ("default", "metadata")]
    if isinstance(schema, list | tuple):
        for part in schema:
            _fail_fast(part)


class Checked(BaseModel):
    """Refuses unknown fields, and stops at the first few faults.

    Pydantic would report them all, at over a kilobyte each, and two bytes of JSON can make a fault.
    """

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _few_unknown_fields(cls, given: Any) -> Any:
        if not isinstance(given, dict) or len(given) <= MOST_UNKNOWN:
            return given
        known = cls.model_fields
        unknown = islice((name for name in given if name not in known), MOST_UNKNOWN)
        return {name: given[name] for name in (*known, *unknown) if name in given}

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler, /) -> CoreSchema:
        schema = handler(source)
        _fail_fast(schema)
        return schema
