"""From an upload to its rows and geometry. A step whose folder exists is not done again."""

from app.geometry_files import load_geometry, save_geometry
from app.ingest import Upload, ingest
from app.jobs.messages import Job, Outcome
from app.rows import Rows
from app.storage import DatasetFolder, atomic_folder
from land_core import Geometry, Settings, fit_geometry, scene_features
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
        geometry = _fit(job, rows, _part(report, READING_SHARE, 1))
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


def _fit(job: Job, rows: Rows, report: Progress) -> Geometry:
    wanted, previous, manifest = job.recipe.geometry, job.previous, rows.manifest
    # A scene's features apply the metric themselves, since it is not meant for the positions.
    metric = "euclidean" if manifest.scene_shape else manifest.metric
    settings = Settings(metric=metric, **wanted.model_dump(exclude={"spatial_weight"}))
    if previous and previous.rows_key == job.recipe.rows_key:
        earlier = DatasetFolder(job.folder).geometry(previous.geometry_key)
        if earlier.exists() and previous.geometry.spatial_weight == wanted.spatial_weight:
            return load_geometry(earlier).refit(settings, progress=report)
    features = rows.features
    if manifest.scene_shape:
        cube = features.reshape(*manifest.scene_shape, -1)
        features = scene_features(cube, wanted.spatial_weight, metric=manifest.metric)
    return fit_geometry(features, settings, progress=report)


def _part(report: Progress, start: float, end: float) -> Progress:
    return lambda stage, done: report(stage, start + (end - start) * done)
