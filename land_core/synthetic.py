"""The synthetic datasets of Maggioni and Murphy, Learning by Active Nonlinear Diffusion.

The paper gives pictures and the hierarchical data's means. All other numbers are this project's.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from land_core.numerics.arrays import Floats, Ints

OUTLIER = -1
Labelled = tuple[Floats, Ints]
Shape = Callable[[np.random.Generator, int], Floats]
Part = tuple[int, float, Shape]  # class, weight, shape


def geometric(rows: int = 2000, *, noise: float = 0, outliers: float = 0, seed: int = 0) -> Labelled:
    """Three classes: a blob, a ring around it, and a long, thin bar below.

    Parameters
    ----------
    rows : int, default 2000
        The number of rows. They come in random order.
    noise : float, default 0
        The standard deviation of Gaussian noise that is added to every coordinate.
    outliers : float, default 0
        The share of rows that are moved to uniformly random places around the data, and get class -1.
    seed : int, default 0
        Seeds all random draws.

    Returns
    -------
    data : ndarray of shape (rows, 2)
    classes : ndarray of shape (rows,)
    """
    parts: list[Part] = [
        (0, 1, _blob(0, 0, 0.2)),
        (1, 2, partial(_ring, radius=1.6, spread=0.08)),
        (2, 2, partial(_bar, start=(-5, -2.8), end=(5, -2.8), spread=0.04)),
    ]
    return _sample(parts, rows, noise, outliers, seed)


def bottleneck(rows: int = 2000, *, noise: float = 0, outliers: float = 0, seed: int = 0) -> Labelled:
    """Four classes: two pairs of blobs, each pair joined by a thin bridge whose halves go with their ends.

    Parameters
    ----------
    rows : int, default 2000
        The number of rows. They come in random order.
    noise : float, default 0
        The standard deviation of Gaussian noise that is added to every coordinate.
    outliers : float, default 0
        The share of rows that are moved to uniformly random places around the data, and get class -1.
    seed : int, default 0
        Seeds all random draws.

    Returns
    -------
    data : ndarray of shape (rows, 2)
    classes : ndarray of shape (rows,)
    """
    parts: list[Part] = []
    for label, (x, y) in enumerate([(0, -1.5), (0, 1.5), (2.5, -1.5), (2.5, 1.5)]):
        bridge = partial(_bar, start=(x, y), end=(x, 0), spread=0.02)
        parts += [(label, 9, _blob(x, y, 0.25)), (label, 1, bridge)]
    return _sample(parts, rows, noise, outliers, seed)


def gaussian(rows: int = 2000, *, noise: float = 0, outliers: float = 0, seed: int = 0) -> Labelled:
    """Three classes: round Gaussians of unequal spread, whose tails meet.

    Parameters
    ----------
    rows : int, default 2000
        The number of rows. They come in random order.
    noise : float, default 0
        The standard deviation of Gaussian noise that is added to every coordinate.
    outliers : float, default 0
        The share of rows that are moved to uniformly random places around the data, and get class -1.
    seed : int, default 0
        Seeds all random draws.

    Returns
    -------
    data : ndarray of shape (rows, 2)
    classes : ndarray of shape (rows,)
    """
    parts: list[Part] = [(0, 1, _blob(0, 0, 0.3)), (1, 1, _blob(2, 0, 0.4)), (2, 1, _blob(0.8, 2.1, 0.5))]
    return _sample(parts, rows, noise, outliers, seed)


def hierarchical(
    rows: int = 2000, *, classes: int = 4, noise: float = 0, outliers: float = 0, seed: int = 0
) -> Labelled:
    """Four Gaussians at the corners of a 1.5 × 2 rectangle. With two classes, the nearer pairs are one.

    Parameters
    ----------
    rows : int, default 2000
        The number of rows. They come in random order.
    classes : {2, 4}, default 4
        The number of classes.
    noise : float, default 0
        The standard deviation of Gaussian noise that is added to every coordinate.
    outliers : float, default 0
        The share of rows that are moved to uniformly random places around the data, and get class -1.
    seed : int, default 0
        Seeds all random draws.

    Returns
    -------
    data : ndarray of shape (rows, 2)
    classes : ndarray of shape (rows,)
    """
    if classes not in (2, 4):
        raise ValueError(f"classes must be 2 or 4, not {classes!r}.")
    corners = enumerate([(0, 0), (1.5, 0), (0, 2), (1.5, 2)])
    parts: list[Part] = [(corner * classes // 4, 1, _blob(x, y, 0.25)) for corner, (x, y) in corners]
    return _sample(parts, rows, noise, outliers, seed)


def _sample(parts: Sequence[Part], rows: int, noise: float, outliers: float, seed: int) -> Labelled:
    if rows < 1 or not 0 <= noise < math.inf or not 0 <= outliers < 1:
        raise ValueError("rows must be positive, noise finite and not negative, and outliers in [0, 1).")
    rng = np.random.default_rng(seed)
    labels, weights, shapes = zip(*parts, strict=True)
    sizes = np.diff(np.round(np.cumsum([0, *weights]) / sum(weights) * rows).astype(int))
    order = rng.permutation(rows)
    data = np.vstack([shape(rng, size) for shape, size in zip(shapes, sizes, strict=True)])[order]
    classes = np.repeat(labels, sizes)[order]
    data += noise * rng.standard_normal(data.shape)
    strays = rng.choice(rows, round(outliers * rows), replace=False)
    data[strays] = rng.uniform(data.min(axis=0) - 0.5, data.max(axis=0) + 0.5, (len(strays), 2))
    classes[strays] = OUTLIER
    return data, classes


def _blob(x: float, y: float, spread: float) -> Shape:
    return lambda rng, size: rng.normal((x, y), spread, (size, 2))


def _ring(rng: np.random.Generator, size: int, radius: float, spread: float) -> Floats:
    angle = rng.uniform(0, 2 * np.pi, size)
    return rng.normal(radius * np.column_stack([np.cos(angle), np.sin(angle)]), spread)


def _bar(
    rng: np.random.Generator, size: int, start: Sequence[float], end: Sequence[float], spread: float
) -> Floats:
    return rng.normal(start + rng.random((size, 1)) * np.subtract(end, start), spread)
