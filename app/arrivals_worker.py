"""The worker that labels a new file from a labelling session's answers."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from app.errors import Invalid
from app.jobs.messages import ArrivalsJob, Report
from app.jobs.worker import attach, explain
from app.store.folders import DatasetFolder
from app.store.rows import Rows

STEP_CELLS = 500_000


def label_arrivals(job: ArrivalsJob) -> None:
    from app.features.queries import texts_of
    from app.ingest import Upload, ingest
    from app.jobs.fitting import geometry_input, weight_in_use
    from app.store.geometry_files import load_geometry
    from land_core import Learner
    from land_core.learning.arrivals import without_positions

    known, folder = Rows(job.rows), DatasetFolder(job.folder)
    weight = weight_in_use(known, job.spatial_weight)
    uploads = [Upload(name, folder.upload(number)) for number, name in enumerate(job.files)]
    (target := folder.rows("new")).mkdir()
    ingest(uploads, job.options, job.limits, target, lambda stage, done: None, like=known)
    rows, geometry = Rows(target), load_geometry(job.geometry, known)
    if (rows.manifest.kind == "scene") != (known.manifest.kind == "scene"):
        raise Invalid("A scene's answers can label only another scene, and other data's answers no scene.")
    if rows.features.shape[1] != known.features.shape[1]:
        raise Invalid(
            f"The new rows have {rows.manifest.features:,} features, not {known.manifest.features:,}."
        )
    if weight:
        geometry = without_positions(geometry)
    learner = Learner(geometry, job.strategy, names=job.names)
    learner.restore(dict(job.answers))
    with geometry_input(rows, weight, job.folder, like=known) as features:
        texts = texts_of(rows, np.arange(rows.manifest.rows)) if geometry.words else None
        prediction, unlike = learner.predict_new(features, texts=texts)
    if rows.usable is not None:
        codes = np.where(rows.usable, prediction.codes, -1)
        prediction = replace(
            prediction, codes=codes, confidence=np.where(rows.usable, prediction.confidence, np.nan)
        )
    _write(job.output, rows, prediction.classes, prediction.codes, prediction.confidence, unlike, job.raw)


def _write(
    path: Path,
    rows: Rows,
    classes: tuple[str, ...],
    codes: np.ndarray,
    confidence: np.ndarray,
    unlike: np.ndarray,
    raw: bool,
) -> None:
    from app.exports.columns import UNLIKE, column_names
    from app.exports.csv_file import csv_header, csv_lines
    from app.exports.pieces import Piece

    names = [*column_names(rows.manifest.columns, also=(UNLIKE,))]
    step = max(1, STEP_CELLS // len(names))
    with path.open("wb") as file:
        file.write(csv_header(names, raw))
        for start in range(0, len(codes), step):
            own = slice(start, start + step)
            piece = Piece(
                rows.folder, start, list(classes), codes[own], np.zeros_like(unlike[own]), confidence[own]
            )
            marks = pa.array(unlike[own], mask=codes[own] < 0)
            file.write(csv_lines([*piece.own_columns(), *piece.land_columns(), marks], raw))


def main() -> None:
    job = ArrivalsJob.model_validate_json(sys.stdin.buffer.readline())
    send = attach(niceness=5)
    try:
        label_arrivals(job)
        send(Report(progress=1))
    except Exception as error:
        send(Report(error=explain(error)))


if __name__ == "__main__":
    main()
