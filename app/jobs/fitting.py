"""Fit the geometry of stored rows, after checking that it will fit in memory."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from weakref import WeakKeyDictionary

import numpy as np
import psutil

from app.errors import TooLarge
from app.features.extraction import fit_path, stored_fit
from app.features.matrix import write_matrix
from app.features.scenes import sampled_spectra
from app.features.texts.queries import texts_of
from app.jobs.messages import Job
from app.jobs.papers import kept_rows, paper_features, showing_kept
from app.limits import GIB, Limits
from app.store.folders import DatasetFolder
from app.store.geometry_files import load_geometry
from app.store.mapped import MatrixFile
from app.store.rows import Rows
from land_core import Geometry, Settings, fit_geometry
from land_core.geometry import Progress
from land_core.stages.frame import Frame
from land_core.stages.landmarks.choice import POOL
from land_core.stages.landmarks.reduction import landmark_count
from land_core.stages.scene import neighbours_are_alike, scene_strips, spectral_frame
from land_core.stages.views import SideColumns
from land_core.stages.words import fit_words

SCENE_FRAME = "scene_frame"
_frames: WeakKeyDictionary[Rows, Frame] = WeakKeyDictionary()


def fit(job: Job, rows: Rows, report: Progress, executor: Executor | None) -> Geometry:
    """The geometry of `rows` under the job's settings, reusing what it can of the preparation in use."""
    geometry = _fit_features(job, rows, report, executor)
    if "side" in (balance := stored_fit(rows.folder, "balance") or {}):
        geometry = replace(geometry, side=SideColumns(balance["side"], balance["side_factor"]))
    if rows.inner is not None:
        geometry = replace(geometry, inner=rows.inner[geometry.points.first_row])
    # Only the points' texts are read, which may be few of the rows'.
    texts = None if geometry.words else texts_of(rows, geometry.points.first_row)
    return geometry if texts is None else replace(geometry, words=fit_words(texts))


def _fit_features(job: Job, rows: Rows, report: Progress, executor: Executor | None) -> Geometry:
    wanted, previous, manifest = job.recipe.geometry, job.previous, rows.manifest
    # A scene's features apply the metric themselves, since it is not meant for the positions.
    metric = "euclidean" if manifest.scene_shape else manifest.metric
    settings = Settings(metric=metric, **wanted.model_dump(exclude={"spatial_weight"}))
    check_memory(manifest.rows, rows.features.shape[1], settings, job.limits)
    if previous and previous.rows_key == job.recipe.rows_key:
        earlier, before = DatasetFolder(job.folder).geometry(previous.geometry_key), previous.geometry
        same_points = (before.spatial_weight, before.landmarks) == (wanted.spatial_weight, wanted.landmarks)
        if same_points and previous.parted == job.recipe.parted and earlier.exists():
            return load_geometry(earlier).refit(settings, progress=report)
    if (kept := kept_rows(rows, job.recipe.parted)) is not None:
        papers = paper_features(rows, kept)
        geometry = fit_geometry(papers, settings, progress=report, executor=executor, usable=rows.usable)
        return showing_kept(geometry, kept)
    if manifest.scene_shape:
        report("Blending the pixels with their surroundings", 0.0)
    with geometry_input(rows, weight_in_use(rows, wanted.spatial_weight), job.folder) as features:
        return fit_geometry(features, settings, progress=report, executor=executor, usable=rows.usable)


def weight_in_use(rows: Rows, spatial_weight: float) -> float:
    """The spatial weight to apply. It is zero unless the rows are a scene whose adjacent pixels are alike."""
    shape, metric, spectra = rows.manifest.scene_shape, rows.manifest.metric, MatrixFile(rows.features_path)
    if not (shape and spatial_weight):
        return 0
    return spatial_weight * neighbours_are_alike(spectra, shape[1], metric, _frame_of(rows), rows.usable)


def _frame_of(scene: Rows) -> Frame:
    if stored := stored_fit(scene.folder, SCENE_FRAME):
        return Frame(stored["centre"], stored["scale"])
    if scene not in _frames:
        _frames[scene] = spectral_frame(MatrixFile(scene.features_path), scene.manifest.metric, scene.usable)
    return _frames[scene]


def keep_scene_fit(scene: Rows, folder: Path) -> None:
    """Store with a model what later scenes need of this one's pixels."""
    np.savez(fit_path(folder, "scene"), spectra=sampled_spectra(scene))
    np.savez(fit_path(folder, SCENE_FRAME), **vars(_frame_of(scene)))


@contextmanager
def geometry_input(
    rows: Rows, spatial_weight: float, scratch: Path, like: Rows | None = None
) -> Iterator[MatrixFile]:
    """The matrix that the geometry is fitted on: the features or, for a scene, a file of blurred pixels.

    With `like`, a scene is put on that scene's scale, and gets no positions.
    """
    features, manifest = MatrixFile(rows.features_path), rows.manifest
    if manifest.scene_shape is None:
        yield features
        return
    with TemporaryDirectory(dir=scratch) as folder:
        model = like or rows
        metric, frame = model.manifest.metric, _frame_of(model)
        strips = scene_strips(features, manifest.scene_shape[1], spatial_weight, metric, frame, rows.usable)
        if like and spatial_weight:
            strips = (strip[:, :-2] for strip in strips)
        first, path = next(strips), Path(folder) / "scene.npy"
        write_matrix(path, (manifest.rows, first.shape[1]), np.dtype(np.float32), chain([first], strips))
        yield MatrixFile(path)


BASE_BYTES = 300 * 2**20  # For the interpreter, its libraries and the chunks in hand.
BYTES_A_ROW = 100
BYTES_A_POINT, BYTES_AN_EDGE = 6000, 150
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def needed_bytes(rows: int, features: int, settings: Settings) -> int:
    """An estimate of the peak memory of a preparation."""
    landmarks = landmark_count(rows, settings)
    points, pool = landmarks or rows, min(rows, POOL * (landmarks or 0))
    edges = points * max(2 * settings.neighbors, settings.density_neighbors)
    matrices = features * max(40 * points, 20 * pool)
    return BASE_BYTES + rows * BYTES_A_ROW + points * BYTES_A_POINT + edges * BYTES_AN_EDGE + matrices


def machine_bytes() -> int:
    """The machine's memory, or the container's limit if that is lower."""
    sizes = [psutil.virtual_memory().total]
    for path in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # The file holds "max" if there is no limit.
            sizes.append(int(Path(path).read_text(encoding="ascii")))
    return min(sizes)


def check_memory(rows: int, features: int, settings: Settings, limits: Limits) -> None:
    """Raise `TooLarge`, with both figures, if the preparation would need more memory than there is."""
    needed, there = needed_bytes(rows, features, settings), limits.max_memory_bytes or machine_bytes()
    if needed > there:
        whose = "LAND_MAX_MEMORY_BYTES allows" if limits.max_memory_bytes else "this machine has"
        raise TooLarge(
            f"Preparing {rows:,} rows of {features:,} features would take about {needed / GIB:.1f} GiB of "
            f"memory, and {whose} {there / GIB:.1f} GiB. Use fewer rows or features, or more memory."
        )
