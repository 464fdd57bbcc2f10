"""Block Lanczos on a Chebyshev polynomial of a sparse symmetric matrix with norm 1.

Keeping a basis orthogonal costs far more than a product, so the polynomial makes each step do more. A block
of vectors shares one pass over the matrix, and finds the copies of a repeated eigenvalue.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import LinAlgError, eigh_tridiagonal
from scipy.sparse import csr_array, eye_array

from land_core.numerics.arrays import Floats

WIDTH = 8
GAIN = 30  # of the polynomial at 1; it keeps the unwanted eigenvalues within ±1
MOST_DEGREE = 150
SOUNDINGS = 80
TOLERANCE = {np.float32: 1e-4, np.float64: 1e-9}

Precision = type[np.floating]


def block_lanczos(
    matrix: csr_array, count: int, rng: np.random.Generator, precision: Precision
) -> tuple[Floats, Floats]:
    """The `count` largest eigenpairs, rising. Raises LinAlgError if they do not converge."""
    polynomial = _chebyshev(matrix, _edge(matrix, 1.3 * count + 20, rng), precision)
    tolerance, width = TOLERANCE[precision], WIDTH
    while True:
        start = rng.standard_normal((matrix.shape[0], width)).astype(precision)
        gains, vectors = _iterate(polynomial, start, count, tolerance)
        # As many equal values as the block is wide may hide more.
        if width >= count or (gains[width - 1 :] > gains[: 1 - width] * (1 + 30 * tolerance)).all():
            break
        width = min(3 * width, count)
    vectors = _orthonormal(vectors.astype(np.float64))[0]
    values, rotation = np.linalg.eigh(vectors.T @ (matrix @ vectors))
    return values, vectors @ rotation


def _edge(matrix: csr_array, above: float, rng: np.random.Generator) -> float:
    """A value that about `above` eigenvalues exceed, by Gauss quadrature of their density."""
    size = matrix.shape[0]
    before, now = np.zeros(size), rng.choice([-1, 1], size) / np.sqrt(size)
    diagonal, beside = [], [0.0]
    for _ in range(SOUNDINGS):
        following = matrix @ now - beside[-1] * before
        diagonal.append(now @ following)
        following -= diagonal[-1] * now
        beside.append(float(np.linalg.norm(following)))
        if beside[-1] < 1e-8:
            break
        before, now = now, following / beside[-1]
    nodes, vectors = eigh_tridiagonal(diagonal, beside[1:-1])
    shares = size * vectors[0, ::-1] ** 2
    # The nodes before a node account for no more eigenvalues than truly lie above it.
    return float(np.clip(np.interp(above, np.cumsum(shares) - shares, nodes[::-1]), -0.5, 1 - 1e-6))


def _chebyshev(matrix: csr_array, edge: float, precision: Precision) -> Callable[[Floats], Floats]:
    shifted = csr_array((2 * matrix + (1 - edge) * eye_array(matrix.shape[0])) * (2 / (1 + edge)))
    doubled = shifted.astype(precision)
    degree = min(int(np.ceil(np.arccosh(GAIN) / np.arccosh((3 - edge) / (1 + edge)))), MOST_DEGREE)

    def apply(block: Floats) -> Floats:
        before, now = block, doubled @ block / 2
        for _ in range(degree - 1):
            following = doubled @ now
            following -= before
            before, now = now, following
        return now

    return apply


def _iterate(
    polynomial: Callable[[Floats], Floats], start: Floats, count: int, tolerance: float
) -> tuple[Floats, Floats]:
    """The polynomial's largest eigenpairs, rising."""
    size, width = start.shape
    most = min(size - width, 4 * count + 24 * width)
    basis, projected = np.empty((most, size), start.dtype), np.zeros((most, most))
    block = _orthonormal(polynomial(start))[0]
    for stop in range(width, most + 1, width):
        basis[stop - width : stop] = block.T
        known, image = basis[:stop], polynomial(block)
        projected[stop - width : stop, :stop] = (overlaps := known @ image).T
        recent = slice(max(stop - 2 * width, 0), stop)  # the rest is rounding, which the next line removes
        image -= known[recent].T @ overlaps[recent]
        image -= known.T @ (known @ image)
        block, remainder = _orthonormal(image)
        if stop >= count + 3 * width:
            gains, mixtures = np.linalg.eigh(projected[:stop, :stop])
            gains, mixtures = gains[-count:], mixtures[:, -count:]
            residuals = np.linalg.norm(remainder @ mixtures[-width:], axis=0)
            if gains[0] > 1 and (residuals <= tolerance * gains).all():
                return gains, known.T @ mixtures.astype(start.dtype)
    raise LinAlgError("Block Lanczos did not converge.")


def _orthonormal(block: Floats) -> tuple[Floats, Floats]:
    """Q and R, by way of the Gram matrix, which is quick for a tall block that is well conditioned."""
    double = block.astype(np.float64, copy=False)
    factor = np.linalg.cholesky(double.T @ double).T
    return (double @ np.linalg.inv(factor)).astype(block.dtype, copy=False), factor
