"""What an array's shape means, settled before any of its numbers are read."""

from dataclasses import dataclass
from math import prod

from app.errors import Invalid
from app.readers.source import Reading, dimensions

CHANNELS = (1, 3, 4)


@dataclass
class Layout:
    shape: tuple[int, ...]  # The array's shape, less axes of length 1 that mean nothing.
    rows: int
    columns: int
    scene_shape: tuple[int, int] | None = None
    image_shape: tuple[int, ...] | None = None


def lay_out(shape: tuple[int, ...], item_bytes: int, reading: Reading) -> Layout:
    """How an array of this shape becomes rows. Refuses one that cannot, or that is over a limit."""
    if not shape or 0 in shape:
        raise Invalid(
            f"{reading.title} holds {'an empty array' if shape else 'a single number'}. "
            "Upload an array of at least two rows."
        )
    layout = _interpret(shape, reading)
    reading.check_size(layout.rows, layout.columns, item_bytes)
    reading.check_enough(layout.rows)
    return layout


def _interpret(shape: tuple[int, ...], reading: Reading) -> Layout:
    kind = reading.options.kind
    if len(shape) == 4 and shape[0] == 1:
        shape = shape[1:]  # A batch of one.
    elif len(shape) == 4 and shape[1] == 1:
        shape = (shape[0], *shape[2:], 1)  # Grey pictures with their channel first.
    elif len(shape) == 2 and kind == "scene":
        shape = (*shape, 1)
    if len(shape) <= 2:
        return Layout(shape, shape[0], prod(shape[1:]))
    if len(shape) == 3 and kind != "images" and not _named_as_pictures(shape, reading):
        return Layout(shape, shape[0] * shape[1], shape[2], scene_shape=(shape[0], shape[1]))
    if len(shape) == 3 or (len(shape) == 4 and shape[3] in CHANNELS and kind != "scene"):
        return Layout(shape, shape[0], prod(shape[1:]), image_shape=shape[1:])
    raise Invalid(
        f"{reading.title} holds an array of {dimensions(shape)}. Reshape it to rows × features, "
        "height × width × bands, or pictures × height × width × 3."
    )


def _named_as_pictures(shape: tuple[int, ...], reading: Reading) -> bool:
    return reading.options.kind is None and reading.options.image_shape == shape[1:]
