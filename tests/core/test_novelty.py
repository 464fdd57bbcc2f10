"""New rows of a new kind, and answers that are slips."""

import numpy as np
import pytest
from sklearn.datasets import load_digits
from sklearn.metrics import roc_auc_score

from land_core import Learner, Suggestions

DATA, TRUTH = load_digits(return_X_y=True)
NEW = (np.arange(len(TRUTH)) % 4 == 0) | (TRUTH == 4)
FOURS = TRUTH[NEW] == 4


@pytest.mark.parametrize("landmarks", [None, 900])
def test_a_withheld_class_is_novel_and_ordinary_rows_keep_their_confidence(landmarks):
    learner = Learner.fit(DATA[~NEW], landmarks=landmarks)
    learner.restore(dict(enumerate(TRUTH[~NEW][:200])))
    prediction, unlike = learner.predict_new(DATA[NEW])
    assert roc_auc_score(FOURS, prediction.novelty) > 0.95
    assert prediction.novelty[~FOURS].mean() < 0.04 and unlike[~FOURS].mean() < 0.02
    assert (prediction.confidence <= 1 - prediction.novelty).all()
    assert prediction.confidence[~FOURS].mean() > 0.9 > 0.5 > prediction.confidence[FOURS].mean()


def test_novelty_grows_with_distance_and_needs_neither_answers_nor_other_rows():
    learner = Learner.fit(np.random.default_rng(0).normal(size=(300, 3)))
    rows = np.outer([0, 3, 4, 5, 1e9], [1, 0, 0])
    novelty = learner.predict_new(rows)[0].novelty
    assert novelty[0] < 0.01 and (np.diff(novelty) > 0).all() and novelty[-1] == 1
    assert learner.predict_new(rows[2:3])[0].novelty[0] == pytest.approx(novelty[2], rel=1e-4)


@pytest.mark.parametrize("rows", [[[1.0], [1.0]], [[1.0], [2.0]], np.arange(50.0)[:, None]])
def test_novelty_where_all_distances_are_equal(rows):
    novelty = Learner.fit(rows).predict_new([[1.0], [500.0]])[0].novelty
    assert novelty[0] < 0.01 and novelty[1] > 0.99


@pytest.mark.parametrize("suggested", [False, True])
def test_most_slips_are_suspected_among_noisy_rows(suggested):
    rng = np.random.default_rng(0)
    truth = np.arange(900) % 6
    rows = 3.2 * np.eye(6, 30)[truth] + rng.normal(size=(900, 30))
    guesses = np.where(rng.random(900) < 0.7, truth, rng.integers(6, size=900))
    learner = Learner.fit(rows, suggestions=[Suggestions.of(guesses.tolist())] * suggested)
    slips = set(rng.choice(200, 20, replace=False).tolist())
    learner.restore({row: (truth[row] + (row in slips) * rng.integers(1, 6)) % 6 for row in range(200)})
    suspects = learner.suspects()
    found = [each for each in suspects if each.row in slips]
    assert len(found) >= 16 and len(found) > 0.7 * len(suspects)
    assert np.mean([each.suggested == truth[each.row] for each in found]) > 0.8
