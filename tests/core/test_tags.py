"""The engine for several labels a row, against brute force."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit

from app.store.flat import build, flatten
from land_core import Settings, Suggestions, TagLearner, fit_geometry
from land_core.tags import TagPredictor
from land_core.tags.calibration import best_thresholds, fit_weights
from land_core.tags.cues import bits_of

RNG = np.random.default_rng(0)
TAGS = ("food", "price", "staff", "parking")
BITS = RNG.random((600, 4)) < [0.4, 0.3, 0.3, 0.03]
MEANINGS = 3 * np.linalg.qr(RNG.normal(size=(12, 4)))[0].T
DATA = BITS @ MEANINGS + 0.5 * RNG.normal(size=(600, 12))
SETS = [frozenset(np.array(TAGS)[row].tolist()) for row in BITS]
TEXTS = [
    " ".join([*(tag for tag in sorted(own) if RNG.random() < 0.5), f"x{RNG.integers(20)}"]) for own in SETS
]
NAMED = {
    "names": dict(zip(TAGS, DATA.mean(axis=0) + MEANINGS, strict=True)),
    "wordings": {t: t for t in TAGS},
}


@pytest.fixture(scope="module")
def geometry():
    return fit_geometry(DATA[:500], texts=TEXTS[:500])


def f1(prediction, truth=BITS[:500]):
    given = bits_of(prediction.classes, TAGS)[prediction.codes]
    return 2 * (given & truth).sum() / (given.sum() + truth.sum())


def taught(learner, answers):
    rows = []
    for _ in range(answers):
        rows.append(learner.ask())
        learner.answer(rows[-1], SETS[rows[-1]])
    return rows


def test_the_weights_are_the_mode_of_the_hierarchical_posterior():
    features, bits = RNG.normal(size=(3, 40, 2)), RNG.random((3, 40)) < 0.3
    usual, shared, own = np.array([0.5, -1]), np.array([1, 2.0]), np.array([0.7, 0.4])

    def cost(flat):
        mean, weights = flat[:2], flat[2:].reshape(3, 2)
        logits = np.einsum("tnf,tf->tn", features, weights)
        priors = np.square((mean - usual) / shared).sum() + np.square((weights - mean) / own).sum()
        return (np.logaddexp(0, logits) - bits * logits).sum() + priors / 2

    expected = minimize(cost, np.zeros(8)).x[2:].reshape(3, 2)
    assert fit_weights(features, bits, usual, shared, own) == pytest.approx(expected, abs=2e-3)


def test_a_lone_tags_threshold_gives_the_highest_expected_f1():
    chances = expit(2 * RNG.normal(size=(300, 1)) - 2)
    falling = np.sort(chances[:, 0])[::-1]
    expected = 2 * np.cumsum(falling) / (np.arange(1, 301) + falling.sum())
    assert (chances > best_thresholds(chances)).sum() == expected.argmax() + 1


def test_names_teach_before_the_first_answer(geometry):
    assert TagLearner(geometry).labels().tolist() == [None] * 500
    assert f1(TagLearner(geometry, **NAMED).predict()) > 0.75


def test_questions_seek_out_a_rare_tag(geometry):
    learner = TagLearner(geometry, **NAMED)
    assert BITS[taught(learner, 30), 3].sum() >= 4  # by chance, one
    prediction = learner.predict()
    assert f1(prediction) > 0.93
    right = (prediction.labels() == np.array(SETS[:500]))[~prediction.answered]
    assert prediction.confidence[~prediction.answered].mean() == pytest.approx(right.mean(), abs=0.2)


def test_results_depend_on_the_answers_alone(geometry):
    learner = TagLearner(geometry, **NAMED)
    rows = taught(learner, 21)
    learner.answer(7, ["new"])
    learner.ask()
    learner.retract(7)
    fresh = TagLearner(geometry, **NAMED)
    fresh.restore({row: SETS[row] for row in rows})
    assert np.array_equal(fresh.chances(), learner.chances())
    many = learner.ask_many(4)
    assert many == fresh.ask_many(4) and len({*many, *rows}) == 25


def test_renumbered_tags_keep_their_order(geometry):
    for first in (1, 9, 99):
        learner = TagLearner(geometry)
        learner.answer(0, [first + 1, first])
        assert learner.tags == (first, first + 1)


def test_left_out_probabilities_have_not_seen_their_answer(geometry):
    learner = TagLearner(geometry)
    learner.restore(dict(enumerate(SETS[:27])))
    posterior = learner._fit(learner.tags)
    weights, (_, bits, chances) = posterior.weights, posterior.held_out_chances()
    gram = posterior.process.checkpoint.kernel.noisy_gram(posterior.process.support)
    for at in (0, 13, 26):
        others = np.arange(27) != at
        mean = gram[at, others] @ np.linalg.solve(
            gram[others][:, others], bits[others] - posterior.model.share
        )
        assert chances[at] == pytest.approx(expit(weights.intercept + weights.process * mean), abs=1e-4)


def test_a_forgotten_tag_is_suspect(geometry):
    learner, row = TagLearner(geometry, **NAMED), next(r for r, own in enumerate(SETS) if len(own) == 2)
    learner.restore(dict(enumerate(SETS[:150])) | {row: [min(SETS[row])]})
    assert (row, SETS[row]) in [(suspect.row, suspect.suggested) for suspect in learner.suspects()]


@pytest.mark.parametrize("suggested", [False, True])
def test_a_stored_predictor_tags_new_rows(geometry, suggested):
    first_pass = [Suggestions.of(SETS[row - (row % 5 == 0)] for row in range(500))] * suggested
    learner = TagLearner(geometry, suggestions=first_pass, **NAMED)
    learner.restore(dict(enumerate(SETS[:40])))
    arrays = {name: np.asarray(value) for name, value in flatten(learner.predictor())}
    stored = build(TagPredictor, arrays, arrays.__getitem__, classes=learner.tags)
    found = stored.predict(DATA[500:], texts=TEXTS[500:], scores=True)[0]
    assert f1(found, BITS[500:]) > 0.9
    assert np.array_equal(
        found.scores, learner.predictor().predict(DATA[500:], texts=TEXTS[500:], scores=True)[0].scores
    )


def test_rows_between_landmarks_keep_their_own_suggestions():
    geometry = fit_geometry(DATA, Settings(landmarks=100))
    learner = TagLearner(geometry, suggestions=[Suggestions.of(SETS)])
    assert f1(learner.predict(), BITS) > 0.98
    taught(learner, 10)
    assert f1(learner.predict(), BITS) > 0.98 and learner.source_accuracies()[0] > 0.8


@pytest.mark.parametrize(("label", "strategy"), list(product([[], ["a"], ["a", 1]], ["adaptive", "random"])))
def test_tiny_data_is_asked_to_its_end(label, strategy):
    learner = TagLearner.fit([[0.0], [0.1], [5.0], [5.0]], strategy)
    while (row := learner.ask()) is not None:
        learner.answer(row, label)
        assert all(own is not None for own in learner.labels())
    assert learner.labels().tolist() == [frozenset(label)] * 4 and learner.suspects() == []
    with pytest.raises(ValueError, match="set of tags"):
        learner.answer(0, "text")
