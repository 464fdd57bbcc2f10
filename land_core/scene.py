"""A scene's pixels as rows that know their surroundings."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter

from land_core.arrays import Floats
from land_core.points import Metric, as_matrix, directions, standardise

SPAN = 1.2  # of the longer side, in typical distances between spectra
MOST_WEIGHT = 10


def scene_features(cube: ArrayLike, spatial_weight: float = 1.0, *, metric: Metric = "euclidean") -> Floats:
    """Return a row for each pixel of `cube` (height, width, bands): its blurred spectrum and its position.

    The weight scales the positions, and below 1 the blur too. At 0 the rows are the spectra alone.
    """
    cube = np.asarray(cube)
    if cube.ndim != 3:
        raise ValueError(f"A scene is height × width × bands, not of shape {cube.shape}.")
    if not 0 <= spatial_weight <= MOST_WEIGHT:
        raise ValueError(f"spatial_weight must be from 0 to {MOST_WEIGHT}, not {spatial_weight!r}.")
    height, width, bands = cube.shape
    spectra = as_matrix(cube.reshape(-1, bands))
    if metric == "cosine":
        spectra = directions(spectra)
    if spatial_weight == 0:
        return spectra
    blurred = gaussian_filter(
        standardise(spectra).reshape(height, width, -1), min(spatial_weight, 1), axes=(0, 1)
    )
    positions = np.indices((height, width)).reshape(2, -1).T * (spatial_weight * SPAN / max(height, width))
    return np.hstack([standardise(blurred.reshape(spectra.shape)), positions])
