"""The kernel before the answers have weighed it: which spaces suit the data, and what each usually earns."""

import numpy as np

from land_core.geometry import Geometry
from land_core.learning.model.kernel import Distance, Kernel, Product, Space, SparseProduct
from land_core.stages.atlas import USUAL_GROUPS, Atlas

# The plain and the whitened diffusion geometry, the features, the direction, the surroundings; the noise.
VECTORS = (0.65, 0.65, 0.3, 0, 0), 0.08
TABLE = (0.4, 0.4, 0.4, 0.4, 0), 0.1
EMBEDDING = (0.5, 0.4, 0.2, 0.15, 0.4), 0.1
TEXTS = (0.25, 0.15, 0.1, 0.25, 0.55), 0.15
WORDS_WEIGHT, LEVEL_WEIGHT = 1.0, 0.2
STEEPNESS, LOCAL_STEEPNESS = 0.5, 2.0
FEWEST_FEATURES, FEWEST_DIRECTIONS = 128, 12  # of an embedding


def starting_kernel(geometry: Geometry, groups: int = USUAL_GROUPS, local: bool = False) -> Kernel:
    """The two diffusion geometries come first.

    With `local`, an answer says next to nothing of distant rows, and leaves them to the classes' names.
    """
    atlas, views = geometry.atlas, geometry.views
    if geometry.words:
        weights, noise = TEXTS
    else:
        weights, noise = EMBEDDING if _is_embedding(atlas) else TABLE if geometry.table else VECTORS
    plain, whitened = atlas.charts(groups)
    spaces: list[Space] = [
        Distance(plain, weights[0], steepness=LOCAL_STEEPNESS if local else STEEPNESS),
        Distance(whitened, weights[1], steepness=LOCAL_STEEPNESS if local else STEEPNESS),
        Distance(atlas.features, weights[2]),
    ]
    for view, weight in zip(("direction", "surroundings"), weights[3:], strict=True):
        if weight:
            spaces.append(Product(getattr(views, view), weight, view))
    if geometry.words:
        spaces.append(SparseProduct(views.words, WORDS_WEIGHT, "words"))
    if weights[3] and not local:  # the linear model's intercept
        spaces.append(Product(np.ones((len(plain), 1), np.float32), LEVEL_WEIGHT))
    return Kernel(tuple(spaces), noise)


def _is_embedding(atlas: Atlas) -> bool:
    """Whether the variance is spread over many directions, where a linear model does well."""
    if atlas.features.shape[1] < FEWEST_FEATURES:
        return False
    variances = atlas.features[:: len(atlas.features) // 1000 + 1].var(axis=0) ** 2  # before whitening
    return bool(variances.sum() ** 2 > FEWEST_DIRECTIONS * (variances**2).sum())
