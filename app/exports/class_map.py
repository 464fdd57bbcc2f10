"""A scene's labels as a raster of class numbers, 0 being unlabelled."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from app.services.state.labels import Labels
from app.store.rows import SceneFacts

STRIP_PIXELS = 1 << 20
UNLABELLED = "Unclassified"


class ClassMap:
    def __init__(self, labels: Labels) -> None:
        manifest = labels.state.prepared.rows.manifest
        self.height, self.width = manifest.scene_shape or (manifest.rows, 1)
        self.facts = manifest.scene or SceneFacts()
        self.strip_rows = max(1, STRIP_PIXELS // self.width)
        classes = labels.state.classes
        numbers = _numbers([known.name for known in classes.values()], manifest.class_names)
        count = max(numbers, default=0) + 1
        self.dtype = np.min_scalar_type(count - 1).newbyteorder("<")
        self.names = {0: UNLABELLED}
        self.colours = np.zeros((count, 4), np.uint8)  # Red, green, blue and alpha, by number.
        for number, known in zip(numbers, classes.values(), strict=True):
            self.names[number] = known.name
            self.colours[number] = [*bytes.fromhex(known.colour[1:]), 255]
        by_id = dict(zip(classes, numbers, strict=True))
        self._of_code = np.array(
            [*(by_id[class_id] for class_id in labels.prediction.classes), 0], self.dtype
        )
        self._codes = labels.prediction.codes.reshape(self.height, self.width)

    def strips(self) -> Iterator[np.ndarray]:
        for top in range(0, self.height, self.strip_rows):
            yield self._of_code[self._codes[top : top + self.strip_rows]]


def _numbers(names: list[str], truth_names: dict[int, str]) -> list[int]:
    """A class keeps its number in the ground truth, or the number it is named by. Others get free ones."""
    in_truth = {name: number for number, name in truth_names.items()}
    numbers, taken = [], {0}
    for name in names:
        number = in_truth.get(name) or (int(name) if re.fullmatch(r"[1-9][0-9]{0,3}", name) else 0)
        numbers.append(0 if number in taken else number)
        taken.add(number)
    free = (number for number in itertools.count(1) if number not in taken and number not in truth_names)
    return [number or next(free) for number in numbers]
