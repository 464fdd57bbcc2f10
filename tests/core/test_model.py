"""The model's numerics against brute force."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import issparse
from scipy.spatial.distance import cdist
from sklearn.feature_extraction.text import TfidfVectorizer

from land_core import fit_geometry
from land_core.model import Experts, Model
from land_core.model.incremental import Updates
from land_core.model.kernel import ExponentialTerm, one_hot
from land_core.model.tuning import _negative_log_likelihood, class_weights
from land_core.stages import words
from land_core.strategies.candidates import ModePool
from tests.core.data import topics

DATA, TEXTS, TRUTH, NAMES = topics(600)


@pytest.fixture(scope="module", params=["vectors", "texts", "names"])
def model(request):
    geometry = fit_geometry(DATA, texts=None if request.param == "vectors" else TEXTS)
    names = geometry.anchors.frame.place(NAMES, "euclidean") if request.param == "names" else ()
    return Model(Experts(geometry, names))


def dense_kernel(kernel, left, right):
    def part(term):
        ones, others = (term.coordinates[side] for side in (left, right))
        ones, others = (rows.toarray() if issparse(rows) else rows.astype(float) for rows in (ones, others))
        distant = isinstance(term, ExponentialTerm)
        return term.weight * (np.exp(-term.decay * cdist(ones, others)) if distant else ones @ others.T)

    return sum(map(part, kernel.terms))


@pytest.mark.parametrize("answers", [1, 7, 8, 50])
def test_the_updates_equal_a_dense_gaussian_process(model, answers):
    points, held = np.arange(answers), np.array([500, 501])
    posterior = model.posterior(points, TRUTH[points])
    checkpoint, count, kernel = posterior.checkpoint, posterior.class_count, posterior.checkpoint.kernel
    updates, candidates = Updates(checkpoint), ModePool(checkpoint)
    updates.sync(posterior)
    candidates.sync(updates)
    free = np.flatnonzero(~np.isin(candidates.points, [*points, *held]))[:200]
    others, targets = (
        candidates.points[free],
        one_hot(TRUTH[points], count) - checkpoint.prior_mean(points, count),
    )

    def explained(given):
        cross = dense_kernel(kernel, others, given)
        gram = dense_kernel(kernel, given, given) + kernel.noise * np.eye(len(given))
        return cross, gram, dense_kernel(kernel, others, others) - cross @ np.linalg.solve(gram, cross.T)

    cross, gram, remaining = explained(points)
    expected = checkpoint.prior_mean(others, count) + cross @ np.linalg.solve(gram, targets)
    assert np.allclose(posterior.mean(others), expected, atol=2e-3)
    assert np.allclose(candidates.mean(count)[free], expected, atol=2e-3)
    assert np.allclose(candidates.covariance[np.ix_(free, free)], remaining, atol=5e-3)
    assert np.allclose(candidates.variance[free], np.diag(remaining), atol=5e-3)
    gains = candidates.gains_of(held, updates)[:, free]
    assert np.allclose(remaining - gains.T @ gains, explained(np.r_[points, held])[2], atol=5e-3)
    without_first = checkpoint.prior_mean(points[:1], count)[0] + gram[0, 1:] @ np.linalg.solve(
        gram[1:, 1:], targets[1:]
    )
    assert np.allclose(posterior.leave_one_out()[0], without_first, atol=2e-3)
    if answers == 8:
        assert np.allclose(checkpoint.leave_one_out[0], posterior.leave_one_out(), atol=2e-3)


def test_words_are_tf_idf_of_words_and_pairs():
    reference = TfidfVectorizer(
        ngram_range=(1, 2), min_df=2, sublinear_tf=True, norm=None, token_pattern=r"\S+"
    )
    rows = reference.fit_transform([f"^ {text}" for text in TEXTS]).toarray()
    rows *= reference.idf_ ** (words.RARITY_POWER - 1)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    found = words.fit_words(TEXTS)
    assert np.allclose((found.matrix @ found.matrix.T).toarray(), rows @ rows.T, atol=1e-5)
    assert np.allclose(found.of(TEXTS[:5]).toarray(), found.matrix[:5].toarray())


@pytest.mark.parametrize(
    ("text", "alike", "unlike"),
    [
        ("今天天气很好", "明天天气不好", "股票市场下跌"),
        ("किताब पढ़ो", "किताब दो", "कुत्ता बोला"),
        ("ＣＡＦÉ", "cafe\u0301", "\ud800"),
    ],
)
def test_words_are_found_in_any_script(text, alike, unlike):
    rows = words.fit_words([text, alike, unlike] * 2).matrix.toarray()
    assert rows[0] @ rows[1] > 1.5 * rows[0] @ rows[2]


def test_an_answer_is_a_hit_if_the_others_predict_it_without_the_discriminant(model):
    points, classes = np.arange(27), np.append(TRUTH[:26], 4)
    checkpoint = model.posterior(points, classes).checkpoint
    gram = replace(checkpoint.kernel, terms=checkpoint.kernel.terms[:-1]).noisy_gram(points)
    prior, expected = checkpoint.prior_mean(points, 5), []
    weights = class_weights(np.bincount(classes), model.experts.named_classes > 0)
    for at in points[:-1]:  # nothing could predict the last, which is alone in its class
        rest = np.delete(points, at)
        dual = np.linalg.solve(gram[np.ix_(rest, rest)], (one_hot(classes, 5) - prior)[rest])
        expected.append(((prior[at] + gram[at, rest] @ dual) * weights).argmax() == classes[at])
    assert checkpoint.hits.tolist() == expected


def test_tuning_survives_a_gram_matrix_that_rounding_has_made_indefinite():
    """Answers in one tight group, at the largest weight and the least noise that tuning tries."""
    rng, points = np.random.default_rng(0), np.arange(200)
    coordinates = (30**-0.5 + rng.normal(0, 1e-5, (200, 30))).astype(np.float32)
    gram = 16 * ExponentialTerm(coordinates, 1).gram(points).astype(float) + 0.007 * np.eye(200)
    assert np.linalg.eigvalsh(gram)[0] < 0
    value, slope = _negative_log_likelihood(gram, one_hot(points % 2, 2))
    assert np.isfinite(value) and np.isfinite(slope).all()
