"""From stored rows to their geometry."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from weakref import WeakKeyDictionary

import numpy as np

from app.features.extraction import stored_fit
from app.features.matrix import write_matrix
from app.features.texts.queries import texts_of
from app.jobs.memory import check_memory
from app.jobs.messages import Job
from app.store.folders import DatasetFolder
from app.store.geometry_files import load_geometry
from app.store.matrix_file import MatrixFile
from app.store.rows import Rows
from land_core import Geometry, Settings, fit_geometry
from land_core.geometry import Progress
from land_core.stages.frame import Frame
from land_core.stages.scene import neighbours_are_alike, scene_strips, spectral_frame
from land_core.stages.views import SideColumns
from land_core.stages.words import fit_words

_frames: WeakKeyDictionary[Rows, Frame] = WeakKeyDictionary()


def fit(job: Job, rows: Rows, report: Progress, executor: Executor | None) -> Geometry:
    geometry = _fit_features(job, rows, report, executor)
    if "side" in (balance := stored_fit(rows.folder, "balance") or {}):
        geometry = replace(geometry, side=SideColumns(balance["side"], balance["side_factor"]))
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
        if same_points and earlier.exists():
            return load_geometry(earlier).refit(settings, progress=report)
    if manifest.scene_shape:
        report("Blending the pixels with their surroundings", 0.0)
    with geometry_input(rows, weight_in_use(rows, wanted.spatial_weight), job.folder) as features:
        return fit_geometry(features, settings, progress=report, executor=executor, usable=rows.usable)


def weight_in_use(rows: Rows, spatial_weight: float) -> float:
    """Zero for a scene whose pixels are unrelated to their neighbours, such as rows packed into a cube."""
    shape, metric, spectra = rows.manifest.scene_shape, rows.manifest.metric, MatrixFile(rows.features_path)
    if not (shape and spatial_weight):
        return 0
    return spatial_weight * neighbours_are_alike(spectra, shape[1], metric, _frame_of(rows), rows.usable)


def _frame_of(scene: Rows) -> Frame:
    if scene not in _frames:
        _frames[scene] = spectral_frame(MatrixFile(scene.features_path), scene.manifest.metric, scene.usable)
    return _frames[scene]


@contextmanager
def geometry_input(
    rows: Rows, spatial_weight: float, scratch: Path, like: Rows | None = None
) -> Iterator[MatrixFile]:
    """With `like`, a scene is put on that scene's scale, and gets no positions."""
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
