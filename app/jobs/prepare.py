"""From an upload to its rows and geometry. A step whose folder exists is not done again."""

from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np

from app.ingest import Upload, ingest
from app.jobs.fitting import fit, weight_in_use
from app.jobs.messages import Job, Outcome, Recipe
from app.jobs.papers import duplicate_warnings
from app.readers.references.fields import fields_of
from app.store.checksums import save_checksums
from app.store.folders import DatasetFolder, atomic_folder, filling, publish, scratch_folder
from app.store.geometry_files import load_geometry, save_geometry
from app.store.rows import Rows, stored_sample
from land_core.geometry import Geometry, Progress

READING_SHARE = 0.2  # The share of the progress bar that reading takes.
EMBEDDED_AT = 0.9  # The progress once the rows outside a sample are embedded.
UNRELATED_PIXELS = "Adjacent pixels are no more alike than any two, so their positions are not used."


def prepare(
    job: Job,
    report: Progress,
    executor: Executor | None = None,
    offer: Callable[[Outcome], None] = lambda sample: None,
) -> Outcome:
    """Read a dataset's uploads and fit their geometry, saving both in its folder.

    Parameters
    ----------
    job : Job
    report : callable
        Called with the name of each stage and the share of the work done.
    executor : concurrent.futures.Executor, optional
        Where chunks of rows are worked on.
    offer : callable
        Called with a sample that labelling can start on, if the job allows one and the rows are slow to read.

    Returns
    -------
    Outcome
    """
    if job.previous and _needs_reading(job, job.previous, report):
        recipe = job.recipe.model_copy(update={"readings": job.previous.readings + 1})
        job = job.model_copy(update={"recipe": recipe})
    folder, recipe = DatasetFolder(job.folder), job.recipe
    rows_path, geometry_path = folder.rows(recipe.rows_key), folder.geometry(recipe.geometry_key)
    reading, fitting = _subrange(report, 0, READING_SHARE), _subrange(report, READING_SHARE, 1)
    sample = _prepare_sample(job, job.sample_key, report, executor) if job.sample_key else None
    if sample:
        offer(sample)
        reading, fitting = _progress_after_sample(sample, report), _subrange(report, EMBEDDED_AT, 1)
    if not rows_path.exists():
        with atomic_folder(rows_path) as draft:
            if recipe.additions:
                with scratch_folder(job.folder) as scratch:
                    _read_all(job, draft, scratch, reading, executor)
            else:
                _read_first(job, draft, reading, executor, sampled=sample and folder.rows(sample.rows_key))
            save_checksums(draft)
    rows = Rows(rows_path)
    if not geometry_path.exists():
        _save(fit(job, rows, fitting, executor), geometry_path)
    outcome = _outcome(job, rows)
    if fields_of(rows.manifest):
        outcome.warnings += duplicate_warnings(load_geometry(geometry_path))
    return outcome


def _prepare_sample(job: Job, key: str, report: Progress, executor: Executor | None) -> Outcome | None:
    """Prepare a sample. If the rows prove quick to read, all are read instead, and this returns None."""
    folder = DatasetFolder(job.folder)
    path, whole = folder.rows(key), folder.rows(job.recipe.rows_key)
    if not (path.exists() or whole.exists()):
        with scratch_folder(job.folder) as scratch:
            (draft := scratch / "rows").mkdir()
            with filling(draft):
                _read_first(job, draft, _subrange(report, 0, READING_SHARE), executor, may_sample=True)
                save_checksums(draft)
            publish(draft, whole if stored_sample(draft) is None else path)
    if (sample := stored_sample(path)) is None:
        return None
    rows = Rows(path)
    if not folder.geometry(key).exists():
        drawn = np.isin(np.arange(rows.manifest.rows), sample)
        rows.usable = drawn if rows.usable is None else drawn & rows.usable
        _save(fit(job, rows, _subrange(report, READING_SHARE, READING_SHARE), executor), folder.geometry(key))
    return _outcome(job, rows).model_copy(update={"rows_key": key, "geometry_key": key})


