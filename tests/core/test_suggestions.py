"""Suggested labels: the numerics against brute force, and what a learner makes of good and bad sources."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax

from land_core import Learner, Settings, Suggestions, fit_geometry
from land_core.model import Experts, Model
from land_core.model.incremental import CandidatePosterior, Updates
from land_core.numerics.softmax import fit_softmax
from land_core.suggesting import consensus
from tests.core.data import answer_questions, blobs, topics

DATA, TEXTS, TRUTH, _ = topics(800)


@pytest.fixture(scope="module")
def geometry():
    return fit_geometry(DATA, texts=TEXTS)


def slipped(truth, share=0.2, seed=0):
    rng, count = np.random.default_rng(seed), truth.max() + 1
    return np.where(
        rng.random(len(truth)) < share, (truth + rng.integers(1, count, len(truth))) % count, truth
    )


def learner_of(geometry, *columns, **options):
    return Learner(geometry, suggestions=[Suggestions.of(list(each)) for each in columns], **options)


def accuracy(learner, truth=TRUTH):
    return np.mean(learner.labels() == truth)


def test_a_regression_on_other_targets_equals_a_dense_one(geometry):
    points, others = np.arange(23), np.arange(100, 150)
    posterior = Model(Experts(geometry)).posterior(points, TRUTH[points])
    kernel, early = posterior.checkpoint.kernel, len(posterior.checkpoint.support)
    targets, gram = np.random.default_rng(0).normal(size=(23, 3)), kernel.noisy_gram(points)
    dense = kernel(others, points) @ np.linalg.solve(gram, targets)
    assert posterior.regression(targets).at(others) == pytest.approx(dense, abs=2e-3)
    updates, pool = Updates(posterior.checkpoint), CandidatePosterior(posterior.checkpoint, others)
    updates.sync(posterior)
    pool.sync(updates)
    assert pool.regress(targets, updates) == pytest.approx(dense, abs=2e-3)
    for at, found in enumerate(posterior.held_out(targets)):
        rest = np.setdiff1d(np.arange(early), at)
        expected = gram[at, rest] @ np.linalg.solve(gram[np.ix_(rest, rest)], targets[rest])
        assert found == pytest.approx(expected, abs=2e-3)


def test_the_consensus_leaves_each_suggestion_out(geometry):
    support, targets = np.arange(60), np.random.default_rng(0).normal(size=(60, 2))
    left_out = consensus._ridge_regression(geometry, support, targets)[1]
    for at in (0, 31, 59):
        rest = np.delete(support, at)
        without = consensus._ridge_regression(geometry, rest, targets[rest])[0]
        assert left_out[at] == pytest.approx(without.at(np.array([at]))[0], abs=2e-3)


def test_the_softmax_regression_finds_the_most_probable_weights():
    rng = np.random.default_rng(0)
    features, targets = 3 * rng.normal(size=(3, 40, 4)), np.eye(4)[rng.integers(4, size=40)]
    mean, covariance = np.array([2.0, -1, 0]), np.eye(3) + 0.3

    def cost(weights):
        fit = (targets * log_softmax(np.tensordot(weights, features, 1), axis=1)).sum()
        return (weights - mean) @ np.linalg.solve(covariance, weights - mean) / 2 - fit

    assert fit_softmax(features, targets, mean, covariance) == pytest.approx(minimize(cost, mean).x, abs=2e-3)


def test_scattered_slips_are_mended_and_the_confidence_is_about_right(geometry):
    suggested = slipped(TRUTH)
    learner, plain = learner_of(geometry, suggested), Learner(geometry)
    assert accuracy(learner) > np.mean(suggested == TRUTH) + 0.05
    assert not learner.predict().answered.any()
    asked = answer_questions(learner, TRUTH, 50)
    answer_questions(plain, TRUTH, 50)
    assert np.mean(suggested[asked] != TRUTH[asked]) > 0.3
    assert accuracy(learner) > accuracy(plain)
    assert learner.predict().confidence.mean() == pytest.approx(accuracy(learner), abs=0.05)


def test_a_source_that_swaps_two_classes_is_put_right(geometry):
    learner = learner_of(geometry, np.array([1, 0, 2, 3])[TRUTH])
    answer_questions(learner, TRUTH, 50)
    assert accuracy(learner) > 0.85


def test_a_class_that_nobody_suggests_is_learnt_from_answers(geometry):
    learner = learner_of(geometry, np.minimum(TRUTH, 2))
    answer_questions(learner, TRUTH, 60)
    assert np.mean(learner.labels()[TRUTH == 3] == 3) > 0.7


def test_each_source_is_trusted_as_far_as_it_deserves(geometry):
    columns = slipped(TRUTH, 0.1, 1), slipped(TRUTH, 0.5, 2), [None] * len(TRUTH)
    learner = learner_of(geometry, *columns)
    answer_questions(learner, TRUTH, 40)
    assert learner.source_accuracies() == pytest.approx([0.9, 0.5, np.nan], abs=0.06, nan_ok=True)


@pytest.mark.parametrize("kind", ["shuffled", "constant"])
def test_useless_suggestions_soon_cost_next_to_nothing(geometry, kind):
    useless = np.random.default_rng(0).permutation(TRUTH) if kind == "shuffled" else np.zeros_like(TRUTH)
    learner, plain = learner_of(geometry, useless), Learner(geometry)
    plain.restore({row: int(TRUTH[row]) for row in answer_questions(learner, TRUTH, 50)})
    assert accuracy(learner) > accuracy(plain) - 0.01


def test_a_few_suggestions_label_every_row_without_being_sure():
    data, truth = blobs(5)
    known = [label if label < 3 and row < 15 else None for row, label in enumerate(truth.tolist())]
    learner = learner_of(fit_geometry(data), known)
    prediction = learner.predict()
    assert (prediction.codes >= 0).all() and prediction.confidence.max() < 0.9
    answer_questions(learner, truth, 20)
    assert accuracy(learner, truth) == 1


def test_questions_and_labels_depend_on_the_answers_alone(geometry):
    learner, restored = (learner_of(geometry, slipped(TRUTH)) for _ in range(2))
    asked = answer_questions(learner, TRUTH, 30)
    for row in asked[25:]:
        learner.retract(row)
    restored.restore({row: int(TRUTH[row]) for row in asked[:25]})
    assert learner.ask() == restored.ask() == restored.copy().ask() == asked[25]
    assert learner.predict().confidence.tolist() == restored.predict().confidence.tolist()


def test_a_team_gets_different_rows_and_none_that_is_closed(geometry):
    learner = learner_of(geometry, slipped(TRUTH))
    answers = {row: int(TRUTH[row]) for row in answer_questions(learner, TRUTH, 20)}
    closed = learner.ask_many(6)
    learner.restore(answers, closed[:3], aside=closed[3:])
    assert len(set(learner.ask_many(10)) - {*closed, *answers}) == 10


def test_rows_between_landmarks_keep_their_own_suggestions():
    data, _, truth, _ = topics(3000, spread=0.25)
    suggested = slipped(truth, 0.1)
    learner = learner_of(fit_geometry(data, Settings(landmarks=500)), suggested)
    answer_questions(learner, truth, 30)
    assert accuracy(learner, truth) > np.mean(suggested == truth) - 0.01


def test_new_rows_are_labelled_before_any_answer():
    learner = learner_of(fit_geometry(DATA[:600]), slipped(TRUTH)[:600])
    assert np.mean(learner.predict_new(DATA[600:])[0].labels() == TRUTH[600:]) > 0.8


@pytest.mark.parametrize("column", [["a"], ["a", None, "b"], ["a", "a", "a"], [None, "", float("nan")]])
def test_the_smallest_data_is_labelled_to_the_end(column):
    learner = learner_of(fit_geometry(np.arange(len(column))[:, None]), column)
    assert len(answer_questions(learner, range(3), 9)) == len(column)
    assert learner.labels().tolist() == [*range(len(column))]


def test_more_suggestions_than_rows_are_refused(geometry):
    with pytest.raises(ValueError, match="801 of 800 rows"):
        learner_of(geometry, [0] * 801)
