"""Features turned half-way toward equal variance, so that faint directions count too."""

import numpy as np

from land_core.numerics.arrays import Floats
from land_core.numerics.threads import one_blas_thread

MOST_DIRECTIONS = 256
FLOOR = 0.01  # of the mean variance; fainter directions are mostly noise
FARTHEST = 30  # median row sizes


def half_whiten(coordinates: Floats) -> Floats:
    """Return (points, directions) principal components times variance^-¼, with unit mean square norm."""
    if not coordinates.any():
        return np.zeros((len(coordinates), 1))
    # One wild row would own the variance and shrink all others to a spot.
    sizes = np.linalg.norm(coordinates, axis=1, keepdims=True)
    limit = FARTHEST * np.median(sizes[sizes > 0])
    centred = coordinates * (limit / np.maximum(sizes, limit))
    centred -= centred.mean(axis=0)
    with one_blas_thread():
        components = _principal_components(centred / limit)
    variances = components.var(axis=0)
    if not variances.any():
        return components
    components *= (variances + FLOOR * variances.sum() / coordinates.shape[1]) ** -0.25
    return components / np.sqrt(components.var(axis=0).sum())


def _principal_components(centred: Floats) -> Floats:
    if centred.shape[1] <= 4 * MOST_DIRECTIONS:
        return centred @ np.linalg.eigh(centred.T @ centred)[1][:, -MOST_DIRECTIONS:]
    from sklearn.utils.extmath import randomized_svd

    left, values, _ = randomized_svd(centred, min(MOST_DIRECTIONS, len(centred)), n_iter=3, random_state=0)
    return left * values
