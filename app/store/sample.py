"""The sample of a large dataset, on which labelling can start while the other rows are embedded."""

from pathlib import Path

import numpy as np

# In a folder of rows, it lists the only ones whose features are their own. The others' mean nothing.
SAMPLE_FILE = "sample.npy"
ONE_IN = 80
FEWEST, MOST = 80, 2000
FEWEST_IN_ALL = 6 * FEWEST  # Of fewer, a sample would be too large a part to save time.


def draw_sample(count: int) -> np.ndarray | None:
    """Ascending numbers below `count`, the same every time. None if `count` is too small to need a sample.

    One is drawn from each stretch, since files are often sorted by class, or take the classes in turn.
    """
    if count < FEWEST_IN_ALL:
        return None
    size = min(max(count // ONE_IN, FEWEST), MOST)
    bounds = np.arange(size + 1) * count // size
    return np.random.default_rng(0).integers(bounds[:-1], bounds[1:])


def save_sample(folder: Path, rows: np.ndarray) -> None:
    np.save(folder / SAMPLE_FILE, rows)


def stored_sample(folder: Path) -> np.ndarray | None:
    """None if all rows have their features."""
    path = folder / SAMPLE_FILE
    return np.load(path) if path.exists() else None
