"""What can be told of a file without its format's library."""

import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

HEAD_BYTES = 4096
JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
# The brackets alone would also match a log line, or a header such as [mm],[kg].
JSON_START = re.compile(
    rb'\s*(\{\s*"([^"\\]|\\.)*"\s*:|\[\s*(\{\s*["}]|\[\s*(["\d[-]|null|true|false)|"([^"\\]|\\.)*"\s*,))'
)


@dataclass
class Clues:
    name: str
    path: Path
    lines: bool = False  # The user says that it holds one text a line.

    @cached_property
    def head(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(HEAD_BYTES)

    @cached_property
    def plain_head(self) -> bytes:
        """The ASCII of a text's beginning, whatever its encoding."""
        return self.head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")

    @property
    def is_zip(self) -> bool:
        return self.head.startswith((b"PK\x03\x04", b"PK\x05\x06"))

    @cached_property
    def members(self) -> set[str]:
        """A zip's names, in lower case. None if it is damaged, which its reader will explain."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                return {name.replace("\\", "/").lower() for name in archive.namelist()}
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            return set()

    def ends(self, *suffixes: str) -> bool:
        return self.name.lower().endswith(suffixes)


Test = Callable[[Clues], bool]


def starts(pattern: bytes) -> Test:
    return lambda file: bool(re.match(pattern, file.head, re.DOTALL))


def zip_with(*names: str) -> Test:
    """Whether a zip holds any of these."""
    return lambda file: file.is_zip and not file.members.isdisjoint(names)


def is_npz(file: Clues) -> bool:
    return file.is_zip and any(name.endswith(".npy") for name in file.members)


def is_json(file: Clues) -> bool:
    plain = re.sub(rb"\A((//|```)[^\n]*\n\s*)+", b"", file.plain_head)
    if file.ends(*JSON_SUFFIXES):
        return plain.startswith((b"[", b"{")) or bool(re.match(rb'"([^"\\]|\\.)*"\s*\n', plain))
    return not file.lines and bool(JSON_START.match(plain))


def is_arff(file: Clues) -> bool:
    """Its opening comments may be longer than the head."""
    after_comments = re.sub(rb"\A(%[^\r\n]*\s*)+", b"", file.plain_head)
    is_cut = not after_comments and file.plain_head.startswith(b"%") and file.ends(".arff")
    return not file.lines and (is_cut or bool(re.match(rb"(?i)@(relation|attribute)\s", after_comments)))
