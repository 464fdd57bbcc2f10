"""The dataset page: how the file was read, and its clusters. It changes things only through the API."""

import math
from pathlib import PurePosixPath
from typing import Any, NamedTuple, get_args

import numpy as np
from fastapi import APIRouter, Request, Response

from app.jobs.messages import KEEPS_ROWS, Recipe
from app.options.geometry import GeometryOptions
from app.options.reading import ReadOptions, Role
from app.pages.rendering import render
from app.services.data.clusters import cluster_counts, clusters, decision_graph
from app.services.data.datasets import LONGEST_NAME
from app.services.labelling.imports import label_sources
from app.session.class_names import colour_at
from app.store.db.models import Dataset
from app.store.rows import Manifest, Rows, column_label
from app.views.drawing import Tick, normalised, ticks
from app.web.dependencies import Wired

router = APIRouter()

MOST_CLUSTERS = 200
PLOTTED_POINTS = 1200
NUMBERED_MODES = 20
PREVIEW_ROWS, PREVIEW_COLUMNS, PREVIEW_CHARACTERS = 5, 80, 120
TEXT_OPTIONS = ("header", "separator", "decimal", "day_first", "encoding")
# Each option's label and, unless it is typed in, its values.
OPTIONS: dict[str, tuple[str, dict[Any, str]]] = {
    "scale": ("Scale", {True: "Equal variance", False: "As they are"}),
    "metric": ("Metric", {"euclidean": "Euclidean", "cosine": "Cosine"}),
    "model": ("Model", {}),
    "boilerplate": ("Passage that most texts share", {True: "Compared", False: "Left out"}),
    "side_columns": (
        "Columns beside the text",
        {True: "Compared", False: "Only if the answers bear them out"},
    ),
    "decimal": ("Decimal mark", {".": "Point: 1.5", ",": "Comma: 1,5"}),
    "day_first": ("Dates", {True: "Day first", False: "Month first"}),
    "no_data": ("No-data value", {}),
    "compress_tails": ("Far values", {True: "Drawn in", False: "As they are"}),
    "no_label": ("Means no label", {}),
    "label_case": ("Labels’ letter case", {True: "Tells classes apart", False: "Ignored"}),
    "sheet": ("Sheet", {}),
    "lines": ("Lines", {True: "One text each", False: "Rows of a table"}),
    "variable": ("Variable", {}),
    "transpose": ("What to label", {False: "The matrix’s rows", True: "Its columns"}),
    "header": ("Header", {True: "First line", False: "No header"}),
    "separator": ("Separator", {}),
    "encoding": ("Encoding", {}),
    "kind": ("Kind of 3-D array", {"scene": "Scene", "images": "Images"}),
    "picture_order": (
        "Order of pictures",
        {"natural": "2 before 10", "sorted": "10 before 2", "given": "As sent"},
    ),
}
SEPARATORS = {"\t": "tab", " ": "space", ",": "comma", ";": "semicolon"}


class Axis(NamedTuple):
    places: list[float]  # each point's position along the axis, from 0 to 1
    ticks: list[Tick]


@router.get("/datasets/{dataset_id}")
def dataset_page(request: Request, services: Wired, dataset_id: str, session: str = "") -> Response:
    """`session` is the labelling session that the visitor came from, whose tabs stay on show."""
    dataset, sessions = services.datasets.get(dataset_id), services.sessions.all(dataset_id)
    return render(
        request,
        "dataset/page.html",
        dataset=dataset,
        sessions=sessions,
        max_bytes=services.settings.max_upload_bytes,
        longest_name=LONGEST_NAME,
        state=services.sessions.state(session) if any(own.id == session for own in sessions) else None,
        geometry=GeometryOptions(**dataset.wanted["geometry"]),
        ranges=GeometryOptions.model_json_schema()["properties"],
        **reading_context(dataset, services.datasets.rows(dataset)),
    )


@router.get("/fragments/datasets/{dataset_id}/clusters")
def clusters_fragment(request: Request, services: Wired, dataset_id: str) -> Response:
    prepared = services.datasets.open(dataset_id)
    most = min(MOST_CLUSTERS, len(prepared.geometry.points))
    return render(
        request, "dataset/clusters.html", dataset_id=dataset_id, found=clusters(prepared), most=most
    )


@router.get("/fragments/datasets/{dataset_id}/modes")
def modes_fragment(request: Request, services: Wired, dataset_id: str, k: int | None = None) -> Response:
    prepared = services.datasets.open(dataset_id)
    count, graph = len(clusters(prepared, k=k).modes), decision_graph(prepared, size=PLOTTED_POINTS)
    x, y = (_from_zero(values / (values.max() or 1)) for values in (graph.density, graph.rho))
    colours = [colour_at(number) for number in range(min(count, MOST_CLUSTERS))]
    return render(request, "dataset/modes.html", x=x, y=y, colours=colours, numbered=NUMBERED_MODES)


