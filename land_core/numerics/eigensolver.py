"""The largest eigenpairs of one connected graph's normalised weights, in bounded time."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import LinAlgError, eigh
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, eigsh, lobpcg, splu

from land_core.numerics.arrays import Floats
from land_core.numerics.lanczos import Precision, block_lanczos

DENSE_SIZE = 400
CHEAP_FACTORISATION = 3e7  # Costs are in multiply-adds.
COSTLIEST_FACTORISATION = 2e11
FLAT_BAND = 60  # The graph of a surface has a mean squared bandwidth below this many times its size.
RESTARTS = 150
TOLERANCE = 1e-9

Solver = Callable[[csr_array, int, np.random.Generator], tuple[Floats, Floats]]


def largest_eigenpairs(
    matrix: csr_array, count: int, seed: int, precision: Precision = np.float64
) -> tuple[Floats, Floats]:
    """The largest eigenpairs of a symmetric matrix with norm 1, by the first solver that succeeds.

    Parameters
    ----------
    matrix : sparse array of shape (size, size)
    count : int
    seed : int
    precision : {numpy.float32, numpy.float64}
        Single precision lets block Lanczos stop sooner.

    Returns
    -------
    values : ndarray of shape (count,)
        Descending.
    vectors : ndarray of shape (size, count)
    """
    for solve in _solvers(matrix, count, precision):
        try:
            values, vectors = solve(matrix, count, np.random.default_rng(seed))
        except (RuntimeError, LinAlgError, MemoryError):  # ARPACK and SuperLU raise RuntimeError.
            continue
        if np.isfinite(values).all() and np.isfinite(vectors).all():
            order = np.argsort(-values, kind="stable")
            return values[order], vectors[:, order]
    raise ArithmeticError("No eigensolver gave finite diffusion coordinates.")


def _solvers(matrix: csr_array, count: int, precision: Precision) -> list[Solver]:
    """The solvers to try, in the order that suits this matrix."""
    size = matrix.shape[0]
    if size <= max(DENSE_SIZE, 5 * count):
        return [_dense, _lobpcg]
    by_blocks = partial(_block_lanczos, precision=precision)
    # Lanczos stalls on the graphs of curves and surfaces, whose eigenvalues crowd at 1. But those graphs are
    # cheap to factorise: a surface costs about size^1.5, far less than its bandwidth suggests.
    cost = _factorisation_cost(matrix)
    if cost <= max(CHEAP_FACTORISATION, FLAT_BAND * size**2):
        return [_shift_invert, by_blocks, _arpack, _lobpcg]
    if cost <= COSTLIEST_FACTORISATION:
        return [by_blocks, _shift_invert, _arpack, _lobpcg]
    return [by_blocks, _arpack, _lobpcg]


def _factorisation_cost(matrix: csr_array) -> float:
    """An upper estimate: the cost of eliminating within the band that reordering leaves."""
    position = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    leftmost = np.minimum.reduceat(position[matrix.indices], matrix.indptr[:-1])
    return float(np.square(np.maximum(position - leftmost, 0), dtype=float).sum())


def _dense(matrix: csr_array, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    values, vectors = eigh(matrix.toarray(), driver="evd")
    return values[-count:], vectors[:, -count:]


def _block_lanczos(
    matrix: csr_array, count: int, rng: np.random.Generator, precision: Precision = np.float64
) -> tuple[Floats, Floats]:
    # Products are quicker when neighbours lie close in memory.
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    values, vectors = block_lanczos(matrix[order][:, order], count, rng, precision)
    return values, vectors[np.argsort(order)]


def _arpack(matrix: csr_array, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Slower than block Lanczos, but it restarts, so slow convergence needs no more memory."""
    start, basis = rng.standard_normal(matrix.shape[0]), max(2 * count + 1, 30)
    return eigsh(matrix, count, which="LA", ncv=basis, tol=TOLERANCE, v0=start, maxiter=RESTARTS, rng=rng)


def _shift_invert(matrix: csr_array, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    shift = 1 + 1e-8
    shifted = (matrix - shift * eye_array(matrix.shape[0])).tocsc()
    factors = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    inverse = LinearOperator(matrix.shape, factors.solve, dtype=float)
    start = rng.standard_normal(matrix.shape[0])
    return eigsh(matrix, count, sigma=shift, OPinv=inverse, v0=start, maxiter=RESTARTS, rng=rng)


def _lobpcg(matrix: csr_array, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The last resort. It returns its best guess after a fixed number of steps, which serves well enough."""
    start = rng.standard_normal((matrix.shape[0], count))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return lobpcg(matrix, start, largest=True, maxiter=200, tol=1e-7)
