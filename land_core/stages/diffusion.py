"""Diffusion coordinates λᵗψ, whose Euclidean distances are the diffusion distances Dₜ."""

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
    """Weights exp(-4 d² / d_k²), with d_k a point's distance to its last neighbour, averaged both ways."""
    size, k = neighbors.indices.shape
    if k == 0:
        return csr_array(np.ones((1, 1)))  # a lone point walks to itself
    reach = neighbors.distances[:, -1:]
    weights = np.exp(-4 * (neighbors.distances / np.where(reach > 0, reach, 1)) ** 2)
    starts = np.arange(0, size * k + 1, k)
    directed = csr_array((weights.ravel(), neighbors.indices.flatten(), starts), shape=(size, size))
    return csr_array((directed + directed.T) / 2)


def shared_neighbor_graph(neighbors: Neighbors, edges: int) -> csr_array:
    """The graph on `edges` neighbours, each weight times the squared overlap of its ends' `neighbors`.

    An edge that bridges two groups has few neighbours in common, so this deepens the valleys between them.
    """
    graph = triu(build_graph(neighbors.nearest(edges)), format="coo")  # each edge once
    size, k = neighbors.indices.shape
    circles = np.column_stack([np.arange(size), neighbors.indices]).astype(np.int32)
    shared = np.empty(graph.nnz)
    for block in blocks(graph.nnz, 2 * k + 2):
        both = np.sort(np.hstack([circles[graph.row[block]], circles[graph.col[block]]]), axis=1)
        shared[block] = (both[:, 1:] == both[:, :-1]).sum(axis=1)
    upper = csr_array((graph.data * ((shared + 0.5) / max(k, 1)) ** 2, graph.coords), shape=graph.shape)
    return upper.maximum(upper.T)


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


def find_spectrum(graph: csr_array, count: int, seed: int = 0, precision: Precision = np.float64) -> Spectrum:
    """One eigenpair with λ = 1 for each piece of `graph`, and the `count` next largest, if it has so many."""
    degrees = graph.sum(axis=1)
    stationary = degrees / degrees.sum()
    piece = connected_components(graph, directed=False)[1].astype(np.intp)
    scale = diags_array(degrees**-0.5)
    with one_blas_thread():  # threads sum in another order, and rounding decides ties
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
        # A column a piece could grow to n × n. Random directions are nearly orthogonal, so distances hold.
        directions = np.random.default_rng(seed).standard_normal((len(volumes), PIECE_COLUMNS))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return (directions / np.sqrt(volumes)[:, None])[piece]


def _solve_by_piece(
    normalised: csr_array, piece: Ints, count: int, seed: int, precision: Precision
) -> tuple[Floats, Floats]:
    """Lanczos misses copies of a repeated eigenvalue, and every piece repeats λ = 1."""
    by_piece = np.argsort(piece, kind="stable")
    blocked = normalised[by_piece][:, by_piece]
    bounds = np.concatenate([[0], np.cumsum(np.bincount(piece))])
    pieces = list(map(slice, bounds[:-1], bounds[1:]))
    # Each piece is first asked for about its share, and for more only if all of those made the cut.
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
    """1/t for the time t at which about `groups` groups are still apart: 1 - λ of that eigenpair."""
    return max(1 - float(spectrum.values[min(groups, len(spectrum.values) - 1)]), 1e-4)


def mixed_time_coordinates(spectrum: Spectrum, groups: int) -> Floats:
    """Unit rows of ψ·(1 - λ + rate)⁻², which is λᵗψ summed over all times with weights t·exp(-rate·t)."""
    mixed = spectrum.vectors * (1 - spectrum.values + decay_rate(spectrum, groups)) ** -2
    return (mixed / np.linalg.norm(mixed, axis=1, keepdims=True)).astype(np.float32)
