"""Labels that came with a dataset, as a session's first answers, its suggestions or its hidden reference."""

import re
from collections import Counter
from collections.abc import Collection, Container
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from app.errors import Invalid, Refusal, TooLarge
from app.features.columns.labels import read_labels, read_tags
from app.options.reading import COMPARED_ROLES
from app.phrases import SEPARATOR, listing, quote
from app.readers.cells import unguarded
from app.readers.references.fields import fields_of
from app.readers.references.ris import decisions
from app.readers.spellings import BLANKS
from app.services.data.stamps import PROPAGATED, read_stamp, untouched
from app.session.change import Change
from app.session.class_names import MAX_CLASSES, looks
from app.session.decisions import in_own_words
from app.session.prepared import Prepared
from app.session.state import State
from app.session.tags import MAX_TAGS, split_names
from app.store.db.models import Kind, Via
from app.store.rows import Manifest, Rows, column_label

GROUND_TRUTH, EARLIER_DECISIONS = "ground_truth", "earlier decisions"
IMPORTER = "(imported)"  # an annotator of their own, so that one undo too many does not remove them all
MAX_IMPORTED = 250_000
BLOCK_ROWS = 200_000
_EXPORTED_LABEL = re.compile(r"land_label(_\d+)?")
SPELLINGS_A_CLASS = 10


@dataclass(frozen=True)
class ExistingLabels:
    names: list[str]
    codes: np.ndarray  # for each row a position in `names`, or -1
    by_machine: Container[int] = ()


def label_sources(rows: Rows) -> list[str]:
    """The values of `labels_from` to suggest. Any other column will do too."""
    if rows.ground_truth is not None:
        return [GROUND_TRUTH]
    names = [column_label(rows.manifest.columns, position) for position in rows.manifest.label_columns]
    return sorted(names, key=_newness, reverse=True) + [EARLIER_DECISIONS] * _has_loose_decisions(rows)


def _has_loose_decisions(rows: Rows) -> bool:
    """Whether added references came with decisions that the dataset has no column for."""
    is_joined = any("references" in added.formats for added in rows.manifest.additions)
    fields = fields_of(rows.manifest) if is_joined else {}
    return bool(fields and "label" not in fields and _noted_decisions(rows.folder).names)


@lru_cache(maxsize=4)
def _noted_decisions(folder: Path) -> ExistingLabels:
    """Those in the references' notes. Stored rows never change, so this is cached."""
    from app.readers.references.tables import references_of

    cells = [own["label"] or own.get("land_label") for own in map(decisions, references_of(Rows(folder)))]
    known = {name: at for at, name in enumerate(dict.fromkeys(filter(None, cells)))}
    return ExistingLabels(list(known), np.array([known.get(cell or "", -1) for cell in cells], np.int32))


def _newness(name: str) -> float:
    """An export's `land_label` is its newest, and each before it got the next free number."""
    exported = _EXPORTED_LABEL.fullmatch(name)
    return -1 if not exported else float(exported[1][1:]) if exported[1] else np.inf


def existing_labels(rows: Rows, source: str, tags: bool = False) -> ExistingLabels:
    """With `tags`, a name joins those of a row's tags, and is empty for none."""
    found = _read(rows, source, tags=tags)
    if (count := np.count_nonzero(found.codes >= 0)) > MAX_IMPORTED:
        raise TooLarge(
            f"{quote(source)} labels {count:,} rows, and a session can start from at most {MAX_IMPORTED:,}. "
            "Empty some of them, and upload the file again."
        )
    return found


def reference_labels(prepared: Prepared, source: str) -> ExistingLabels:
    """The labels of a reference. It is refused if the learner could see them among the features."""
    rows = prepared.rows
    if _role(rows, source) in COMPARED_ROLES:
        raise Invalid(
            f"{quote(source)} is one of the columns by which rows are compared, so it cannot be a hidden "
            "reference. Stop comparing it first, on the dataset’s page."
        )
    return prepared.cache("references", 2).get(source, lambda: _read(rows, source))


def _role(rows: Rows, source: str) -> str:
    is_column = rows.manifest.roles and not (source == EARLIER_DECISIONS and _has_loose_decisions(rows))
    return rows.manifest.roles[_position(rows.manifest, source)] if is_column else "label"