def _progress_after_sample(sample: Outcome, report: Progress) -> Progress:
    """Progress for the remaining rows. It follows the embedding, which takes nearly all the time."""
    reading = _subrange(report, READING_SHARE, EMBEDDED_AT)
    if sample.kind == "images":
        return reading
    from app.features.texts.block import EMBEDDING_PROGRESS

    return lambda stage, done: reading(stage, float(np.interp(done, EMBEDDING_PROGRESS, (0, 1))))


def _save(geometry: Geometry, path: Path) -> None:
    with atomic_folder(path) as draft:
        save_geometry(geometry, draft)


def _outcome(job: Job, rows: Rows) -> Outcome:
    recipe, manifest = job.recipe, rows.manifest
    weight = recipe.geometry.spatial_weight
    unrelated = manifest.scene_shape and weight and not weight_in_use(rows, weight)
    new = manifest.additions[len(job.previous.additions) :] if job.previous else []
    return Outcome(
        readings=recipe.readings,
        rows_key=recipe.rows_key,
        geometry_key=recipe.geometry_key,
        kind=manifest.kind,
        rows=manifest.rows,
        added=sum(addition.rows for addition in new),
        features=manifest.features,
        warnings=[
            *manifest.warnings,
            *([recipe.left_out.warning] if recipe.left_out else []),
            *(manifest.additions[-1].warnings if manifest.additions else []),
            *([UNRELATED_PIXELS] if unrelated else []),
        ],
    )


def _read_first(job: Job, target: Path, report: Progress, executor: Executor | None, **sampling: Any) -> None:
    uploads = [Upload(name, DatasetFolder(job.folder).upload(n)) for n, name in enumerate(job.files)]
    options, edition = job.recipe.options, job.recipe.edition
    ingest(uploads, options, job.limits, target, report, executor=executor, edition=edition, **sampling)


def _read_all(job: Job, target: Path, scratch: Path, report: Progress, executor: Executor | None) -> None:
    """Read all uploads into `target`. The rows in use are copied, unless their features are to change."""
    from app.jobs.growth.batch import Batch, read_addition
    from app.jobs.growth.joining import join_rows
    from app.jobs.growth.repeats import refuse_if_mistaken

    if job.previous and job.previous.features_key == job.recipe.features_key:
        stored, start = Rows(DatasetFolder(job.folder).rows(job.previous.rows_key)), 0.0
    else:
        first, start = Path(mkdtemp(dir=scratch)), 0.8
        _read_first(job, first, _subrange(report, 0, start), executor)
        stored = Rows(first)
    additions, batches = job.recipe.additions[len(stored.manifest.additions) :], []
    share = (1 - start) / len(additions)
    for number, addition in enumerate(additions):
        own = _subrange(report, start + number * share, start + (number + 1) * share)
        rows = read_addition(job, addition, stored, scratch, own, executor)
        batches.append(Batch(addition.name, rows, stored.manifest, addition.left_out))
        batches[-1].check_fit(stored)
        if addition.cautious and addition in job.new_additions:
            refuse_if_mistaken(batches[-1], stored)
    report("Joining the rows", 1.0)
    join_rows(stored, batches, job.limits, target)


def _needs_reading(job: Job, previous: Recipe, report: Progress) -> bool:
    """Whether the upload must be read anew.

    The rows then get a new key, even if an earlier preparation had the same options, since servers cache by
    key.
    """
    stored = DatasetFolder(job.folder).rows(previous.rows_key)
    if job.recipe.features_key != previous.features_key or not stored.exists():
        return True
    if job.recipe.additions != previous.additions:
        return False  # Added rows get the model that the others have.
    from app.features.renewal import has_newer_model

    return has_newer_model(Rows(stored), job.recipe.options.model, _subrange(report, 0, 0))


def _subrange(report: Progress, start: float, end: float) -> Progress:
    """A progress callback whose 0 to 1 is `start` to `end` of `report`."""
    return lambda stage, done: report(stage, start + (end - start) * done)
