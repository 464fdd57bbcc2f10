"""Find the added rows that the dataset already holds."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.features.cells import digests, first_positions
from app.features.matrix import blocks
from app.jobs.growth.batch import Batch
from app.jobs.messages import ProbablyMistaken
from app.phrases import counted, listing, quote
from app.readers.cells import is_export
from app.readers.images.store import all_pictures
from app.store.rows import Manifest, Rows

BLANK = digests([b""])[0]  # The digest of a missing picture or ID, which never counts as a repeat.
EXAMPLES = 5


class Repeats:
    """The digests of the rows so far: first the stored rows, then the later batches in order."""

    def __init__(self, first: Batch) -> None:
        self._contents, self._ids = _contents(first), _ids(first)

    def add(self, batch: Batch) -> tuple[int, list[str]]:
        """How many of its rows repeat the data of an earlier row, and sentences that say which."""
        start, contents, ids = len(self._contents), _contents(batch), _ids(batch)
        self._contents, self._ids = np.append(self._contents, contents), np.append(self._ids, ids)
        originals = _earlier(self._contents, start)
        same_id = np.where(originals >= 0, -1, _earlier(self._ids, start))
        warnings, added = [], counted(len(batch), "added row")
        for subject, earlier in (
            ("The dataset already had", np.where(originals < start, originals, -1)),
            ("The new file itself repeats", np.where(originals >= start, originals, -1)),
        ):
            if count := int((earlier >= 0).sum()):
                warnings.append(
                    f"{subject} {count:,} of the {added}: {_pairs(earlier, start, 'repeats')}. Such "
                    "duplicates are kept as rows of their own."
                )
        if count := int((same_id >= 0).sum()):
            warnings.append(
                f"An earlier row has the same {batch.titles(_id_columns(batch.dataset))}, but other data, "
                f"for {counted(count, 'added row')}: {_pairs(same_id, start, 'is named like')}."
            )
        return int((originals >= 0).sum()), warnings


def refuse_if_mistaken(batch: Batch, stored: Rows) -> None:
    """Refuse an export from LAND, or a batch of nothing but repeats, since added rows cannot be removed."""
    title, known = quote(batch.name, 100), _contents(Batch("", stored, stored.manifest))
    repeated = int(np.isin(_contents(batch), known[known != BLANK]).sum())
    if is_export(batch.rows.manifest.columns):
        raise ProbablyMistaken(
            f"{title} is an export from LAND, and the dataset already has {repeated:,} of its "
            f"{counted(len(batch), 'row')}. To bring its labels in, use Import in a labelling session."
        )
    if repeated == len(batch):
        raise ProbablyMistaken(f"The dataset already has every row of {title}.")


def _earlier(digested: np.ndarray, start: int) -> np.ndarray:
    """For each row from `start` on, the first row before it with the same digest, or -1."""
    own = digested[start:]
    firsts = first_positions(digested, own)
    return np.where((own != BLANK) & (firsts < start + np.arange(len(own))), firsts, -1)


def _pairs(earlier: np.ndarray, start: int, verb: str) -> str:
    rows = np.flatnonzero(earlier >= 0)
    shown = [f"row {start + row} {verb} row {earlier[row]}" for row in rows[:EXAMPLES]]
    return listing(shown + ([f"{len(rows) - EXAMPLES:,} more"] if len(rows) > EXAMPLES else []))


def _contents(batch: Batch) -> np.ndarray:
    """A digest of each row's data, without its ID and labels. Numbers count by value, however written."""
    rows = batch.rows
    if batch.dataset.kind == "images":
        return digests(all_pictures(rows.folder))
    non_numeric = ("category", "date", "text", "list", "embedding")
    positions = [at for at, role in enumerate(batch.dataset.roles) if role in non_numeric]
    numbers = rows.values if rows.values.shape[1] or positions else rows.features
    parts: list[Iterable[bytes]] = [_numbers(numbers)] if numbers.shape[1] else []
    if positions:
        parts.append(_cells(batch, positions))
    return digests(b"=" + b"".join(row) for row in zip(*parts, strict=True))


def _ids(batch: Batch) -> np.ndarray:
    positions = _id_columns(batch.dataset)
    return (
        digests(row.strip(b"\0") for row in _cells(batch, positions))
        if positions
        else np.full(len(batch), BLANK)
    )


def _id_columns(dataset: Manifest) -> list[int]:
    return [at for at, role in enumerate(dataset.roles) if role == "id"]


def _numbers(matrix: np.ndarray) -> Iterator[bytes]:
    for block in blocks(matrix, matrix.shape[1]):
        # Adding zero turns -0.0 into 0.0.
        yield from (
            row.tobytes() for row in np.where(np.isnan(block), np.nan, block.astype(np.float64) + 0.0)
        )


def _cells(batch: Batch, positions: list[int]) -> Iterator[bytes]:
    for cells in batch.cells():
        yield from (
            pc.binary_join_element_wise(*(cells[at] for at in positions), "\0").cast(pa.binary()).to_pylist()
        )
