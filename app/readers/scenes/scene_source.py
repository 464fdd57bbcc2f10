"""What a scene's file may hold beside its numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from app.phrases import listing, quote
from app.readers.arrays.variables import LABEL_NAME, Variable
from app.readers.reading import Reading
from app.readers.source import ArraySource
from app.store.rows import SceneFacts

MAX_CLASSES = 10_000


@dataclass
class SceneSource(ArraySource):
    facts: SceneFacts = field(default_factory=SceneFacts)
    no_data: float | None = None
    visible: np.ndarray | None = None  # Height × width, from a mask or an alpha band.
    class_names: list[str] = field(
        default_factory=list
    )  # By value, for `truth` or a file that is a map of classes.
    truth: np.ndarray | None = None  # Height × width, from another variable of the file.

    def as_classes(self) -> np.ndarray:
        """The first band, with 0 where there is no data."""
        classes = np.array(self.array[..., 0])
        if self.no_data is not None:
            classes[classes == self.no_data] = 0
        return classes if self.visible is None else classes * self.visible


def is_class_map(array: np.ndarray) -> bool:
    if array.dtype.kind not in "biuf":
        return False
    values = np.unique(array)
    values = values[np.isfinite(values)].astype(np.float64)
    return bool((values == values.round()).all()) and 0 < (values > 0).sum() <= MAX_CLASSES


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
