"""What an array's shape means, settled before any of its numbers are read."""

from dataclasses import dataclass
from math import prod

import numpy as np

from app.errors import Invalid
from app.phrases import dimensions
from app.readers.reading import Stage

CHANNELS = (1, 3, 4)
SMALL_SIDES = range(5, 129)


@dataclass
class Layout:
    shape: tuple[int, ...]  # The array's shape, less axes of length 1 that mean nothing.
    rows: int
    columns: int
    scene_shape: tuple[int, int] | None = None
    image_shape: tuple[int, ...] | None = None
    axes: tuple[int, ...] | None = None  # The order that puts pictures first and channels last.

    def arrange(self, array: np.ndarray) -> np.ndarray:
        """A view of the array whose values, in row-major order, are those of the rows."""
        array = array.reshape(self.shape)
        return array.transpose(self.axes) if self.axes else array


def array_layout(shape: tuple[int, ...], item_bytes: int, stage: Stage) -> Layout:
    """How an array of this shape becomes rows. Refuses one that cannot, or that is over a limit."""
    if not shape or 0 in shape:
        raise Invalid(
            f"{stage.title} holds {'an empty array' if shape else 'a single number'}. "
            "Upload an array of at least two rows."
        )
    layout = _interpret(shape, stage)
    stage.check_size(layout.rows, layout.columns, item_bytes)
    stage.check_enough(layout.rows)
    return layout


def _interpret(shape: tuple[int, ...], stage: Stage) -> Layout:
    kind = stage.options.kind
    if stage.like and stage.like.manifest.kind == "array" and stage.like.manifest.image_shape:
        kind = "images"
    if len(shape) == 4 and shape[0] == 1 and kind != "images":
        shape = shape[1:]  # A batch of one.
    elif len(shape) == 4 and shape[1] == 1:
        shape = (shape[0], *shape[2:], 1)  # Grey pictures with their channel first.
    elif len(shape) == 2 and kind == "scene":
        shape = (*shape, 1)
    if len(shape) <= 2:
        return Layout(shape, shape[0], prod(shape[1:]))
    if len(shape) == 3 and kind != "images" and not _is_a_stack(shape, stage):
        return Layout(shape, shape[0] * shape[1], shape[2], scene_shape=(shape[0], shape[1]))
    if kind != "scene" and (axes := _picture_axes(shape)):
        count, *picture = (shape[axis] for axis in axes)
        return Layout(shape, count, prod(picture), image_shape=tuple(picture), axes=axes)
    raise Invalid(
        f"{stage.title} holds an array of {dimensions(shape)}. Reshape it to rows × features, "
        "height × width × bands, or pictures × height × width × 3."
    )


def _is_a_stack(shape: tuple[int, ...], stage: Stage) -> bool:
    """Whether a 3-D array is many small square pictures.

    A scene is seldom exactly as wide as it has bands.
    """
    if stage.options.kind is not None:
        return False
    if stage.options.image_shape == shape[1:]:
        return True
    count, height, width = shape
    return height == width and height in SMALL_SIDES and count >= 4 * height


def _picture_axes(shape: tuple[int, ...]) -> tuple[int, ...] | None:
    if len(shape) == 3:
        return (0, 1, 2)
    if len(shape) != 4:
        return None
    if shape[3] in CHANNELS:
        return (0, 1, 2, 3)
    if shape[1] in CHANNELS:  # As PyTorch has them.
        return (0, 2, 3, 1)
    return (3, 0, 1, 2) if shape[2] in CHANNELS else None  # As MATLAB has them.
