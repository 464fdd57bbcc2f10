"""The engine against the paper's definitions."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from land_core import Learner, Settings, fit_geometry
from land_core.stages.diffusion import build_graph, diffusion_coordinates
from land_core.stages.neighbors import find_neighbors
from land_core.stages.tree import build_tree, propagate
from tests.core import paper
from tests.core.data import answer_questions, blobs, seeded

seeds = st.integers(0, 10**6)
datasets = st.builds(
    blobs, st.integers(1, 4), st.integers(8, 30), st.integers(2, 12), st.sampled_from([0, 3, 30]), seeds
)


@seeded
@given(datasets, st.integers(2, 20), st.integers(0, 60))
def test_the_whole_spectrum_gives_the_distances_between_rows_of_the_matrix_power(dataset, k, t):
    geometry = fit_geometry(dataset[0], Settings(neighbors=k, eigenpairs=200))
    W = paper.weights(dataset[0], k)
    assert_allclose(build_graph(geometry.neighbors.nearest(k)).toarray(), W, atol=1e-10)
    values, psi = geometry.spectrum.values, geometry.spectrum.vectors
    assert_allclose(paper.transitions(W)[0] @ psi, psi * values, atol=1e-8)
    coordinates = diffusion_coordinates(geometry.spectrum, t)
    assert_allclose(cdist(coordinates, coordinates), paper.diffusion_distances(W, t), atol=1e-8)


@seeded
@given(datasets, st.integers(3, 15), st.integers(3, 25), st.integers(1, 30), st.integers(1, 8))
def test_questions_and_labels_are_those_of_algorithm_2(dataset, k, density_k, t, budget):
    X, _ = dataset
    W = paper.weights(X, k)
    M = min(connected_components(W)[0] + 9, np.sum(paper.eigenpairs(W)[0] > 0))
    Dt, p = paper.truncated_distances(W, t, M), paper.density(X, density_k)
    assume(paper.rho(Dt, p).min() > 1e-9)  # below this, rounding decides
    learner = Learner.fit(X, "land", neighbors=k, density_neighbors=density_k, t=t)
    assert_allclose(learner.geometry.density, p / p.sum(), rtol=1e-8)
    assert_allclose(learner.geometry.tree.rho, paper.rho(Dt, p), atol=1e-8)
    oracle = np.arange(1, len(X) + 1)  # a label each, so that any wrong source shows
    queries, Y = paper.land(Dt, p, budget, oracle)
    assert answer_questions(learner, oracle, budget) == queries.tolist()
    assert_array_equal(learner.labels(), Y)


@seeded
@given(st.integers(2, 400), st.integers(1, 10), st.booleans(), seeds)
def test_each_parent_is_a_nearest_denser_point_even_among_ties(size, features, ties, seed):
    rng = np.random.default_rng(seed)
    coordinates, p = rng.normal(size=(size, features)), rng.random(size)
    if ties:
        coordinates, p = coordinates.round(), p.round(1)
    tree = build_tree(coordinates, p, find_neighbors(rng.random((size, 2)), 5))
    Dt = cdist(coordinates, coordinates)
    for x in range(size):
        denser = np.flatnonzero((p > p[x]) | ((p == p[x]) & (np.arange(size) < x)))
        if len(denser):
            assert tree.parent[x] in denser
            assert tree.rho[x] == pytest.approx(Dt[x, denser].min())
            assert tree.rho[x] == pytest.approx(Dt[x, tree.parent[x]])
        else:
            assert tree.parent[x] == x == tree.order[0]
    assert (np.diff((p * tree.rho)[tree.order]) <= 0).all()


@pytest.mark.parametrize("scale", [1, 1e-12])
def test_points_without_an_answered_ancestor_take_the_nearest_answer(scale):
    coordinates = np.hstack([np.ones((50, 1)), scale * np.random.default_rng(0).random((50, 9))])
    answered = np.arange(40, 50)
    source = propagate(np.zeros(50, int), coordinates, answered)
    assert_array_equal(source, cdist(coordinates, coordinates[answered]).argmin(axis=1))


def rings():
    truth = np.repeat([1, 2], [100, 200])
    rng = np.random.default_rng(0)
    angle = 2 * np.pi * np.r_[np.arange(100) / 100, np.arange(200) / 200] + rng.normal(0, 0.01, 300)
    return truth[:, None] * np.c_[np.cos(angle), np.sin(angle)], truth


@pytest.mark.parametrize(
    ("dataset", "t", "pieces"),
    [(blobs(4), 100, 4), (blobs(3, 60, 2, spread=7), 60, 2), (rings(), 10_000, 2)],
    ids=["apart", "two of three touch", "rings"],
)
def test_the_theorem_promises_perfect_labels(dataset, t, pieces):
    X, truth = dataset
    Dt, p = paper.diffusion_distances(paper.weights(X, 15), t), paper.density(X, 20)
    same = truth[:, None] == truth
    assert Dt[same].max() < Dt[~same].min()
    modes = {np.where(truth == label, p, -1).argmax() for label in set(truth)}
    assert set(np.argsort(-paper.scores(Dt, p))[: len(modes)]) == modes

    learner = Learner.fit(X, "land", t=t)
    assert learner.geometry.spectrum.pieces == pieces
    assert set(answer_questions(learner, truth, len(modes))) == modes
    assert_array_equal(learner.labels(), truth)
