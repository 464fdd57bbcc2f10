"""What a format's reader is given, and what the reading stage gives back."""

from dataclasses import dataclass, field
from pathlib import Path

from app.errors import Unreadable
from app.options.reading import ReadOptions
from app.readers.source import Source, Upload
from app.readers.stage import Stage


@dataclass(frozen=True, kw_only=True)
class Reading(Stage):
    """One file being read. Only readers see it."""

    path: Path
    others: list[Upload] = field(default_factory=list)  # The files that belong with the main one.
    may_be_empty: bool = False  # A file of labels may have been filtered down to nothing.
    choices: dict[str, list[str]] = field(default_factory=dict)
    formats: list[str] = field(default_factory=list)

    @property
    def fewest_rows(self) -> int:
        return 0 if self.may_be_empty else super().fewest_rows

    def damaged(self, format_name: str) -> Unreadable:
        return Unreadable(
            f"{self.title} is a damaged or truncated {format_name} file. Save or copy it again."
        )


@dataclass(frozen=True)
class Contents:
    """A file that has been read."""

    name: str
    source: Source
    options: ReadOptions  # Those given, and those that the reader decided.
    warnings: tuple[str, ...]
    choices: dict[str, list[str]]  # For an option, the values that this file offers.
    formats: tuple[str, ...]  # The readers used, the outermost first.
