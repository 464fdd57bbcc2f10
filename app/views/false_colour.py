"""Three bands of a scene as red, green and blue."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from app.errors import NotFound
from app.store.rows import Rows
from app.views.pictures import png, shades, step_for
from app.views.scene_bands import colour_bands
from app.views.spread import spread_of

MAX_SIDE = 1024
CLIPPED_SHARE = 0.02  # at each end, so that a few bright pixels do not darken the rest
SATURATION = 0.6  # bands that are stretched one by one are garish, and would drown the labels


def scene_shape(rows: Rows) -> tuple[int, int]:
    if rows.manifest.scene_shape is None:
        raise NotFound("This dataset is not a scene, so it has no picture.")
    return rows.manifest.scene_shape


def default_bands(rows: Rows) -> tuple[int, ...]:
    return colour_bands(rows.manifest)


@lru_cache(maxsize=16)
def false_colour(folder: Path, bands: tuple[int, ...]) -> bytes:
    """The scene stored in `folder`, which never changes, as a PNG. A large one is thinned."""
    rows = Rows(folder)
    shape = scene_shape(rows)
    step = step_for(shape, MAX_SIDE)
    colours = _coloured(rows, rows.values.reshape(*shape, -1)[::step, ::step], bands)
    return png(
        colours if rows.usable is None else np.dstack([colours, _opacity(rows, np.s_[::step, ::step])])
    )


def surroundings(rows: Rows, row: int, bands: tuple[int, ...], radius: int) -> bytes:
    """A square PNG of every pixel around `row`, transparent beyond the scene's edge."""
    shape = scene_shape(rows)
    y, x = divmod(row, shape[1])
    top, left = max(y - radius, 0), max(x - radius, 0)
    area = np.s_[top : y + radius + 1, left : x + radius + 1]
    part = rows.values.reshape(*shape, -1)[area]
    square = np.zeros((2 * radius + 1, 2 * radius + 1, 4), np.uint8)
    inside = square[top - y + radius :, left - x + radius :][: part.shape[0], : part.shape[1]]
    inside[..., :3], inside[..., 3] = _coloured(rows, part, bands), _opacity(rows, area)
    return png(square)


def _opacity(rows: Rows, area: tuple[slice, slice]) -> np.ndarray | int:
    """Pixels without data are transparent."""
    return 255 if rows.usable is None else rows.usable.reshape(scene_shape(rows))[area] * np.uint8(255)


def _coloured(rows: Rows, cube: np.ndarray, bands: tuple[int, ...]) -> np.ndarray:
    spread = spread_of(rows.folder)
    colours = np.dstack(
        [shades(np.array(cube[..., b], np.float64), *spread.usual_range(b, CLIPPED_SHARE)) for b in bands]
    )
    if rows.manifest.features <= 4:  # probably true colours
        return colours
    grey = colours.mean(axis=2, keepdims=True, dtype=np.float32)
    return (grey + SATURATION * (colours - grey)).astype(np.uint8)
