"""What the variables of a MAT file mean, whichever version holds them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.readers.arrays.shapes import lay_out
from app.readers.arrays.variables import Variable, choose
from app.readers.matrices import compressed
from app.readers.matrices.source import MatrixSource
from app.readers.reading import Reading
from app.readers.scenes.scene_source import with_truth
from app.readers.scenes.unfolded import folded_scene
from app.readers.source import ArraySource

ITEM_BYTES = {"double": 8, "single": 4, "sparse": 8, "logical": 1} | {
    f"{sign}int{bits}": bits // 8 for sign in ("", "u") for bits in (8, 16, 32, 64)
}
NOT_NUMBERS = {"char": "text", "cell": "a cell array", "struct": "a struct"}


@dataclass
class Columns:
    """A sparse variable, as MATLAB keeps it: the values, their rows, and where each column starts."""

    parts: list[np.ndarray]


def interpret(
    variables: list[Variable],
    load: Callable[[str], np.ndarray | Columns],
    reading: Reading,
    *,
    is_matlab: bool = True,
) -> ArraySource:
    def dense(name: str) -> np.ndarray:
        """For a variable no larger than one band of the scene."""
        if isinstance(found := load(name), np.ndarray):
            return found
        height, width = next(variable.shape for variable in variables if variable.name == name)
        data, rows, starts = found.parts
        matrix = MatrixSource(compressed.by_columns(data, rows, starts, (height, width), reading))
        return np.concatenate([block.toarray() for block in matrix.blocks()])

    if is_matlab and (scene := folded_scene(variables, dense, reading)):
        return scene
    chosen = choose(variables, reading)
    is_list = is_matlab and len(chosen.shape) == 2 and chosen.shape[0] == 1  # MATLAB has no vectors.
    shape = chosen.shape[1:] if is_list else chosen.shape
    turned = len(shape) == 2 and bool(reading.options.transpose)
    if chosen.is_sparse and not is_list:
        size = compressed.check_shape(compressed.oriented(shape, reading), reading)
        if isinstance(found := load(chosen.name), Columns):
            reading.options.transpose = turned
            return MatrixSource(compressed.from_compressed(found.parts, size, reading, is_csr=False))
    lay_out(shape[::-1] if turned else shape, chosen.item_bytes, reading)
    array = dense(chosen.name).reshape(shape)
    return with_truth(array.T if turned else array, variables, dense, reading)
