"""What the start screen shows of how a file was read: its first rows, its options and its existing labels."""

from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from app.errors import Refusal
from app.features.columns.names import CERTAINTY_NAME, EXPORTED_NAME, SUGGESTED_NAME, TRUTH_NAME
from app.features.columns.roles import role_if_compared
from app.features.embeddings import uses_own_embeddings
from app.features.models import defaults
from app.features.texts.larger import larger_model_seconds
from app.jobs.messages import FILE_OPTIONS, KEEPS_ROWS, Recipe
from app.options.reading import COMPARED_ROLES, ReadOptions
from app.phrases import counted
from app.services.labelling.imports import GROUND_TRUTH, existing_labels, label_sources
from app.session.blind import HIDDEN, BlindRows
from app.store.db.models import Dataset
from app.store.rows import Manifest, Rows, column_label
from app.views.kinds import preview_of
from app.views.kinds.base import Preview
from app.views.options import CONTROLS, options_named

FIRST_ROWS, FIRST_PICTURES, JUDGED_ROWS = 5, 8, 200
PAGE_COLUMNS, CELL_CHARACTERS = 80, 120
COUNTED_SOURCES = 3  # counting reads a whole column
TEXT_OPTIONS = ("header", "separator", "decimal", "day_first", "encoding")
SEPARATORS = {"\t": "tab", " ": "space", ",": "comma", ";": "semicolon"}


class Field(NamedTuple):
    name: str
    label: str
    values: dict[Any, str]
    given: Any
    automatic: str
    keeps_rows: bool


class Column(NamedTuple):
    name: str
    cells: list[str]
    role: str = ""
    toggled: str = ""  # its role once its tick is changed

    @property
    def is_numeric(self) -> bool:
        return "number" in (self.role, self.toggled)


class LabelSource(NamedTuple):
    name: str
    labels: int | None  # None if they were not counted, or cannot be used
    use: str  # the field of a new session that is proposed for it, if any


