"""Keeps a class with many answers from swallowing one with few."""

import numpy as np

from land_core.numerics.arrays import Floats, Ints

POWER = 0.3  # at 1 a small class would take far too many rows
NAME_WORTH = 5  # answers


def balance(answers: Ints, named: bool = False) -> Floats:
    """A factor for each class's scores, from its number of answers."""
    sizes = np.maximum(answers + NAME_WORTH * named, 1)
    return ((sizes / sizes.mean()) ** -POWER if len(sizes) else sizes).astype(np.float32)
