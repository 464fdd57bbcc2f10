"""Eigensolvers against dense algebra, their fallbacks, and graphs in many pieces."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import LinAlgError
from scipy.sparse import block_diag, csr_array, diags_array
from scipy.sparse.linalg import ArpackNoConvergence

from land_core import Learner
from land_core.numerics import eigensolver
from land_core.numerics.lanczos import block_lanczos
from land_core.stages.diffusion import PIECE_COLUMNS, build_graph, find_spectrum
from land_core.stages.neighbors import find_neighbors
from tests.core import paper
from tests.core.data import answer_questions, blobs


def graph_of(data):
    return build_graph(find_neighbors(data, 15))


def normalised(graph):
    scale = diags_array(graph.sum(axis=1) ** -0.5)
    return csr_array(scale @ graph @ scale)


@pytest.fixture(scope="module")
def matrix():
    return normalised(graph_of(blobs(1, 500, 5)[0]))


def assert_largest_eigenpairs(matrix):
    values, vectors = eigensolver.largest_eigenpairs(matrix, 10, seed=0)
    assert_allclose(values, np.linalg.eigvalsh(matrix.toarray())[:-11:-1], atol=1e-8)
    assert_allclose(matrix @ vectors, vectors * values, atol=1e-5)
    assert_allclose(vectors.T @ vectors, np.eye(10), atol=1e-7)


@pytest.mark.parametrize("name", ["_dense", "_block_lanczos", "_arpack", "_shift_invert", "_lobpcg"])
def test_each_solver_agrees_with_dense_algebra(matrix, name, monkeypatch):
    monkeypatch.setattr(eigensolver, "_solvers", lambda *_: [getattr(eigensolver, name)])
    assert_largest_eigenpairs(matrix)


def not_a_number(matrix, count, rng, **_):
    return np.ones(count), np.full((matrix.shape[0], count), np.nan)


def raising(error):
    def solve(*_, **__):
        raise error

    return solve


ERRORS = [ArpackNoConvergence("stalled", [], []), RuntimeError("singular"), LinAlgError(), MemoryError()]


@pytest.mark.parametrize("broken", [not_a_number, *map(raising, ERRORS)])
def test_broken_solvers_fall_back(matrix, broken, monkeypatch):
    monkeypatch.setattr(eigensolver, "_shift_invert", broken)
    monkeypatch.setattr(eigensolver, "_block_lanczos", broken)
    monkeypatch.setattr(eigensolver, "_arpack", broken)
    assert_largest_eigenpairs(matrix)
    monkeypatch.setattr(eigensolver, "_lobpcg", broken)
    with pytest.raises(ArithmeticError, match="No eigensolver"):
        eigensolver.largest_eigenpairs(matrix, 10, seed=0)


def test_a_real_stall_falls_back(monkeypatch):
    chain = normalised(graph_of(np.arange(900.0)[:, None]))
    monkeypatch.setattr(eigensolver, "RESTARTS", 4)
    with pytest.raises(ArpackNoConvergence):
        eigensolver._arpack(chain, 10, np.random.default_rng(0))
    monkeypatch.setattr(eigensolver, "_solvers", lambda *_: [eigensolver._arpack, eigensolver._shift_invert])
    assert_largest_eigenpairs(chain)


def test_a_long_chain_has_the_known_spectrum():
    size = 30_000
    path = csr_array(diags_array([np.ones(size - 1)] * 2, offsets=[-1, 1]))
    expected = np.cos(np.pi * np.arange(10) / (size - 1))
    assert_allclose(1 - find_spectrum(path, 9).values, 1 - expected, rtol=1e-5)


def test_a_ring_keeps_both_copies_of_each_eigenvalue():
    angle = np.linspace(0, 2 * np.pi, 600, endpoint=False)
    assert_largest_eigenpairs(
        normalised(build_graph(find_neighbors(np.c_[np.cos(angle), np.sin(angle)], 14)))
    )


@pytest.mark.parametrize(("features", "first"), [(2, "_shift_invert"), (8, "_block_lanczos")])
def test_surfaces_are_factorised_and_solids_are_not(features, first):
    matrix = normalised(graph_of(np.random.default_rng(0).random((8000, features))))
    solver = eigensolver._solvers(matrix, 10, np.float64)[0]
    assert getattr(solver, "func", solver).__name__ == first


@pytest.mark.parametrize(("precision", "error"), [(np.float32, 1e-6), (np.float64, 1e-12)])
@pytest.mark.parametrize("link", [1e-9, 1e-4, 1])
def test_block_lanczos_misses_none_of_many_nearly_equal_eigenvalues(precision, error, link):
    groups = block_diag([graph_of(rows) for rows in np.split(blobs(1, 1200, 8)[0], 12)])
    matrix = normalised(groups + link * diags_array([np.ones(1199)] * 2, offsets=[-1, 1]))
    values, vectors = block_lanczos(matrix, 20, np.random.default_rng(0), precision)
    assert_allclose(values, np.linalg.eigvalsh(matrix.toarray())[-20:], atol=error, rtol=0)
    assert_allclose(matrix @ vectors, vectors * values, atol=100 * error)


def test_twenty_pieces_repeat_the_eigenvalue_one():
    graph = graph_of(blobs(20, 25, spread=50)[0])
    assert_allclose(find_spectrum(graph, 9).values, paper.eigenpairs(graph.toarray())[0][:29], atol=1e-10)


@pytest.mark.parametrize("t", [30, 1e9])
@pytest.mark.parametrize("pieces", [20, 300])
def test_one_answer_a_piece_labels_every_row(pieces, t):
    data, truth = blobs(pieces, 25, spread=50)
    learner = Learner.fit(data, "land", t=t)
    assert learner.geometry.spectrum.pieces == pieces
    assert learner.geometry.coordinates.shape[1] <= PIECE_COLUMNS + 9
    answer_questions(learner, truth, pieces)
    assert_array_equal(learner.labels(), truth)
