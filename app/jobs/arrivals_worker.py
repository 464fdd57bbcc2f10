"""The worker that labels a new file from a labelling session's answers."""

import sys

import numpy as np

from app.errors import Invalid
from app.jobs.messages import ArrivalsJob, Report
from app.jobs.worker import attach, explain
from app.store.folders import DatasetFolder
from app.store.rows import Rows


def label_arrivals(job: ArrivalsJob) -> None:
    """Read the job's files as the dataset was read, and write their labels to `job.output`."""
    from app.features.texts.queries import texts_of
    from app.ingest import Upload, ingest
    from app.jobs.fitting import geometry_input, weight_in_use
    from app.store.geometry_files import load_geometry
    from land_core import Learner, Suggestions
    from land_core.labelling.new_rows import without_positions

    known, folder = Rows(job.rows), DatasetFolder(job.folder)
    weight = weight_in_use(known, job.spatial_weight)
    uploads = [Upload(name, folder.upload(number)) for number, name in enumerate(job.files)]
    job.new_rows.mkdir()
    ingest(uploads, job.options, job.limits, job.new_rows, lambda stage, done: None, like=known)
    rows, geometry = Rows(job.new_rows), load_geometry(job.geometry, known)
    if (rows.manifest.kind == "scene") != (known.manifest.kind == "scene"):
        raise Invalid("A scene's answers can label only another scene, and other data's answers no scene.")
    if rows.features.shape[1] != known.features.shape[1]:
        raise Invalid(
            f"The new rows have {rows.manifest.features:,} features, not {known.manifest.features:,}."
        )
    if weight:
        geometry = without_positions(geometry)
    suggestions = []
    for path in job.suggestions:
        with np.load(path) as saved:
            certainty = saved["certainty"] if len(saved["certainty"]) else None
            suggestions.append(Suggestions(tuple(saved["labels"].tolist()), saved["codes"], certainty))
    learner = Learner(geometry, job.strategy, names=job.names, suggestions=suggestions)
    learner.restore(dict(job.answers))
    with geometry_input(rows, weight, job.folder, like=known) as features:
        texts = texts_of(rows, np.arange(rows.manifest.rows)) if geometry.words else None
        prediction, unlike = learner.predict_new(features, texts=texts, inner=rows.inner)
    usable = True if rows.usable is None else rows.usable
    np.savez(
        job.output,
        classes=np.array(prediction.classes, np.int64),
        codes=np.where(usable, prediction.codes, -1),
        confidence=np.where(usable, prediction.confidence, np.nan),
        unlike=unlike,
        novelty=np.asarray(prediction.novelty),
    )


def main() -> None:
    """Run the one job that comes on standard input."""
    job = ArrivalsJob.model_validate_json(sys.stdin.buffer.readline())
    send = attach(niceness=5)
    try:
        label_arrivals(job)
        send(Report(progress=1))
    except Exception as error:
        send(explain(error))


if __name__ == "__main__":
    main()
