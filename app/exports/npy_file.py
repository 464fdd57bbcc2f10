"""Labels and diffusion coordinates as .npy files, which open without pickles. A scene keeps its shape."""

import io
from collections.abc import Iterator

import numpy as np

from app.session.labels import Labels
from app.store.rows import Manifest
from land_core.numerics.chunks import chunks


def write_labels(labels: Labels, raw: bool) -> Iterator[bytes]:
    classes = [known.name for known in labels.classes]
    return write_names(labels.state.prepared.rows.manifest, classes, labels.prediction.codes)


def write_names(manifest: Manifest, classes: list[str], codes: np.ndarray) -> Iterator[bytes]:
    """Class names, and an empty text where there is no label."""
    names = np.array([*classes, ""])
    yield _header(manifest, names.dtype)
    for rows in chunks(len(codes), names.itemsize):
        yield names[codes[rows]].tobytes()


def write_coordinates(labels: Labels, raw: bool) -> Iterator[bytes]:
    """Rows of large data take the weighted mean of their landmarks. Rows without data are NaN."""
    geometry = labels.state.prepared.geometry
    coordinates, extension = np.asarray(geometry.coordinates, np.float64), geometry.extension
    yield _header(labels.state.prepared.rows.manifest, coordinates.dtype, coordinates.shape[1])
    for rows in chunks(geometry.rows, 8 * coordinates.shape[1]):
        if extension is None:
            block = coordinates[geometry.points.of_row[rows]]
        else:
            weights = extension.weights[rows].astype(np.float64)
            weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)  # they are stored rounded
            block = np.einsum("ij,ijk->ik", weights, coordinates[extension.landmarks[rows]])
        block[~geometry.usable[rows]] = np.nan
        yield block.tobytes()


def _header(manifest: Manifest, dtype: np.dtype, *last_axes: int) -> bytes:
    buffer = io.BytesIO()
    shape = (*(manifest.scene_shape or (manifest.rows,)), *last_axes)
    np.lib.format.write_array_header_1_0(buffer, {"descr": dtype.str, "fortran_order": False, "shape": shape})
    return buffer.getvalue()
