"""From an upload to its rows and geometry. A step whose folder exists is not done again."""

from concurrent.futures import Executor
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from app.ingest import Upload, ingest
from app.jobs.fitting import fit, weight_in_use
from app.jobs.messages import Job, Outcome, Recipe
from app.store.folders import DatasetFolder, atomic_folder
from app.store.geometry_files import save_geometry
from app.store.rows import Rows
from land_core.geometry import Progress

READING_SHARE = 0.2
UNRELATED_PIXELS = "Adjacent pixels are no more alike than any two, so their positions are not used."


def prepare(job: Job, report: Progress, executor: Executor | None = None) -> Outcome:
    if job.previous and _needs_reading(job, job.previous, report):
        recipe = job.recipe.model_copy(update={"readings": job.previous.readings + 1})
        job = job.model_copy(update={"recipe": recipe})
    folder, recipe = DatasetFolder(job.folder), job.recipe
    rows_path, geometry_path = folder.rows(recipe.rows_key), folder.geometry(recipe.geometry_key)
    if not rows_path.exists():
        with atomic_folder(rows_path) as draft:
            read = _read_all if recipe.additions else _read_first
            read(job, draft, _part(report, 0, READING_SHARE), executor)
    rows = Rows(rows_path)
    manifest = rows.manifest
    if not geometry_path.exists():
        geometry = fit(job, rows, _part(report, READING_SHARE, 1), executor)
        with atomic_folder(geometry_path) as draft:
            save_geometry(geometry, draft)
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
            *(manifest.additions[-1].warnings if manifest.additions else []),
            *([UNRELATED_PIXELS] if unrelated else []),
        ],
    )


def _read_first(job: Job, target: Path, report: Progress, executor: Executor | None) -> None:
    uploads = [Upload(name, DatasetFolder(job.folder).upload(n)) for n, name in enumerate(job.files)]
    ingest(uploads, job.recipe.options, job.limits, target, report, executor=executor)


def _read_all(job: Job, target: Path, report: Progress, executor: Executor | None) -> None:
    """Only the uploads that the rows in use lack are read, unless the features are to change."""
    from app.jobs.growth.batch import Batch
    from app.jobs.growth.joining import join_rows
    from app.jobs.growth.reading import read_addition

    with TemporaryDirectory(dir=job.folder, ignore_cleanup_errors=True) as scratch:
        if job.previous and job.previous.features_key == job.recipe.features_key:
            stored, start = Rows(DatasetFolder(job.folder).rows(job.previous.rows_key)), 0.0
        else:
            first, start = Path(mkdtemp(dir=scratch)), 0.8
            _read_first(job, first, _part(report, 0, start), executor)
            stored = Rows(first)
        additions, batches = job.recipe.additions[len(stored.manifest.additions) :], []
        share = (1 - start) / len(additions)
        for number, addition in enumerate(additions):
            own = _part(report, start + number * share, start + (number + 1) * share)
            rows = read_addition(job, addition, stored, Path(scratch), own, executor)
            batches.append(Batch(addition.name, rows, stored.manifest))
            batches[-1].check_fit(stored)
        report("Joining the rows", 1.0)
        join_rows(stored, batches, job.limits, target)


def _needs_reading(job: Job, previous: Recipe, report: Progress) -> bool:
    """New rows get a new key even if an earlier preparation had their options: servers cache by key."""
    stored = DatasetFolder(job.folder).rows(previous.rows_key)
    if job.recipe.features_key != previous.features_key or not stored.exists():
        return True
    if job.recipe.additions != previous.additions:
        return False  # added rows get the model that the others have
    from app.features.renewal import has_newer_model

    return has_newer_model(Rows(stored), job.recipe.options.model, _part(report, 0, 0))


def _part(report: Progress, start: float, end: float) -> Progress:
    return lambda stage, done: report(stage, start + (end - start) * done)
