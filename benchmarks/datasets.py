"""The benchmarks' data: a folder with `vectors/NAME.npz`, each holding rows `X` and their classes `y`."""

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np


def vector_paths(folder: Path | str) -> dict[str, Path]:
    """Each set's file, by name. `folder` is the data folder or its `vectors`."""
    folder = Path(folder)
    paths = sorted(folder.glob("vectors/*.npz")) or sorted(folder.glob("*.npz"))
    if not paths:
        raise SystemExit(f"There are no .npz files in {folder} or {folder / 'vectors'}.")
    return {path.stem: path for path in paths}


def vector_sets(
    folder: Path | str, only: Collection[str] = ()
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """(name, X, y) for each set, or for `only` those named."""
    for name, path in vector_paths(folder).items():
        if not only or name in only:
            with np.load(path) as arrays:
                yield name, arrays["X"], arrays["y"].ravel()


def resampled(rows: int, draw: int) -> np.ndarray:
    """Four fifths of the rows, and 3,000 at most. One changed question moves a single run by points."""
    return np.sort(np.random.default_rng(draw).choice(rows, min(rows * 4 // 5, 3000), replace=False))
