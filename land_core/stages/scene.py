"""Turn a scene's pixels into rows that also hold their surroundings and position."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from land_core.numerics.arrays import Flags, Floats
from land_core.numerics.chunks import CHUNK_CELLS, Matrix
from land_core.settings import Metric
from land_core.stages.frame import Frame, finite_rows, fit_frame

# At weight 1, the scene's longer side counts as this many typical distances between spectra.
SIDE_LENGTH = 1.2
MOST_WEIGHT = 10
BLUR_RADIUS = 4  # In pixels.
SAMPLE, PAIRS = 25_000, 2000
FARTHEST = 1000  # Values are clipped to this many typical sizes, or the blur would spread a no-data mark.


def scene_features(cube: ArrayLike, spatial_weight: float = 1.0, *, metric: Metric = "euclidean") -> Floats:
    """A row for each pixel of a scene: its blurred spectrum and its position.

    Parameters
    ----------
    cube : array-like of shape (height, width, bands)
    spatial_weight : float
        From 0 to 10. It scales the positions, and below 1 the blur too. At 0 the rows are the spectra alone.
    metric : {"euclidean", "cosine"}
        How spectra are compared. The rows that result are meant for the Euclidean metric.

    Returns
    -------
    ndarray of shape (height * width, features)
        Pixel (y, x) is row y * width + x. The last two features are the position, unless the weight is 0.
    """
    cube = np.asarray(cube)
    if cube.ndim != 3:
        raise ValueError(f"A scene is height × width × bands, not of shape {cube.shape}.")
    if not 0 <= spatial_weight <= MOST_WEIGHT:
        raise ValueError(f"spatial_weight must be from 0 to {MOST_WEIGHT}, not {spatial_weight!r}.")
    spectra = cube.reshape(-1, cube.shape[2])
    return np.vstack(
        list(scene_strips(spectra, cube.shape[1], spatial_weight, metric, spectral_frame(spectra, metric)))
    )


def spectral_frame(spectra: Matrix, metric: Metric, usable: Flags | None = None) -> Frame:
    """The frame in which `spectra` (pixels, bands) have unit mean square norm."""
    among = np.arange(spectra.shape[0]) if usable is None else np.flatnonzero(usable)
    picked = np.random.default_rng(0).choice(among, min(len(among), SAMPLE), replace=False)
    sample = finite_rows(spectra, np.sort(picked))
    frame = fit_frame(sample, metric)
    spread = float(np.sqrt(np.clip(frame.place(sample, metric), -30, 30).var(axis=0).sum())) or 1.0
    return Frame(frame.centre, frame.scale * spread)


def neighbours_are_alike(
    spectra: Matrix, width: int, metric: Metric, frame: Frame, usable: Flags | None = None
) -> bool:
    """Whether adjacent pixels resemble each other beyond chance. If not, blurring can only do harm."""
    size = spectra.shape[0]
    step = 1 if width > size // width else width  # Pairs lie along the longer side.
    first = np.sort(np.random.default_rng(0).choice(size - step, min(size - step, PAIRS), replace=False))
    if usable is not None:
        first = first[usable[first] & usable[first + step]]
    if len(first) < 2:
        return False
    ones, others = (
        np.clip(frame.place(finite_rows(spectra, at), metric), -5, 5) for at in (first, first + step)
    )
    products = np.einsum("ij,ij->i", ones - ones.mean(axis=0), others - others.mean(axis=0))
    return bool(products.mean() > 3 * products.std() / np.sqrt(len(products)))


def scene_strips(
    spectra: Matrix,
    width: int,
    spatial_weight: float,
    metric: Metric,
    frame: Frame,
    usable: Flags | None = None,
) -> Iterator[Floats]:
    """The rows of `scene_features`, a strip of lines at a time, from `spectra` (pixels, bands)."""
    from scipy.ndimage import gaussian_filter  # It is slow to load, and only scenes need it.

    size, bands = spectra.shape
    height = size // width
    lines = max(4 * BLUR_RADIUS, CHUNK_CELLS // (width * bands))
    for top in range(0, height, lines):
        bottom = min(top + lines, height)
        first, last = max(top - BLUR_RADIUS, 0), min(bottom + BLUR_RADIUS, height)
        strip = frame.place(spectra[first * width : last * width], metric, first * width)
        strip = strip.reshape(last - first, width, -1)
        if spatial_weight:
            blur = partial(gaussian_filter, sigma=min(spatial_weight, 1), radius=BLUR_RADIUS, axes=(0, 1))
            strip = np.clip(strip, -FARTHEST, FARTHEST)
            if usable is None:
                strip = blur(strip)
            else:  # Pixels without data are left out of their neighbours' blur.
                known = usable[first * width : last * width].reshape(-1, width, 1).astype(np.float32)
                strip = blur(strip * known) / np.maximum(blur(known), 1e-6)
        rows = strip[top - first : bottom - first].reshape(-1, strip.shape[2])
        positions = np.column_stack(np.divmod(np.arange(top * width, bottom * width), width))
        step = spatial_weight * SIDE_LENGTH / max(height, width)
        yield np.hstack([rows, positions * step], dtype=np.float32) if spatial_weight else rows
