"""Features of a plain array, a scene or a stack of pictures."""

from typing import Literal

import numpy as np

from app.features.extraction import Extraction
from app.features.matrix import blocks, write_matrix
from app.features.numeric.scaling import summarise, write_features
from app.features.scenes import extract_scene
from app.phrases import dimensions
from app.readers.arrays.shapes import array_layout
from app.readers.source import ArraySource
from app.store.rows import VALUES_FILE, Manifest


def extract_array(source: ArraySource, extraction: Extraction) -> Manifest:
    options = extraction.options
    given = source.array.shape
    if (
        (like := extraction.like)
        and given in ((like.manifest.features,), like.manifest.image_shape)
        and given != (1,)
    ):
        given = (1, source.array.size)  # A single later row may come without the axis of rows.
    layout = array_layout(given, source.array.itemsize, extraction)
    array = layout.arrange(source.array)
    if layout.scene_shape:
        if options.kind is None:
            _warn_if_pictures(layout.shape, extraction)
        options.kind = "scene"
    elif layout.image_shape:
        if len(given) == 3 and not (options.kind or options.image_shape):
            extraction.warn(
                f"This {dimensions(given)} array was read as {layout.rows:,} pictures. If it is a scene of "
                "height × width × bands, set the option “kind” to “scene”."
            )
        options.kind = "images"
        options.image_shape = options.image_shape or layout.image_shape
    options.scale = bool(options.scale)
    if layout.scene_shape:
        return extract_scene(
            source, array, extraction, lambda cube: _store(cube, "scene", cube.shape[2], extraction)
        )
    return _store(array, "array", layout.columns, extraction)


def _store(
    array: np.ndarray, kind: Literal["array", "scene"], columns: int, extraction: Extraction
) -> Manifest:
    extraction.report("Checking the numbers", 0.5)
    summary = summarise(blocks(array, columns), columns)
    # Where float32 is exact, one file serves as both the values and the features.
    dtype = np.dtype(np.float32) if summary.fits_float32 else array.dtype.newbyteorder("=")
    if dtype.itemsize > 8:
        dtype = np.dtype(np.float64)
    extraction.report("Saving the rows", 0.6)
    shape = (array.size // columns, columns)
    write_matrix(extraction.folder / VALUES_FILE, shape, dtype, blocks(array, columns))
    if kind == "scene" or not extraction.own_embeddings:
        write_features(summary, extraction)
    return Manifest(kind=kind, rows=shape[0], features=columns)


def _warn_if_pictures(shape: tuple[int, ...], extraction: Extraction) -> None:
    first, second, third = shape
    square_slices = second == third != first
    many_small_slices = min(second, third) >= 8 and first >= 8 * max(second, third)
    if third > 4 and (square_slices or many_small_slices):
        extraction.warn(
            f"This {dimensions(shape)} array was read as a scene of height × width × bands, but it looks "
            f"like a stack of {first:,} pictures. If it is, set the option “kind” to “images”; if its bands "
            "come first, move them to the last axis."
        )
