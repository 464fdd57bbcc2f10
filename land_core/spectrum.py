"""Eigenpairs (λ, ψ) of the random walk P = D⁻¹W."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from threadpoolctl import threadpool_limits

from land_core.arrays import Floats, Ints
from land_core.eigensolver import largest_eigenpairs

PIECE_COLUMNS = 64


@dataclass(frozen=True)
class Spectrum:
    """Largest eigenvalue first; each ψ has unit norm under the stationary distribution π."""

    values: Floats  # (pairs,)
    vectors: Floats  # (points, pairs)
    piece: Ints  # (points,) which connected piece of the graph holds each point

    @property
    def pieces(self) -> int:
        return int(self.piece.max()) + 1

    @property
    def piece_columns(self) -> int:
        """How many leading columns have λ = 1 and tell the pieces apart."""
        return min(self.pieces, PIECE_COLUMNS)

    def leading(self, count: int) -> "Spectrum":
        """The pieces' columns and `count` more.

        Negative eigenvalues are left out: their vectors flip sign along every edge, which would push
        neighbours apart.
        """
        stop = min(self.piece_columns + count, int(np.sum(self.values > 0)))
        return Spectrum(self.values[:stop], self.vectors[:, :stop], self.piece)


def find_spectrum(graph: csr_array, count: int, seed: int = 0) -> Spectrum:
    """One eigenpair with λ = 1 for each piece of `graph`, and the `count` next largest, if it has so many."""
    degrees = graph.sum(axis=1)
    stationary = degrees / degrees.sum()
    piece = connected_components(graph, directed=False)[1].astype(np.intp)
    scale = diags_array(degrees**-0.5)
    with threadpool_limits(1, "blas"):  # threads sum in another order, and rounding decides ties
        values, vectors = _solve_by_piece(csr_array(scale @ graph @ scale), piece, count, seed)
    vectors /= np.sqrt(stationary)[:, None]
    indicators = _piece_indicators(piece, stationary, seed)
    values = np.concatenate([np.ones(indicators.shape[1]), np.clip(values, -1, 1)])
    return Spectrum(values, np.hstack([indicators, vectors]), piece)


def _piece_indicators(piece: Ints, stationary: Floats, seed: int) -> Floats:
    volumes = np.bincount(piece, stationary)
    if len(volumes) <= PIECE_COLUMNS:
        directions = np.eye(len(volumes))
    else:
        # A column a piece could grow to n × n. Random directions are nearly orthogonal, so distances hold.
        directions = np.random.default_rng(seed).standard_normal((len(volumes), PIECE_COLUMNS))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return (directions / np.sqrt(volumes)[:, None])[piece]


def _solve_by_piece(normalised: csr_array, piece: Ints, count: int, seed: int) -> tuple[Floats, Floats]:
    """Lanczos misses copies of a repeated eigenvalue, and every piece repeats λ = 1."""
    by_piece = np.argsort(piece, kind="stable")
    blocked = normalised[by_piece][:, by_piece]
    bounds = np.concatenate([[0], np.cumsum(np.bincount(piece))])
    best: list[tuple[float, Ints, Floats]] = []
    for block in map(slice, bounds[:-1], bounds[1:]):
        members = by_piece[block]
        values, vectors = largest_eigenpairs(blocked[block, block], min(count + 1, len(members)), seed)
        best += [(value, members, vector) for value, vector in zip(values[1:], vectors.T[1:], strict=True)]
        best = sorted(best, key=lambda pair: -pair[0])[:count]
    columns = np.zeros((len(piece), len(best)))
    for column, (_, members, vector) in enumerate(best):
        columns[members, column] = vector * np.sign(vector[np.argmax(np.abs(vector))])
    return np.array([pair[0] for pair in best]), columns
