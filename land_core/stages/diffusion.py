"""Diffusion geometry: the neighbour graph W, the eigenpairs of its random walk, and coordinates from those.

The walk is P = D⁻¹W, with eigenpairs (λ, ψ). The Euclidean distances of the coordinates λᵗψ are the diffusion
distances Dₜ (Coifman and Lafon, "Diffusion maps", 2006).
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array, triu
from scipy.sparse.csgraph import connected_components

from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.numerics.chunks import one_blas_thread
from land_core.numerics.eigensolver import largest_eigenpairs
from land_core.numerics.lanczos import Precision
from land_core.stages.neighbors import Neighbors


def build_graph(neighbors: Neighbors) -> csr_array:
    """The symmetric weights W, of shape (points, points), of the graph that joins points to `neighbors`.

    An edge of length d weighs exp(-4 d² / r²), where r is the point's distance to its last neighbour. The
    weights of both directions are averaged.
    """
    size, k = neighbors.indices.shape
    if k == 0:
        return csr_array(np.ones((1, 1)))  # A lone point walks to itself.
    radius = neighbors.distances[:, -1:]
    weights = np.exp(-4 * (neighbors.distances / np.where(radius > 0, radius, 1)) ** 2)
    starts = np.arange(0, size * k + 1, k)
    directed = csr_array((weights.ravel(), neighbors.indices.flatten(), starts), shape=(size, size))
    return csr_array((directed + directed.T) / 2)


def shared_neighbor_graph(neighbors: Neighbors, edges: int) -> csr_array:
    """The graph on each point's nearest `edges`, with weights that favour ends with `neighbors` in common.

    Each weight is multiplied by the square of the share in common. An edge that bridges two groups has a
    small share, so this separates groups more clearly.
    """
    graph = triu(build_graph(neighbors.nearest(edges)), format="coo")  # This has each edge once.
    size, k = neighbors.indices.shape
    neighborhoods = np.column_stack([np.arange(size), neighbors.indices]).astype(np.int32)
    shared = np.empty(graph.nnz)
    for block in blocks(graph.nnz, 2 * k + 2):
        both = np.sort(np.hstack([neighborhoods[graph.row[block]], neighborhoods[graph.col[block]]]), axis=1)
        shared[block] = (both[:, 1:] == both[:, :-1]).sum(axis=1)
    upper = csr_array((graph.data * ((shared + 0.5) / max(k, 1)) ** 2, graph.coords), shape=graph.shape)
    return upper.maximum(upper.T)


PIECE_COLUMNS = 64  # The most columns that are spent on telling the graph's pieces apart.


@dataclass(frozen=True)
class Spectrum:
    """Eigenpairs of the random walk, the largest eigenvalue first.

    Attributes
    ----------
    values : ndarray of shape (pairs,)
    vectors : ndarray of shape (points, pairs)
        Each has unit norm under the walk's stationary distribution π.
    piece : ndarray of shape (points,)
        The connected component of the graph that holds each point.
    """

    values: Floats
    vectors: Floats
    piece: Ints

    @property
    def pieces(self) -> int:
        """The number of connected components."""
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


def find_spectrum(graph: csr_array, count: int, seed: int = 0, precision: Precision = np.float64) -> Spectrum:
    """The leading eigenpairs of the random walk on a graph, which may be in several pieces.

    Parameters
    ----------
    graph : sparse array of shape (points, points)
        Symmetric weights.
    count : int
        The number of eigenpairs wanted, beyond one with λ = 1 for each piece. A small graph has fewer.
    seed : int
    precision : {numpy.float32, numpy.float64}
        Single precision is quicker, and enough for short diffusion times.

    Returns
    -------
    Spectrum
    """
    degrees = graph.sum(axis=1)
    stationary = degrees / degrees.sum()
    piece = connected_components(graph, directed=False)[1].astype(np.intp)
    scale = diags_array(degrees**-0.5)
    with one_blas_thread():  # More threads would round differently, and rounding decides ties.
        values, vectors = _solve_by_piece(csr_array(scale @ graph @ scale), piece, count, seed, precision)
    vectors /= np.sqrt(stationary)[:, None]
    indicators = _piece_indicators(piece, stationary, seed)
    values = np.concatenate([np.ones(indicators.shape[1]), np.clip(values, -1, 1)])
    return Spectrum(values, np.hstack([indicators, vectors]), piece)


def _piece_indicators(piece: Ints, stationary: Floats, seed: int) -> Floats:
    volumes = np.bincount(piece, stationary)
    if len(volumes) <= PIECE_COLUMNS:
        directions = np.eye(len(volumes))
    else:
        # One column for each piece could need points × points numbers. Random directions are nearly
        # orthogonal, so they keep the distances between pieces.
        directions = np.random.default_rng(seed).standard_normal((len(volumes), PIECE_COLUMNS))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return (directions / np.sqrt(volumes)[:, None])[piece]


def _solve_by_piece(
    normalised: csr_array, piece: Ints, count: int, seed: int, precision: Precision
) -> tuple[Floats, Floats]:
    """Solve each piece alone, since every piece has λ = 1 and Lanczos misses copies of an eigenvalue."""
    by_piece = np.argsort(piece, kind="stable")
    blocked = normalised[by_piece][:, by_piece]
    bounds = np.concatenate([[0], np.cumsum(np.bincount(piece))])
    pieces = list(map(slice, bounds[:-1], bounds[1:]))
    # Each piece first gives about its share of the eigenpairs, and more only if all are among the largest.
    asked = {at: 3 + 2 * count * (block.stop - block.start) // len(piece) for at, block in enumerate(pieces)}
    solved: dict[int, tuple[Floats, Floats]] = {}
    while asked:
        for at, share in asked.items():
            block = blocked[pieces[at], pieces[at]]
            wanted = min(share + 1, count + 1, block.shape[0])
            values, vectors = largest_eigenpairs(block, wanted, seed, precision)
            solved[at] = values[1:], vectors[:, 1:]
        ranked = sorted(
            (-value, at, n) for at, (values, _) in solved.items() for n, value in enumerate(values)
        )
        asked = {
            at: 3 * (n + 1)
            for _, at, n in ranked[:count]
            if n + 1 == len(solved[at][0]) < min(count, len(solved[at][1]) - 1)
        }
    best = [(-value, by_piece[pieces[at]], solved[at][1][:, n]) for value, at, n in ranked[:count]]
    columns = np.zeros((len(piece), len(best)))
    for column, (_, members, vector) in enumerate(best):
        columns[members, column] = vector * np.sign(vector[np.argmax(np.abs(vector))])
    return np.array([pair[0] for pair in best]), columns


def diffusion_coordinates(spectrum: Spectrum, t: float) -> Floats:
    """Return (points, pairs) coordinates at time `t`, which need not be whole and may be as large as 1e9."""
    # Distances depend on λ²ᵗ alone, so the sign of λ can go.
    logarithms = np.log(np.maximum(np.abs(spectrum.values), np.finfo(float).tiny))
    # Below e⁻³⁰⁰ the squares underflow, and such a column could only add rounding noise.
    weights = np.where(t * logarithms > -300, np.exp(np.maximum(t * logarithms, -300)), 0)
    return spectrum.vectors * weights


def decay_rate(spectrum: Spectrum, groups: int) -> float:
    """The rate 1/t for the time t at which about `groups` groups are still apart: 1 - λ of that eigenpair."""
    return max(1 - float(spectrum.values[min(groups, len(spectrum.values) - 1)]), 1e-4)


def mixed_time_coordinates(spectrum: Spectrum, groups: int) -> Floats:
    """Coordinates (points, pairs) of unit length that mix all times around that of `groups` groups.

    They are ψ·(1 - λ + rate)⁻², which is λᵗψ summed over all times with weights t·exp(-rate·t).
    """
    mixed = spectrum.vectors * (1 - spectrum.values + decay_rate(spectrum, groups)) ** -2
    return (mixed / np.linalg.norm(mixed, axis=1, keepdims=True)).astype(np.float32)
