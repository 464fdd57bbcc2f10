"""What a format's reader is given and gives back. Extracting features shares its `Workspace` and `Stage`."""

import errno
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import mkdtemp

from app.errors import Invalid, Refusal, TooLarge, Unreadable
from app.limits import Limits
from app.options.reading import ReadOptions
from app.phrases import quote
from app.readers.source import Source, Upload
from app.store.rows import Rows

Report = Callable[[str, float], None]  # It takes the name of the present step, and the fraction done.
# What the standard library raises for a damaged zip or compressed stream.
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, ValueError)

# Of the rules that decide which lines are rows. A dataset keeps the edition that first read it, since answers
# name rows by number. Edition 1 added notes below a table, titles of several cells, fastText's lines,
# BibTeX, the tables in a zip of references, tags after stray text, and documents.
EDITION = 1


@dataclass(frozen=True)
class Workspace:
    """The folders, limits and callbacks that reading and extracting features share."""

    folder: Path  # Becomes the stored dataset.
    scratch: Path
    limits: Limits
    report: Report = lambda stage, done: None
    like: Rows | None = None  # The stored dataset that these rows join, whose parameters they reuse.
    may_sample: bool = False  # Whether slow work may be done for a sample of the rows alone.
    sampled: Path | None = None  # The folder of such a run on a sample, whose embeddings are reused.
    edition: int = EDITION

    def nested(self, report: Report | None = None) -> "Workspace":
        """A workspace for a second file, with folders of its own inside this one's scratch folder."""
        folder, scratch = Path(mkdtemp(dir=self.scratch)), Path(mkdtemp(dir=self.scratch))
        return replace(self, folder=folder, scratch=scratch, report=report or self.report)


@dataclass(frozen=True, kw_only=True)
class Stage:
    """The base of `Reading` and `Extraction`.

    Its `options` are a copy, in which it records what it decides.
    """

    name: str
    options: ReadOptions
    workspace: Workspace
    warnings: list[str] = field(default_factory=list)

    @property
    def folder(self) -> Path:
        return self.workspace.folder

    @property
    def scratch(self) -> Path:
        return self.workspace.scratch

    @property
    def limits(self) -> Limits:
        return self.workspace.limits

    @property
    def like(self) -> Rows | None:
        return self.workspace.like

    @property
    def title(self) -> str:
        return title_of(self.name)

    @property
    def fewest_rows(self) -> int:
        return 1 if self.like else 2

    def report(self, stage: str, done: float) -> None:
        self.workspace.report(stage, done)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def check_limit(self, limit: str, amount: int, unit: str) -> None:
        """Refuse the file if `amount` is past the field `limit` of the limits."""
        allowed = getattr(self.limits, limit)
        if amount > allowed:
            raise TooLarge(
                f"{self.title} is over the limit of {allowed:,} {unit}: it has at least {amount:,}. "
                f"Upload a part of it, or raise LAND_{limit.upper()}."
            )

    def check_unpacked(self, size: int) -> None:
        self.check_limit("max_unpacked_bytes", size, "bytes once unpacked")

    def check_size(self, rows: int, columns: int, item_bytes: int) -> None:
        self.check_limit("max_rows", rows, "rows")
        self.check_limit("max_columns", columns, "columns")
        # Narrower numbers are widened to float32 for the geometry.
        self.check_unpacked(rows * columns * max(item_bytes, 4))

    def check_enough(self, rows: int) -> None:
        if rows < self.fewest_rows:
            found = "only one row" if rows else "no rows"
            raise Invalid(f"{self.title} has {found} of data. Upload at least two rows.")


def title_of(name: str) -> str:
    """The file, as the subject of a sentence."""
    return f"The file {quote(name, 100)}" if name else "The file"


@dataclass(frozen=True, kw_only=True)
class Reading(Stage):
    """The state of reading one file, which is passed to every reader."""

    path: Path
    others: list[Upload] = field(default_factory=list)  # The files that belong with the main one.
    may_be_empty: bool = False  # A file of labels may have been filtered down to nothing.
    choices: dict[str, list[str]] = field(default_factory=dict)
    formats: list[str] = field(default_factory=list)
    header_warnings: list[str] = field(default_factory=list)  # Those that say that no header was found.

    @property
    def uploads(self) -> list[Upload]:
        return [Upload(self.name, self.path), *self.others]

    @property
    def fewest_rows(self) -> int:
        return 0 if self.may_be_empty else super().fewest_rows

    def member(self, name: str, path: Path) -> "Reading":
        """The reading of one file among many, which decides its own options and has its own warnings."""
        return replace(self, name=name, path=path, options=self.options.model_copy(), warnings=[])

    def warn_of_no_header(self, sentence: str) -> None:
        self.warn(sentence)
        self.header_warnings.append(sentence)

    @contextmanager
    def refusing_damage(
        self, format_name: str, errors: tuple[type[Exception], ...] = ZIP_ERRORS
    ) -> Iterator[None]:
        """Refuse the file as damaged if the block raises one of `errors`."""
        try:
            yield
        except errors:
            raise self.damaged(format_name) from None
        except OSError as error:
            # Libraries report bad bytes without a number, and a false offset gives EINVAL.
            if error.errno in (None, errno.EINVAL):
                raise self.damaged(format_name) from None
            raise

    @contextmanager
    def refusing_any_error(self, format_name: str) -> Iterator[None]:
        """The same for a library that can raise any error for a malformed file. A full disk is no damage."""
        try:
            yield
        except (Refusal, MemoryError):
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise
            raise self.damaged(format_name) from None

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
