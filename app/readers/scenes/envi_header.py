"""The text header of an ENVI file."""

import math
import re
from pathlib import Path

from app.errors import Unreadable
from app.phrases import quote
from app.readers.reading import Reading

MAX_BYTES = 1 << 24
START = re.compile(r"\s*ENVI[ \t]*(;[^\r\n]*)?[\r\n]", re.IGNORECASE)


def is_header(head: bytes) -> bool:
    """Whether a file's first bytes are a header's, and not a table's whose one column is called ENVI."""
    text = _decoded(head)
    return bool(START.match(text)) and "=" in text


def starts_as_header(path: Path) -> bool:
    with path.open("rb") as file:
        return is_header(file.read(4096))


def _decoded(content: bytes) -> str:
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.removeprefix(b"\xef\xbb\xbf").decode("cp1252", "replace")


class Header:
    """Fields by their lower-case names, without their braces. A blank field is absent."""

    def __init__(self, path: Path, name: str) -> None:
        self.title = f"The ENVI header {quote(name, 100)}"
        if path.stat().st_size > MAX_BYTES:
            raise Unreadable(
                f"{self.title} is over {MAX_BYTES:,} bytes long. Remove the fields that LAND does not need."
            )
        self.fields: dict[str, str] = {}
        lines = (line.strip() for line in re.split(r"[\r\n]+", _decoded(path.read_bytes())))
        lines = (line for line in lines if not line.startswith(";"))
        for line in lines:
            key, _, value = (part.strip() for part in line.partition("="))
            if value.startswith("{"):
                parts = [value[1:]]
                while "}" not in parts[-1]:
                    if (following := next(lines, None)) is None:
                        raise Unreadable(
                            f"{self.title} never closes the brace of {quote(key)}. Copy it again."
                        )
                    parts.append(following)
                value = " ".join(parts).rpartition("}")[0]
            else:
                value = value.partition(";")[0]
            if value.strip():
                self.fields[" ".join(key.lower().replace("_", " ").split())] = value.strip()

    def whole(self, key: str, default: int | None = None, least: int = 0) -> int:
        if key not in self.fields:
            if default is None:
                raise Unreadable(f"{self.title} does not give “{key}”. Add that line and upload it again.")
            return default
        if not re.fullmatch(r"\+?[0-9]{1,30}(\.0*)?", text := self.fields[key]) or float(text) < least:
            raise Unreadable(
                f"{self.title} gives {quote(text)} for “{key}”. Give a whole number from {least}."
            )
        return int(text.partition(".")[0])

    def number(self, key: str) -> float | None:
        try:
            return float(self.fields[key]) if key in self.fields else None
        except ValueError:
            raise Unreadable(
                f"{self.title} gives {quote(self.fields[key])} for “{key}”. Give a number."
            ) from None

    def items(self, key: str) -> list[str]:
        return (
            [item.strip() for item in self.fields[key].rstrip(", ").split(",")] if key in self.fields else []
        )

    def per_band(self, key: str, bands: int, reading: Reading) -> list[float]:
        """A number for each band, or none at all."""
        try:
            numbers = [float(item) for item in self.fields.get(key, "").replace(",", " ").split()]
        except ValueError:
            numbers = []
        if len(numbers) == bands and all(map(math.isfinite, numbers)):
            return numbers
        if key in self.fields:
            reading.warn(
                f"The header’s “{key}” is not a number for each of the {bands:,} bands, and was ignored."
            )
        return []
