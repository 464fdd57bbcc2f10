"""Read a later upload of rows, and see it through the columns of the dataset that it joins."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from tempfile import mkdtemp

import numpy as np
import pyarrow as pa

from app.errors import Invalid
from app.features.columns.numbers import parse
from app.features.matrix import blocks
from app.features.tables.plan import column_keys
from app.ingest import Upload, ingest
from app.jobs.messages import FILE_OPTIONS, Addition, Job, LeftOut
from app.options.reading import ReadOptions
from app.phrases import listing, quote
from app.readers.cells import cell_schema, stored_batches
from app.store.folders import DatasetFolder
from app.store.rows import Manifest, Rows, column_label
from land_core.geometry import Progress


@dataclass(frozen=True)
class Batch:
    """The rows of one upload.

    Attributes
    ----------
    name : str
        What the user calls the upload.
    rows : Rows
    dataset : Manifest
        The manifest of the dataset that they join.
    left_out : LeftOut or None
    """

    name: str
    rows: Rows
    dataset: Manifest
    left_out: LeftOut | None = None

    def __len__(self) -> int:
        return self.rows.manifest.rows

    @cached_property
    def places(self) -> list[int | None]:
        """For each of the dataset's columns, its position among these rows' own, or None if they lack it."""
        own = {key: at for at, key in enumerate(column_keys(self.rows.manifest.columns))}
        return [own.get(key) for key in column_keys(self.dataset.columns)]

    def cells(self) -> Iterator[pa.RecordBatch]:
        """The cells in the dataset's order of columns, with blanks for the columns that are lacking."""
        schema = cell_schema(len(self.places))
        for _, batch in stored_batches(self.rows.folder):
            blank = pa.repeat("", len(batch))
            yield pa.record_batch([blank if at is None else batch[at] for at in self.places], schema=schema)

    def check_fit(self, like: Rows) -> None:
        """Raise `Invalid` unless these rows are of the same kind and width as `like`."""
        title, own, kind = quote(self.name, 100), self.rows.manifest.traits.upload, self.dataset.traits.upload
        if own != kind:
            raise Invalid(f"{title} holds {own}, but the dataset holds {kind}. Upload rows like its own.")
        if (width := self.rows.values.shape[1]) != like.values.shape[1]:
            raise Invalid(
                f"{title} has {width:,} numbers a row, but the dataset has {like.values.shape[1]:,}."
            )
        features = self.rows.features
        if not all(np.isfinite(block).all() for block in blocks(features, features.shape[1])):
            raise Invalid(f"{title} has numbers far too large to be compared with the dataset's.")
        if self.dataset.feature_columns:
            self._check_numbers(title)

    def _check_numbers(self, title: str) -> None:
        first = next(self.cells())
        missing = np.isnan(self.rows.values[: len(first)])
        for place in np.flatnonzero(missing.mean(axis=0) > 0.5):
            at = self.dataset.feature_columns[place]
            words = parse(first[at].filter(missing[:, place]), ".").unreadable
            if 2 * len(words) > len(first):
                example = first[at].filter(missing[:, place])[int(words[0])].as_py()
                raise Invalid(
                    f"The dataset has numbers in {self.titles([at])}, but {title} has mostly other text "
                    f"there, such as {quote(example)}. Check its columns."
                )

    def column_warnings(self) -> list[str]:
        """Sentences on the columns that these rows lack, and on those that the dataset lacks."""
        if self.dataset.traits.rows_are_files:  # Their columns are LAND's, not the user's.
            return []
        columns, warnings = self.rows.manifest.columns, []
        if lacking := [at for at, own in enumerate(self.places) if own is None]:
            warnings.append(f"The new rows are blank in {self.titles(lacking)}, which their file lacks.")
        if extra := sorted(set(range(len(columns))).difference(self.places)):
            names = listing([quote(column_label(columns, at)) for at in extra])
            warnings.append(
                f"The dataset has no {names}, so that was left out. To bring labels in, import the file "
                "into a labelling session."
            )
        return warnings

    def titles(self, positions: list[int]) -> str:
        """The names of the dataset's columns at `positions`, as a phrase."""
        return listing([quote(column_label(self.dataset.columns, at)) for at in positions])


def read_addition(
    job: Job, addition: Addition, like: Rows, scratch: Path, report: Progress, executor: Executor | None
) -> Rows:
    """Read `addition` as the first upload was read or, if that fails, as its own contents suggest.

    It gets the features of `like`, and is stored in a new folder within `scratch`.
    """
    folder = DatasetFolder(job.folder).added(addition.id)
    uploads = [Upload(name, folder / str(number)) for number, name in enumerate(addition.files)]

    def read(options: ReadOptions) -> Rows:
        target = Path(mkdtemp(dir=scratch))
        ingest(uploads, options, job.limits, target, report, like, executor, edition=job.recipe.edition)
        return Rows(target)

    inherited = _inherited(job, addition, like)
    try:
        return read(inherited)
    except Invalid as refusal:
        if inherited == addition.options:
            raise
        try:
            return read(addition.options)
        except Invalid:
            raise refusal from None


def _inherited(job: Job, addition: Addition, like: Rows) -> ReadOptions:
    if not _suffixes(addition.files) & _suffixes(job.files):
        return addition.options
    # A few rows say little about whether they have a header, so the first upload decides that.
    decided = like.manifest.options.model_dump(include={"header", "lines"}, exclude_none=True)
    given = job.recipe.options.model_dump(include=set(FILE_OPTIONS), exclude_none=True)
    return ReadOptions(**decided | given | addition.options.model_dump(exclude_none=True))


def _suffixes(files: list[str]) -> set[str]:
    return {PurePosixPath(name).suffix.lower() for name in files}
