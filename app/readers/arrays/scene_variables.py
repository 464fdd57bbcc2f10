"""Finds a scene among a file's variables: one stored as bands × pixels, and the ground truth beside it."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from app.phrases import dimensions, listing, quote
from app.readers.arrays.shapes import array_layout
from app.readers.arrays.variables import LABEL_NAME, Variable, choose
from app.readers.reading import Reading
from app.readers.source import ArraySource, SceneSource, is_class_map

PREFIX = r"(.*/)?(n|nb|no|num|img?|image)?_?"
HEIGHT = re.compile(PREFIX + r"(rows?|lines?|lin|height)|(.*/)?(h|n_?[rl]|ny)", re.IGNORECASE)
WIDTH = re.compile(PREFIX + r"(cols?|columns?|samples|width)|(.*/)?(w|n_?[cs]|nx)", re.IGNORECASE)
MOST_BANDS = 1000  # With more, and fewer pixels than that, each is a picture.
SAMPLE_BANDS = 8
CLEARLY_SMOOTHER = 0.6

Load = Callable[[str], np.ndarray]


def with_truth(
    array: np.ndarray, variables: Sequence[Variable], load: Callable[[str], np.ndarray], reading: Reading
) -> ArraySource:
    """`array`, with the file's map of classes if the array is a scene and there is one of its size."""
    if array.ndim != 3 or reading.options.kind == "images":
        return ArraySource(array)
    names = [other.name for other in variables if not other.problem and other.shape == array.shape[:2]]
    names.sort(key=lambda name: (not LABEL_NAME.fullmatch(name), "mask" in name.lower(), name))
    for position, name in enumerate(names):
        if is_class_map(truth := load(name)):
            if rivals := [quote(other) for other in names[position + 1 :] if LABEL_NAME.fullmatch(other)]:
                reading.warn(
                    f"The variable {quote(name)} was taken as the ground truth, and not {listing(rivals)}. "
                    "To use another, upload it as a second file."
                )
            elif not LABEL_NAME.fullmatch(name):
                reading.warn(
                    f"The variable {quote(name)} holds whole numbers, and was taken as the ground truth."
                )
            return SceneSource(array, truth=truth)
    return ArraySource(array)


def folded_scene(variables: list[Variable], load: Load, reading: Reading) -> SceneSource | None:
    """The scene, if the file has a height, a width and a matrix with that many pixels."""
    options, like = reading.options, reading.like
    if options.transpose is not None or options.kind == "images" or options.image_shape:
        return None
    if like and like.manifest.kind != "scene":
        return None
    numeric = [variable for variable in variables if not variable.problem]
    if options.variable is None and any(variable.axes > 2 for variable in numeric):
        return None
    widths = _sides(WIDTH, numeric, load)
    for height in _sides(HEIGHT, numeric, load):
        for width in widths:
            if matrix := _matrix(height * width, numeric, reading):
                return _fold(matrix, (height, width), variables, load, reading)
    return None


def _sides(name: re.Pattern[str], variables: list[Variable], load: Load) -> list[int]:
    named = [v for v in variables if v.shape == (1, 1) and name.fullmatch(v.name)]
    numbers = [float(load(variable.name).item()) for variable in named[:4]]
    return [int(number) for number in numbers if number >= 2 and number.is_integer()]


def _matrix(pixels: int, variables: list[Variable], reading: Reading) -> Variable | None:
    """The matrix with this many pixels and the most bands. Abundances have as many pixels, but fewer rows."""
    fitting = [v for v in variables if len(v.shape) == v.axes == 2 and pixels in v.shape and not v.is_sparse]
    wanted = [v for v in fitting if reading.options.variable in (None, v.name)]
    best = max(wanted, key=lambda v: (sum(v.shape), v.name in ("Y", "V", "X")), default=None)
    if best is None:
        return None
    bands = sum(best.shape) - pixels
    # A class for each "band" means that they are pictures, one a row.
    labelled = any(v.axes == 1 and bands in v.shape and LABEL_NAME.fullmatch(v.name) for v in variables)
    if reading.options.kind != "scene" and (labelled or bands > max(MOST_BANDS, pixels)):
        return None
    if rivals := [str(v) for v in wanted if v is not best and sum(v.shape) == sum(best.shape)]:
        reading.warn(f"The file also holds {listing(rivals)}. Set the option “variable” to read another.")
    return best


def _fold(
    chosen: Variable, size: tuple[int, int], variables: list[Variable], load: Load, reading: Reading
) -> SceneSource:
    height, width = size
    reading.options.variable, reading.options.kind = chosen.name, "scene"
    choose(variables, reading)
    array_layout((height, width, sum(chosen.shape) - height * width), chosen.item_bytes, reading)
    matrix = load(chosen.name)
    pixels = matrix.T if chosen.shape[1] == height * width else matrix
    by_columns = not _runs_by_rows(pixels, height, width)
    cube = pixels.reshape(width, height, -1).swapaxes(0, 1) if by_columns else pixels.reshape(*size, -1)
    reading.warn(
        f"The variable {chosen} was read as a scene of {dimensions(size)} pixels, which it lists "
        f"{'column by column' if by_columns else 'row by row, as their likeness shows'}. For a plain matrix, "
        "set the option “transpose”: false to label its rows, or true to label its columns."
    )
    found = with_truth(cube, variables, load, reading)
    scene = found if isinstance(found, SceneSource) else SceneSource(cube)
    for other in variables:
        is_list = not other.problem and other.axes == 1 and height * width in other.shape
        if scene.truth is None and is_list and LABEL_NAME.fullmatch(other.name):
            if is_class_map(truth := load(other.name)):
                scene.truth = truth.reshape(size, order="F" if by_columns else "C")
            else:
                reading.warn(f"The variable {quote(other.name)} holds no class numbers, and was not used.")
    return scene


def _runs_by_rows(pixels: np.ndarray, height: int, width: int) -> bool:
    """Whether the pixels are listed row by row, as NumPy does.

    A pixel then resembles the one `width` places further on, which lies below it, more than the one `height`
    places on.
    """
    sample = np.nan_to_num(
        np.array(pixels[: 100 * max(height, width), :: 1 + pixels.shape[1] // SAMPLE_BANDS], float)
    )
    down, across = (np.abs(sample[lag:] - sample[:-lag]).mean() for lag in (width, height))
    return bool(down < CLEARLY_SMOOTHER * across)