def reading_context(dataset: Dataset, rows: Rows | None, column_page: int, blind: bool) -> dict[str, Any]:
    """With `blind`, the first rows do not show their labels."""
    given, manifest = Recipe(**dataset.wanted).options, rows.manifest if rows else None
    told = [*manifest.warnings, *manifest.notes] if manifest else []
    named = options_named([*told, *dataset.warnings, dataset.error or ""])
    shown = [
        name
        for name in CONTROLS
        if name in named or getattr(given, name) is not None or _applies(name, dataset, manifest)
    ]
    pictured = rows and (rows.manifest.kind == "images" or rows.manifest.image_shape)
    columns = _columns(rows, given, column_page, blind) if rows else []
    numeric = [column.name for column in columns if column.is_numeric and column.role != "label"]
    return {
        "manifest": manifest,
        "fields": [_field(name, given, manifest) for name in shown if name != "roles"],
        "larger_model": _larger_model(rows, given) if rows else None,
        "given_roles": given.roles or {},
        "asks_roles": "roles" in shown,
        "by_columns": rows is not None and _compared_by_columns(rows),
        "columns": columns,
        "column_page": column_page,
        "column_pages": -(-len(manifest.columns) // PAGE_COLUMNS) if manifest else 0,
        "pictures": _pictures(rows) if rows and pictured else [],
        "label_sources": _label_sources(rows.folder) if rows else [],
        "certainties": numeric,
        "likely_certainty": next(filter(CERTAINTY_NAME.fullmatch, numeric), None),
    }


def spare_numbers(rows: Rows) -> list[str]:
    """The columns of numbers by which rows are not compared. One may be the certainty of existing labels."""
    columns = _columns(rows, ReadOptions(), 1, blind=False) if rows.manifest.columns else []
    return [column.name for column in columns if column.toggled == "number" and column.role == "ignored"]


def file_fields() -> list[Field]:
    """The options that a later file may have of its own."""
    return [_field(name, ReadOptions(), None) for name in CONTROLS if name in FILE_OPTIONS]


def _larger_model(rows: Rows, given: ReadOptions) -> dict[str, str] | None:
    """The offer's name and expected time. There is none once another model has been asked for."""
    seconds = larger_model_seconds(rows.folder)
    if seconds is None or given.model not in (None, defaults.ENGLISH_MODEL):
        return None
    minutes = max(round(seconds / 60), 1)
    time = counted(minutes, "minute") if minutes < 100 else counted(round(minutes / 60), "hour")
    return {"name": defaults.LARGER_MODEL, "time": time}


def _applies(name: str, dataset: Dataset, manifest: Manifest | None) -> bool:
    if name == "roles":
        return False
    if manifest is None:  # nothing has been read, so only the files' names can say which options apply
        suffixes = {PurePosixPath(file).suffix.lower() for file in dataset.files}
        if suffixes <= {".npy", ".npz", ".mat"}:
            return name in ("variable", "transpose", "kind", "image_shape", "no_data", "scale", "metric")
        return not suffixes <= {".csv", ".tsv"} or name in (*TEXT_OPTIONS, "model", "scale", "metric")
    if name == "no_data":
        return manifest.kind == "scene" or "number" in manifest.roles
    if name == "image_shape":
        return manifest.kind == "array" or len(manifest.feature_columns) >= 4
    if name == "transpose" and {"mat", "mat_hdf5"}.intersection(manifest.formats):
        return True
    if name in ("no_label", "label_case"):
        return bool(manifest.label_columns)
    if name == "model":
        return manifest.kind in ("texts", "images") or "text" in manifest.roles
    return name == "metric" or name in manifest.choices or getattr(manifest.options, name) is not None


def _field(name: str, given: ReadOptions, manifest: Manifest | None) -> Field:
    label, values = CONTROLS[name].label, dict(CONTROLS[name].values)
    value, automatic = getattr(given, name), "Automatic"
    if manifest:
        values = values or {choice: choice for choice in manifest.choices.get(name, [])}
        if value is None and (decided := getattr(manifest.options, name)) is not None:
            automatic += f" ({values.get(decided) or _typed(name, decided)})"
    if values and value is not None and value not in values:
        values[value] = str(value)
    return Field(name, label, values, _typed(name, value), automatic, name in KEEPS_ROWS)


def _typed(name: str, value: Any) -> Any:
    if name == "image_shape" and value:
        return " × ".join(map(str, value))
    return SEPARATORS.get(value, value) if name == "separator" else value


def _compared_by_columns(rows: Rows) -> bool:
    """Not so for pictures, a matrix with a table beside it, or the user's own embeddings."""
    manifest = rows.manifest
    compares = manifest.kind in ("table", "texts") and not set(manifest.roles).isdisjoint(COMPARED_ROLES)
    return compares and not uses_own_embeddings(rows)


def _columns(rows: Rows, given: ReadOptions, page: int, blind: bool) -> list[Column]:
    manifest = rows.manifest
    if not manifest.columns:
        values = rows.values[:FIRST_ROWS, :PAGE_COLUMNS].T.tolist()
        named = zip(rows.feature_names, values, strict=False)
        return [Column(name, [f"{value:.6g}" for value in column]) for name, column in named]
    roles: list[str] = [*manifest.roles] or [""] * len(manifest.columns)
    # In a table too wide for one page, the columns that are not numbers come first: they need checking most.
    order = sorted(range(len(roles)), key=lambda at: roles[at] == "number")
    cells, columns = rows.cell_columns(0, JUDGED_ROWS), []
    hidden = BlindRows(rows).hidden if blind else ()
    for at in sorted(order[(page - 1) * PAGE_COLUMNS :][:PAGE_COLUMNS] or order[:PAGE_COLUMNS]):
        name, own = column_label(manifest.columns, at), cells[at].combine_chunks()
        role = roles[at] and (given.roles or {}).get(name, roles[at])  # a change may be under way
        toggled = "ignored" if role in COMPARED_ROLES else role_if_compared(own, manifest.options.decimal)
        first = [HIDDEN if at in hidden else cell[:CELL_CHARACTERS] for cell in own[:FIRST_ROWS].to_pylist()]
        columns.append(Column(name, first, role, toggled))
    return columns


def _pictures(rows: Rows) -> list[Preview]:
    """They are spread through the dataset, which is often sorted by class."""
    spread = np.linspace(0, rows.manifest.rows - 1, FIRST_PICTURES).astype(int)
    return [preview_of(rows, row) for row in np.unique(spread).tolist()]


@lru_cache(maxsize=8)
def _label_sources(folder: Path) -> list[LabelSource]:
    """Stored rows never change, so this is cached."""
    rows = Rows(folder)
    names = sorted(label_sources(rows), key=lambda name: bool(TRUTH_NAME.fullmatch(name)))
    uncounted = [LabelSource(name, None, "") for name in names[COUNTED_SOURCES:]]
    return [*(_counted(rows, name) for name in names[:COUNTED_SOURCES]), *uncounted]


def _counted(rows: Rows, name: str) -> LabelSource:
    try:
        found = existing_labels(rows, name)
    except Refusal:
        return LabelSource(name, None, "")
    count = int(np.count_nonzero(found.codes >= 0))
    return LabelSource(name, count, _likely_use(name, most=2 * count > rows.manifest.rows))


def _likely_use(name: str, most: bool) -> str:
    """Labels on `most` rows are a first pass to check, and a few are a start on the job."""
    if name == GROUND_TRUTH or (most and TRUTH_NAME.fullmatch(name)):
        return "reference_from"
    if EXPORTED_NAME.fullmatch(name):  # of an export, only the answers count
        return "labels_from"
    return "suggestions_from" if most or SUGGESTED_NAME.fullmatch(name) else "labels_from"