def check_holds_labels(rows: Rows, source: str) -> None:
    if (role := _role(rows, source)) != "label":
        raise Invalid(
            f"{quote(source)} has the role “{role}”, and a column of suggestions needs the role “label”. "
            "Change that on the dataset’s page, or with the option “roles”."
        )


def suggested_labels(rows: Rows, source: str, tags: bool = False) -> ExistingLabels:
    """Every filled cell counts, even a guess in an earlier export."""
    return _read(rows, source, guesses=True, tags=tags)


def column_numbers(rows: Rows, name: str, wanted: np.ndarray) -> np.ndarray:
    """A column's numbers in the `wanted` rows, with NaN for a missing one."""
    from app.features.columns.numbers import decimal_evidence, parse

    position = _position(rows.manifest, name)
    cells = rows.cell_columns(0, rows.manifest.rows)[position].take(wanted).combine_chunks()
    parsed = parse(cells, decimal_evidence(cells).decimal or rows.manifest.options.decimal or ".")
    if len(parsed.unreadable):
        at = int(parsed.unreadable[0])
        raise Invalid(
            f"{quote(name)} must hold numbers that are higher for surer suggestions, but row {wanted[at]} "
            f"has {quote(cells[at].as_py())}."
        )
    return parsed.numbers


def _read(rows: Rows, source: str, *, guesses: bool = False, tags: bool = False) -> ExistingLabels:
    if source == GROUND_TRUTH and rows.ground_truth is not None:
        found = _ground_truth(rows.ground_truth, rows.manifest)
    elif source == EARLIER_DECISIONS and _has_loose_decisions(rows):
        noted = _noted_decisions(rows.folder)
        _check_names(noted.names, source, tags)
        found = replace(noted, codes=noted.codes.copy())
    else:
        found = _column(rows, _position(rows.manifest, source), guesses, tags)
    if rows.usable is not None:
        found.codes[~rows.usable] = -1
    if not np.any(found.codes >= 0):
        why = "" if guesses else " From an earlier export, untouched guesses do not count."
        raise Invalid(f"{quote(source)} holds no labels.{why}")
    return found


def _open_rows(state: State, labels: ExistingLabels) -> np.ndarray:
    """The rows that have one of these labels, and have no answer or junk mark."""
    usable = [at for at, name in enumerate(in_own_words(labels.names, state)) if name or state.multilabel]
    rows = np.flatnonzero(np.isin(labels.codes, usable))
    return rows[~np.isin(rows, [*state.answers, *state.ledger.aside])]


def import_labels(change: Change, labels: ExistingLabels) -> None:
    """Classes are made in natural order, so that the number keys follow numbered classes."""
    rows, names = _open_rows(change.state, labels), in_own_words(labels.names, change.state)
    used = np.unique(labels.codes[rows]).tolist()
    parts = dict.fromkeys(str(part) for code in used for part in change.parts_of(names[code]))
    change.reserve_keys(parts)
    for name in sorted(parts, key=natural_order):
        change.class_named(name)
    class_ids = {code: change.class_id(names[code]) for code in used}
    for row, code in zip(rows.tolist(), labels.codes[rows].tolist(), strict=True):
        change.log(Kind.IMPORTED, row, class_ids[code], Via.MACHINE if row in labels.by_machine else None)


def untrusted_decisions(state: State) -> dict[str, int]:
    """For each source of earlier decisions in a search of references, how many rows it could answer."""
    rows, counts = state.prepared.rows, {}
    if not (state.sought and fields_of(rows.manifest)):
        return {}
    for source in label_sources(rows):
        if source != state.session.reference_from:
            with suppress(Refusal):
                counts[source] = len(_open_rows(state, existing_labels(rows, source)))
    return {source: count for source, count in counts.items() if count}


def natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())


def _ground_truth(truth: np.ndarray, manifest: Manifest) -> ExistingLabels:
    truth = truth.ravel()
    values = np.unique(truth[truth > 0])
    _check_classes(len(values), GROUND_TRUTH)
    names = [manifest.class_names.get(value) or str(value) for value in values.tolist()]
    return ExistingLabels(names, np.where(truth > 0, np.searchsorted(values, truth), -1))


