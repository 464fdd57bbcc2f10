"""An exported table: its columns, and its rows in pieces that any process can write on their own."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa

from app.exports.strings import TEXT
from app.features.columns.names import TAG_COLUMN
from app.services.data.stamps import stamps
from app.services.trust.certifying import CertifiedLabels
from app.session.labels import Labels
from app.session.state import State
from app.session.suggested import NONE
from app.store.rows import CELLS_FILE, Rows, column_label
from land_core.numerics.chunks import in_order, local_threads

Result = TypeVar("Result")

PIECE_CELLS = 500_000
PIECE_BYTES = 8 * 2**20
AHEAD_ELSEWHERE = 8
NOTES = ("skipped", "machine", "reference", "duplicate", "junk", "outside", "disputed")

LAND_COLUMNS = ("land_row", "land_label", "land_source", "land_confidence")
FURTHER_COLUMNS = ("land_note", "land_stamp")
REMARKS = COMMENT, MAYBE, REASON = "land_comment", "land_maybe", "land_reason"
CERTIFIED, UNLIKE, NOVELTY, SUGGESTED = "land_certified", "land_unlike", "land_novelty", "land_suggested"


@dataclass(frozen=True)
class Piece:
    """Consecutive rows. Their cells stay on disk until they are written."""

    folder: Path
    start: int
    classes: list[str]
    codes: np.ndarray
    answered: np.ndarray
    confidence: np.ndarray
    certified: np.ndarray | None = None
    notes: np.ndarray | None = None  # positions in NOTES, or -1; None for rows that are not the dataset's
    suggested: pa.DictionaryArray | None = None
    membership: np.ndarray | None = None  # with several labels a row: (classes + 1, tags), as in `Labels`
    remarks: Sequence[Mapping[int, str]] = ()  # for each column of `remarks`, its filled cells by row

    def own_columns(self) -> list[pa.Array]:
        columns = Rows(self.folder).cell_columns(self.start, self.start + len(self.codes))
        # One cast for all columns, so that a wide table costs no more calls than a narrow one.
        chunks, height = [chunk for column in columns for chunk in column.chunks], len(self.codes)
        cells = pa.chunked_array(chunks, pa.string()).cast(TEXT).combine_chunks()
        return [cells.slice(at * height, height) for at in range(len(columns))]

    def land_columns(self) -> list[pa.Array]:
        unlabelled = self.codes < 0
        columns = [
            pa.array(np.arange(self.start, self.start + len(self.codes))),
            pa.array(self.classes, TEXT).take(pa.array(self.codes, mask=unlabelled)),
            pa.array(["propagated", "answered"], TEXT).take(
                pa.array(self.answered.astype(np.int8), mask=unlabelled)
            ),
            pa.array(self.confidence.astype(np.float64).round(4), from_pandas=True),
        ]
        if self.notes is not None:
            stamped = stamps(Rows(self.folder), self.start, self.classes, self.codes, self.answered)
            columns += [
                pa.array(NOTES, TEXT).take(pa.array(self.notes, mask=self.notes < 0)),
                pa.array(stamped, pa.binary(stamped.itemsize)).cast(TEXT),
            ]
        if self.certified is not None:
            columns.append(pa.array(self.certified, mask=unlabelled | (self.answered & ~self.certified)))
        if self.suggested is not None:
            columns.append(self.suggested.dictionary_decode())
        if self.membership is not None:
            columns += [
                pa.array(has[self.codes], mask=unlabelled) for has in self.membership.T.astype(np.int8)
            ]
        rows = range(self.start, self.start + len(self.codes))
        return columns + [pa.array([cells.get(row) for row in rows], TEXT) for cells in self.remarks]


def slices(rows: Rows, further: int = 0) -> Iterator[slice]:
    """The rows of each piece, if it has so many `further` columns than usual."""
    total, width = rows.manifest.rows, len(rows.manifest.columns)
    size = (rows.folder / CELLS_FILE).stat().st_size if width else 1
    step = max(1, min(PIECE_CELLS // (width + 4 + further), PIECE_BYTES * total // size))
    return (slice(start, start + step) for start in range(0, total, step))


def pieces(labels: Labels) -> Iterator[Piece]:
    rows, prediction = labels.state.prepared.rows, labels.prediction
    classes, notes = [known.name for known in labels.classes], _notes(labels)
    suggested = _suggested(labels.state) if labels.state.suggested else None
    membership = labels.membership if labels.state.multilabel else None
    remarked = remarks(labels.state).values()
    for own in slices(rows, len(tag_columns(labels)) + len(remarked)):
        piece = Piece(
            rows.folder,
            own.start,
            classes,
            prediction.codes[own],
            prediction.answered[own],
            prediction.confidence[own],
            labels.certified[own] if isinstance(labels, CertifiedLabels) else None,
            notes[own],
            None if suggested is None else _named(*suggested, own),
            membership,
            [{row: cell for row, cell in cells.items() if own.start <= row < own.stop} for cells in remarked],
        )
        yield piece if membership is None else _with_own_sets(piece, membership)


def _with_own_sets(piece: Piece, membership: np.ndarray) -> Piece:
    """Less the sets of tags that none of its rows has, since a large dataset can have very many."""
    used, codes = np.unique(np.append(piece.codes, -1), return_inverse=True)
    classes = [piece.classes[code] for code in used[1:].tolist()]
    return replace(piece, classes=classes, codes=codes[:-1] - 1, membership=membership[np.roll(used, -1)])


def remarks(state: State) -> dict[str, dict[int, str]]:
    """The columns for notes, reasons and screeners that the session uses, each as its filled cells by row."""
    columns: dict[str, dict[int, str]] = {COMMENT: {}, MAYBE: {}, REASON: state.reasons}
    for row, notes in state.notes.items():
        if texts := [f"{note.annotator}: " * bool(note.annotator) + note.text for note in notes if note.text]:
            columns[COMMENT][row] = "\n".join(texts)
        if any(note.maybe for note in notes):
            columns[MAYBE][row] = "maybe"
    opinions = state.ledger.opinions if state.session.blind_switches else {}
    for name in sorted({name for given in opinions.values() for name in given}):
        own = [given[name] for given in opinions.values() if name in given]
        columns[f"land_screener_{name}"] = {e.row: state.classes[e.class_id].name for e in own if e.class_id}
        columns[f"land_reason_of_{name}"] = {e.row: e.reason for e in own if e.reason}
    return {name: cells for name, cells in columns.items() if cells}


def _suggested(state: State) -> tuple[pa.Array, np.ndarray]:
    """The names of the classes, and by row the position of its suggestion among them, or -1."""
    class_ids, suggested = sorted(state.suggested.classes), state.suggested.class_ids
    names = pa.array([state.classes[class_id].name for class_id in class_ids], TEXT)
    return names, np.where(suggested == NONE, -1, np.searchsorted(class_ids, suggested))


def _named(names: pa.Array, codes: np.ndarray, own: slice) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(pa.array(codes[own], mask=codes[own] < 0), names)


def _notes(labels: Labels) -> np.ndarray:
    ledger, notes = labels.state.ledger, np.full(len(labels.prediction.codes), -1, np.int8)
    noted: tuple[Iterable[int], ...] = (
        ledger.skips,
        ledger.by_machine,
        ledger.by_reference,
        labels.state.duplicates,
        ledger.aside,
        ledger.outside,
        labels.state.disputes,
    )
    for code, rows in enumerate(noted):
        notes[list(rows)] = code
    return notes


def map_pieces(
    labels: Labels, write: Callable[[Piece], Result], executor: Executor | None = None
) -> Iterator[Result]:
    """Apply `write` to each piece, on the executor or in threads, and yield the results in order."""
    parts = list(pieces(labels))
    if executor and len(parts) > 1:  # one piece is quicker to write here than to send to a cluster
        yield from in_order(executor, write, parts, ahead=AHEAD_ELSEWHERE)
        return
    with ThreadPoolExecutor(local_threads()) as threads:
        yield from in_order(threads, write, parts, ahead=local_threads() + 1)


def further_columns(labels: Labels) -> tuple[str, ...]:
    """The columns that follow the usual four."""
    optional = {CERTIFIED: isinstance(labels, CertifiedLabels), SUGGESTED: labels.state.suggested}
    return (
        *FURTHER_COLUMNS,
        *(name for name, wanted in optional.items() if wanted),
        *tag_columns(labels),
        *remarks(labels.state),
    )


def tag_columns(labels: Labels) -> list[str]:
    return [TAG_COLUMN + tag.name for tag in labels.state.classes.values() if labels.state.multilabel]


def added_types(labels: Labels) -> list[pa.DataType]:
    kinds = {CERTIFIED: pa.bool_()} | dict.fromkeys(tag_columns(labels), pa.int8())
    further = [kinds.get(name, pa.string()) for name in further_columns(labels)]
    return [pa.int64(), pa.string(), pa.string(), pa.float64(), *further]


def column_names(columns: Sequence[str], also: Sequence[str] = ()) -> list[str]:
    """The user's columns and then LAND's.

    Those of an earlier export are renamed, all with the same number.
    """
    added = (*LAND_COLUMNS, *also)
    # All that an earlier export may have added.
    earlier = (*map(str.lower, added), *FURTHER_COLUMNS, CERTIFIED, UNLIKE, NOVELTY, SUGGESTED)
    taken = {name.lower() for name in columns}
    number = next(n for n in count(1) if not any(f"{name}_{n}" in taken for name in earlier))
    return [*(f"{name}_{number}" if name.lower() in earlier else name for name in columns), *added]


def distinct_names(columns: Sequence[str], also: Sequence[str] = ()) -> list[str]:
    """`column_names` for formats that find a column by its name, so that none is blank or repeated."""
    names = column_names(columns, also)
    taken, seen, repeats = set(names), set(), dict[str, int]()
    for position, name in enumerate(names):
        if name.strip() and name not in seen:
            seen.add(name)
            continue
        stem = new = name if name.strip() else column_label(names, position)
        while new in taken:
            repeats[stem] = repeats.get(stem, 1) + 1
            new = f"{stem}_{repeats[stem]}"
        names[position] = new
        taken.add(new)
    return names
