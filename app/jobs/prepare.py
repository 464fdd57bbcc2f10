"""From an upload to its rows and geometry. A step whose folder exists is not done again."""

from app.geometry_files import save_geometry
from app.ingest import Upload, ingest
from app.jobs.messages import Job, Outcome
from app.rows import Rows
from app.storage import DatasetFolder, atomic_folder
from land_core import Settings, fit_geometry
from land_core.geometry import Progress

READING_SHARE = 0.2


def prepare(job: Job, report: Progress) -> Outcome:
    folder, recipe = DatasetFolder(job.folder), job.recipe
    rows_path, geometry_path = folder.rows(recipe.rows_key), folder.geometry(recipe.geometry_key)
    if not rows_path.exists():
        uploads = [Upload(name, folder.upload(number)) for number, name in enumerate(job.files)]
        with atomic_folder(rows_path) as draft:
            ingest(uploads, recipe.options, job.limits, draft, _part(report, 0, READING_SHARE))
    rows = Rows(rows_path)
    manifest = rows.manifest
    if not geometry_path.exists():
        settings = Settings(metric=manifest.metric)
        geometry = fit_geometry(rows.features, settings, progress=_part(report, READING_SHARE, 1))
        with atomic_folder(geometry_path) as draft:
            save_geometry(geometry, draft)
    return Outcome(
        rows_key=recipe.rows_key,
        geometry_key=recipe.geometry_key,
        kind=manifest.kind,
        rows=manifest.rows,
        features=manifest.features,
        warnings=list(manifest.warnings),
    )


def _part(report: Progress, start: float, end: float) -> Progress:
    return lambda stage, done: report(stage, start + (end - start) * done)
