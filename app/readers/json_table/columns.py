"""Lays JSON rows out in columns, which appear as their keys are first met."""

from typing import Any

from app.readers.json_table.values import Number, check_depth, is_vector, json_text
from app.readers.reading import Reading

Key = tuple[str, ...]  # The way to a value through nested objects.


class Columns:
    def __init__(self, reading: Reading) -> None:
        self.places: dict[Key, int] = {}
        self.types: list[set[str]] = []
        self._reading = reading

    def cells(self, members: dict[str, Any]) -> list[str]:
        row = [""] * len(self.places)
        self._fill(row, members, ())
        return row

    def kept(self) -> dict[Key, int]:
        """A key that is an object in some rows and null in the others needs no column of its own."""
        parents = {key[:length] for key in self.places for length in range(1, len(key))}
        return {key: place for key, place in self.places.items() if self.types[place] or key not in parents}

    def _fill(self, row: list[str], members: dict[str, Any], parent: Key) -> None:
        check_depth(len(parent) + 1, self._reading)
        for name, value in members.items():
            key = (*parent, name)
            if isinstance(value, dict) and value:
                self._fill(row, value, key)
                continue
            place = self.places.setdefault(key, len(self.places))
            if place == len(self.types):
                self._reading.check_limit("max_columns", place + 1, "columns")
                self.types.append(set())
                row.append("")
            if value is not None and value != {}:
                row[place] = (
                    value if isinstance(value, str) else json_text(value, len(key) + 1, self._reading)
                )
                self.types[place].add(_type_of(value))


def _type_of(value: Any) -> str:
    if isinstance(value, Number):
        if not value.lstrip("-").isdigit():
            return "double"
        if len(value) < 16:
            return "int64"
        # Too long for a double, and perhaps for any integer type.
        return "long" if len(value) <= 20 and -(2**63) <= int(value) < 2**63 else "string"
    if isinstance(value, list):
        return "list<item: double>" if is_vector(value) else "string"
    return "bool" if isinstance(value, bool) else "string"