@router.get("/fragments/datasets/{dataset_id}/cluster-counts")
def cluster_counts_fragment(request: Request, services: Wired, dataset_id: str) -> Response:
    prepared = services.datasets.open(dataset_id)
    counts, now = cluster_counts(prepared), prepared.geometry.settings.t
    times, estimates = np.array(counts).T
    decades = math.log10(times[-1])
    marks = [Tick(power / decades, f"{10**power:,}") for power in range(0, round(decades) + 1, 2)]
    return render(
        request,
        "dataset/counts.html",
        counts=counts,
        x=Axis((np.log10(times) / decades).tolist(), marks),
        y=_from_zero(estimates, smallest_step=1),
        now=math.log10(now) / decades if times[0] <= now <= times[-1] else None,
    )


def _from_zero(values: np.ndarray, smallest_step: float = 0.01) -> Axis:
    top = 1.08 * (float(values.max()) or 1)
    return Axis(normalised(values, 0, top).tolist(), ticks(0, top, smallest_step=smallest_step))


class Field(NamedTuple):
    name: str
    label: str
    values: dict[Any, str]
    given: Any
    automatic: str
    keeps_rows: bool


class Column(NamedTuple):
    name: str
    role: str | None
    cells: list[str]


def reading_context(dataset: Dataset, rows: Rows | None) -> dict[str, Any]:
    given, manifest = Recipe(**dataset.wanted).options, rows.manifest if rows else None
    names = dict.fromkeys([*OPTIONS, *(manifest.choices if manifest else ())])
    return {
        "manifest": manifest,
        "fields": [
            _field(name, given, manifest)
            for name in names
            if getattr(given, name) is not None or _applies(name, dataset, manifest)
        ],
        "given_roles": given.roles or {},
        "roles": get_args(Role),
        "preview": _preview(rows) if rows else [],
        "label_sources": label_sources(rows) if rows else [],
    }


def _applies(name: str, dataset: Dataset, manifest: Manifest | None) -> bool:
    if manifest is None:  # reading failed, so only the files' names can say which options apply
        suffixes = {PurePosixPath(file).suffix.lower() for file in dataset.files}
        if suffixes <= {".npy", ".npz", ".mat"}:
            return name in ("variable", "transpose", "kind", "no_data", "scale", "metric")
        return not suffixes <= {".csv", ".tsv"} or name in (*TEXT_OPTIONS, "model", "scale", "metric")
    if name == "no_data":
        return manifest.kind == "scene" or "number" in manifest.roles
    if name == "transpose" and {"mat", "mat_hdf5"}.intersection(manifest.formats):
        return True
    if name in ("no_label", "label_case"):
        return bool(manifest.label_columns)
    if name == "model":
        return manifest.kind in ("texts", "images") or "text" in manifest.roles
    return name == "metric" or name in manifest.choices or getattr(manifest.options, name) is not None


def _field(name: str, given: ReadOptions, manifest: Manifest | None) -> Field:
    label, values = OPTIONS.get(name, (name.replace("_", " ").capitalize(), {}))
    value, automatic = getattr(given, name), "Automatic"
    if manifest:
        values = values or {choice: choice for choice in manifest.choices.get(name, [])}
        if value is None and (decided := getattr(manifest.options, name)) is not None:
            automatic += f" ({values.get(decided) or SEPARATORS.get(decided, decided)})"
    if values and value is not None and value not in values:
        values = values | {value: str(value)}
    shown = SEPARATORS.get(value, value) if name == "separator" else value
    return Field(name, label, values, shown, automatic, name in KEEPS_ROWS)


def _preview(rows: Rows) -> list[Column]:
    manifest = rows.manifest
    if not manifest.columns:
        values = rows.values[:PREVIEW_ROWS, :PREVIEW_COLUMNS].T.tolist()
        named = zip(rows.feature_names, values, strict=False)
        return [Column(name, None, [f"{value:.6g}" for value in column]) for name, column in named]
    cells = rows.cells(0, PREVIEW_ROWS)
    roles: list[Any] = manifest.roles or [None] * len(manifest.columns)
    # If a table is too wide to show, prefer the columns that are not numbers: their roles need checking.
    shown = sorted(range(len(roles)), key=lambda position: roles[position] == "number")[:PREVIEW_COLUMNS]
    return [
        Column(column_label(manifest.columns, p), roles[p], [row[p][:PREVIEW_CHARACTERS] for row in cells])
        for p in sorted(shown)
    ]
