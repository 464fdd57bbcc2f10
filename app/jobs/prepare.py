"""From an upload to its rows and geometry. A step whose folder exists is not done again."""

from concurrent.futures import Executor

from app.geometry_files import save_geometry
from app.ingest import Upload, ingest
from app.jobs.fitting import fit, weight_in_use
from app.jobs.messages import Job, Outcome, Recipe
from app.rows import Rows
from app.storage import DatasetFolder, atomic_folder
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
        uploads = [Upload(name, folder.upload(number)) for number, name in enumerate(job.files)]
        with atomic_folder(rows_path) as draft:
            reading = _part(report, 0, READING_SHARE)
            ingest(uploads, recipe.options, job.limits, draft, reading, executor=executor)
    rows = Rows(rows_path)
    manifest = rows.manifest
    if not geometry_path.exists():
        geometry = fit(job, rows, _part(report, READING_SHARE, 1), executor)
        with atomic_folder(geometry_path) as draft:
            save_geometry(geometry, draft)
    weight = recipe.geometry.spatial_weight
    unrelated = manifest.scene_shape and weight and not weight_in_use(rows, weight)
    return Outcome(
        readings=recipe.readings,
        rows_key=recipe.rows_key,
        geometry_key=recipe.geometry_key,
        kind=manifest.kind,
        rows=manifest.rows,
        features=manifest.features,
        warnings=[*manifest.warnings, *([UNRELATED_PIXELS] if unrelated else [])],
    )


def _needs_reading(job: Job, previous: Recipe, report: Progress) -> bool:
    """New rows get a new key even if an earlier preparation had their options: servers cache by key."""
    stored = DatasetFolder(job.folder).rows(previous.rows_key)
    if job.recipe.rows_key != previous.rows_key or not stored.exists():
        return True
    from app.features.renewal import has_newer_model

    return has_newer_model(Rows(stored), job.recipe.options.model, _part(report, 0, 0))


def _part(report: Progress, start: float, end: float) -> Progress:
    return lambda stage, done: report(stage, start + (end - start) * done)
