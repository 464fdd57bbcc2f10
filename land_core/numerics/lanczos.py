"""Block Lanczos on a Chebyshev polynomial of a sparse symmetric matrix with norm 1.

It is here because it beats SciPy's `eigsh` on the graphs that a fit spends most time on. For 61 eigenpairs of
20,000 points it took 0.7 s in single precision and 1.2 s in double, against 2.6 s on the same core. There are
three reasons. Keeping a basis orthogonal costs far more than a product with the matrix, and the polynomial
makes each step worth many products. A block of vectors shares one pass over the matrix. A block also finds
the copies of a repeated eigenvalue, which a single vector can miss.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import LinAlgError, eigh_tridiagonal
from scipy.sparse import csr_array, eye_array

from land_core.numerics.arrays import Floats

BLOCK_WIDTH = 8
GAIN = 30  # The polynomial's value at 1. It keeps the unwanted eigenvalues within ±1.
MOST_DEGREE = 150
QUADRATURE_STEPS = 80
TOLERANCE = {np.float32: 1e-4, np.float64: 1e-9}

Precision = type[np.floating]


def block_lanczos(
    matrix: csr_array, count: int, rng: np.random.Generator, precision: Precision
) -> tuple[Floats, Floats]:
    """The largest eigenpairs of a sparse symmetric matrix whose eigenvalues lie within ±1.

    Parameters
    ----------
    matrix : sparse array of shape (size, size)
    count : int
    rng : numpy.random.Generator
        For the starting vectors.
    precision : {numpy.float32, numpy.float64}
        The type of the products, which also sets the tolerance.

    Returns
    -------
    values : ndarray of shape (count,)
        Ascending.
    vectors : ndarray of shape (size, count)

    Raises
    ------
    LinAlgError
        If they do not converge.

    References
    ----------
    Saad, "Numerical Methods for Large Eigenvalue Problems", on block Lanczos and polynomial filters.
    """
    polynomial = _chebyshev(matrix, _cutoff(matrix, 1.3 * count + 20, rng), precision)
    tolerance, width = TOLERANCE[precision], BLOCK_WIDTH
    while True:
        start = rng.standard_normal((matrix.shape[0], width)).astype(precision)
        gains, vectors = _iterate(polynomial, start, count, tolerance)
        # A block finds only as many copies of an eigenvalue as it is wide. If it found that many, widen it.
        if width >= count or (gains[width - 1 :] > gains[: 1 - width] * (1 + 30 * tolerance)).all():
            break
        width = min(3 * width, count)
    vectors = _orthonormal(vectors.astype(np.float64))[0]
    values, rotation = np.linalg.eigh(vectors.T @ (matrix @ vectors))
    return values, vectors @ rotation


def _cutoff(matrix: csr_array, above: float, rng: np.random.Generator) -> float:
    """A value that about `above` eigenvalues exceed, by Gauss quadrature of their density."""
    size = matrix.shape[0]
    before, now = np.zeros(size), rng.choice([-1, 1], size) / np.sqrt(size)
    diagonal, off_diagonal = [], [0.0]
    for _ in range(QUADRATURE_STEPS):
        following = matrix @ now - off_diagonal[-1] * before
        diagonal.append(now @ following)
        following -= diagonal[-1] * now
        off_diagonal.append(float(np.linalg.norm(following)))
        if off_diagonal[-1] < 1e-8:
            break
        before, now = now, following / off_diagonal[-1]
    nodes, vectors = eigh_tridiagonal(diagonal, off_diagonal[1:-1])
    shares = size * vectors[0, ::-1] ** 2
    # The nodes before a node account for no more eigenvalues than truly lie above it.
    return float(np.clip(np.interp(above, np.cumsum(shares) - shares, nodes[::-1]), -0.5, 1 - 1e-6))


def _chebyshev(matrix: csr_array, cutoff: float, precision: Precision) -> Callable[[Floats], Floats]:
    """A function that multiplies by the Chebyshev polynomial which damps eigenvalues below `cutoff`."""
    shifted = csr_array((2 * matrix + (1 - cutoff) * eye_array(matrix.shape[0])) * (2 / (1 + cutoff)))
    doubled = shifted.astype(precision)
    degree = min(int(np.ceil(np.arccosh(GAIN) / np.arccosh((3 - cutoff) / (1 + cutoff)))), MOST_DEGREE)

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
    """The polynomial's largest eigenpairs, ascending, by block Lanczos with full reorthogonalisation."""
    size, width = start.shape
    most = min(size - width, 4 * count + 24 * width)
    basis, projected = np.empty((most, size), start.dtype), np.zeros((most, most))
    block = _orthonormal(polynomial(start))[0]
    for stop in range(width, most + 1, width):
        basis[stop - width : stop] = block.T
        known, image = basis[:stop], polynomial(block)
        projected[stop - width : stop, :stop] = (overlaps := known @ image).T
        # Overlaps with older blocks are only rounding error, which the second subtraction removes.
        recent = slice(max(stop - 2 * width, 0), stop)
        image -= known[recent].T @ overlaps[recent]
        image -= known.T @ (known @ image)
        block, remainder = _orthonormal(image)
        if stop >= count + 3 * width:
            gains, ritz_vectors = np.linalg.eigh(projected[:stop, :stop])
            gains, ritz_vectors = gains[-count:], ritz_vectors[:, -count:]
            residuals = np.linalg.norm(remainder @ ritz_vectors[-width:], axis=0)
            if gains[0] > 1 and (residuals <= tolerance * gains).all():
                return gains, known.T @ ritz_vectors.astype(start.dtype)
    raise LinAlgError("Block Lanczos did not converge.")


def _orthonormal(block: Floats) -> tuple[Floats, Floats]:
    """Q and R, by way of the Gram matrix, which is quick for a tall block that is well conditioned."""
    double = block.astype(np.float64, copy=False)
    factor = np.linalg.cholesky(double.T @ double).T
    return (double @ np.linalg.inv(factor)).astype(block.dtype, copy=False), factor
