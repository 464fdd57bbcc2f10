"""The data of `land simulate`, prepared as the server prepares an upload, and its truth."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import typer

from app.commands.simulate.truth import Label, Truth, read_truth, write_without
from app.errors import Invalid
from app.features.texts.queries import embed_query
from app.ingest import Upload, ingest
from app.jobs.messages import Job, Recipe
from app.jobs.prepare import prepare
from app.limits import Limits
from app.options.reading import ReadOptions
from app.phrases import quote
from app.session.teaching import wording
from app.settings import load_settings
from app.store.folders import DatasetFolder, atomic_folder
from app.store.geometry_files import load_geometry
from app.store.rows import Manifest, Rows
from land_core import Geometry


@dataclass(frozen=True)
class Request:
    data: Path
    options: ReadOptions
    truth: str
    truth_name: str | None
    truth_header: bool | None
    unlabelled: list[str]
    names: bool = False


class Data(NamedTuple):
    geometry: Geometry
    labels: list[Label]  # None where unknown
    names: dict[Label, np.ndarray] | None


@contextmanager
def prepared(request: Request) -> Iterator[Data]:
    """Prepare the data in a temporary folder, which holds the geometry's files until the block ends."""
    limits = load_settings().limits
    with TemporaryDirectory(prefix="land-", ignore_cleanup_errors=True) as temporary:
        folder = DatasetFolder(Path(temporary))
        truth, inside = _find_truth(request, limits, folder.path)
        path, options = request.data, request.options
        if inside and truth.table:
            path = folder.path / "without-truth"
            options = write_without(truth.table, truth.column, path, options)
        job = Job(
            folder=folder.path, files=[request.data.name], recipe=Recipe(options=options), limits=limits
        )
        # The rows come first, so that a truth that does not fit them is refused before the slow part.
        with atomic_folder(folder.rows(job.recipe.rows_key)) as draft:
            manifest = ingest([Upload(request.data.name, path)], options, limits, draft, lambda *_: None)
        _refuse_leak(request, inside, manifest)
        labels = truth.labels(manifest, request.unlabelled)
        _describe(manifest, labels)
        rows = Rows(folder.rows(job.recipe.rows_key))
        names = _embedded_names(rows, labels) if request.names else None
        with typer.progressbar(length=100, label="Preparing", file=sys.stderr) as bar:
            outcome = prepare(job, lambda stage, done: bar.update(int(100 * done) - bar.pos))
            bar.update(100 - bar.pos)
        yield Data(load_geometry(folder.geometry(outcome.geometry_key), rows), labels, names)


def _embedded_names(rows: Rows, labels: list[Label]) -> dict[Label, np.ndarray]:
    worded = {label: wording(str(label)) for label in sorted(set(labels) - {None}, key=str)}
    vectors = {label: embed_query(rows, text) for label, text in worded.items() if text}
    names = {label: vector for label, vector in vectors.items() if vector is not None}
    if len(names) < 2:
        raise Invalid("--names needs texts, and two or more classes whose names are words.")
    return names


def _find_truth(request: Request, limits: Limits, scratch: Path) -> tuple[Truth, bool]:
    """The truth, and whether it lies in the data's own file."""
    is_file = os.path.isfile(request.truth)  # noqa: PTH113 - Path raises on a name that is too long
    if is_file and not request.data.samefile(request.truth):
        options = ReadOptions(header=request.truth_header)
        return read_truth(Path(request.truth), request.truth_name, options, limits, scratch), False
    if not is_file and request.truth_name is not None:
        raise Invalid(f"There is no truth file {quote(request.truth, 200)}.")
    name = request.truth_name if is_file else request.truth
    try:
        return read_truth(request.data, name, request.options, limits, scratch), True
    except Invalid as refusal:
        if not is_file and Path(name or "").suffix:
            raise Invalid(f"There is no truth file {quote(request.truth, 200)}. {refusal}") from None
        raise


def _refuse_leak(request: Request, inside: bool, manifest: Manifest) -> None:
    name = request.truth_name or (None if os.access(request.truth, os.F_OK) else request.truth)
    if inside and name is not None and manifest.options.variable == name:
        raise Invalid(
            f"The variable {quote(name)} would be both the data and the truth. "
            "Name the data with --option variable=NAME."
        )
    if inside and not manifest.columns and None in (manifest.options.variable, name):
        raise Invalid(
            f"{quote(request.truth, 200)} names no truth. Give another file, or a variable beside the data."
        )
    if not inside and request.truth in map(str.strip, manifest.columns):
        raise Invalid(
            f"{quote(request.truth)} is both a file and a column. For the file, write ./{request.truth}; "
            "for the column, give the data's file as --truth and the column as --truth-name."
        )


def _describe(manifest: Manifest, labels: list[Label]) -> None:
    classes, known = set(labels) - {None}, len(labels) - labels.count(None)
    notes = [
        f"{manifest.rows:,} rows of {manifest.features:,} features; "
        f"{known:,} have a known label, in {len(classes):,} classes.",
        *manifest.warnings,
    ]
    if manifest.scene_shape and classes & {0, "0"}:
        notes.append("The label 0 counts as a class. If it marks unlabelled pixels, give --unlabelled 0.")
    print(*notes, sep="\n", file=sys.stderr)