def _position(manifest: Manifest, name: str) -> int:
    labels = [column_label(manifest.columns, position) for position in range(len(manifest.columns))]
    if not labels:
        raise Invalid(f"This dataset has no columns and no {quote(name)} to take labels from.")
    found = [position for position, label in enumerate(labels) if label == name.strip()]
    if len(found) > 1:
        found = [position for position in found if position in manifest.label_columns] or found
    if not found:
        raise Invalid(f"There is no column {quote(name)}. There are {listing([*map(quote, labels)])}.")
    if len(found) > 1:
        raise Invalid(
            f"{len(found)} columns are called {quote(name)}. Rename one, and upload the file again."
        )
    return found[0]


def _column(rows: Rows, position: int, guesses: bool, tags: bool) -> ExistingLabels:
    columns, title = rows.manifest.columns, column_label(rows.manifest.columns, position)
    exported = _EXPORTED_LABEL.fullmatch(title)
    beside = [f"land_{name}{exported[1] or ''}" for name in ("source", "stamp", "note")] if exported else []
    if not set(beside[:2]).isdisjoint(columns):
        places = [columns.index(name) if name in columns else None for name in beside]
        return _from_export(rows, position, places, guesses, tags)
    cells: dict[str, int] = {}
    codes = np.empty(rows.manifest.rows, np.int32)
    for start in range(0, rows.manifest.rows, BLOCK_ROWS):
        encoded = rows.cell_columns(start, start + BLOCK_ROWS)[position].combine_chunks().dictionary_encode()
        numbered = [cells.setdefault(cell, len(cells)) for cell in encoded.dictionary.to_pylist()]
        if len(cells) > SPELLINGS_A_CLASS * MAX_CLASSES and not tags:
            _check_classes(len(cells), title)
        codes[start : start + BLOCK_ROWS] = np.array(numbered)[encoded.indices.to_numpy()]
    counts = dict(zip(cells, np.bincount(codes).tolist(), strict=True))
    if tags:
        names = {cell: SEPARATOR.join(own) for cell, own in read_tags(counts, rows.manifest.options).items()}
    else:
        names = {
            at: own for at, own in read_labels(counts, rows.manifest.options).names.items() if looks(own)
        }
    known: dict[str, int] = {}
    classes = [known.setdefault(names[cell], len(known)) if cell in names else -1 for cell in cells]
    _check_names(known, title, tags)
    return ExistingLabels(list(known), np.array(classes, np.int32)[codes])


def _from_export(
    rows: Rows, position: int, beside: list[int | None], guesses: bool, tags: bool
) -> ExistingLabels:
    """Its answers, and whatever was typed over a guess or into a new row."""
    texts, sources, cells, notes = (_cells(rows, at) for at in (position, *beside))
    texts = unguarded(texts)
    digests = [stamp and stamp.label for stamp in map(read_stamp, cells)]
    same = untouched(Counter((d, text) for d, text in zip(digests, texts, strict=True) if d), ())
    known: dict[str, int] = {}
    codes, by_machine = np.full(len(texts), -1, np.int32), set()
    for row, (text, source, digest) in enumerate(zip(texts, sources, digests, strict=True)):
        kept = (digest, text) in same
        guess = (
            kept and cells[row][0] == PROPAGATED and source != "answered"
            if digest
            else source == "propagated"
        )
        # An answer is a label however it is spelt: "unknown" may well be a class.
        has_no_tags = tags and source in ("answered", "propagated")
        if (text.strip() or has_no_tags) and (guesses or not guess):
            codes[row] = known.setdefault(text if kept else text.strip(BLANKS), len(known))
            if notes[row] == "machine" and (kept or not digest):
                by_machine.add(row)
    _check_names(known, column_label(rows.manifest.columns, position), tags)
    return ExistingLabels(list(known), codes, by_machine)


def _cells(rows: Rows, position: int | None) -> list[str]:
    count = rows.manifest.rows
    return [""] * count if position is None else rows.cell_columns(0, count)[position].to_pylist()


def _check_names(names: Collection[str], source: str, tags: bool) -> None:
    if not tags:
        _check_classes(len(names), source)
    elif (count := len({tag for name in names for tag in split_names(name)})) > MAX_TAGS:
        raise TooLarge(
            f"{quote(source)} names {count:,} different tags, and a labelling session can have at most "
            f"{MAX_TAGS:,}. Choose a column of tags, as lists or joined by semicolons."
        )


def _check_classes(count: int, source: str) -> None:
    if count > MAX_CLASSES:
        raise TooLarge(
            f"{quote(source)} has at least {count:,} different values, and a labelling session can have at "
            f"most {MAX_CLASSES:,} classes. Choose a column of class names."
        )
