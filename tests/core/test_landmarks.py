"""Geometry on landmarks, and rows that arrive later."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist

from land_core import Learner, Settings, fit_geometry, scene_features
from land_core.labelling.labels import label_between
from land_core.numerics import chunks
from land_core.stages import scene
from land_core.stages.neighbors.indexes import cell_index, nearest
from land_core.strategies import STRATEGIES

RNG = np.random.default_rng(0)
TRUTH = np.concatenate([np.arange(39_970) % 5, np.full(30, 5)])
CENTRES = RNG.normal(0, 2, (7, 16))
DATA = (CENTRES[TRUTH] + RNG.normal(size=(len(TRUTH), 16))).astype(np.float32)
DATA[1000] = DATA[5]


@pytest.fixture(scope="module")
def geometry():
    return fit_geometry(DATA, Settings(landmarks=1000))


def taught(geometry, strategy="adaptive", answers=40):
    learner = Learner(geometry, strategy)
    for _ in range(answers):
        row = learner.ask()
        learner.answer(row, TRUTH[row])
    return learner


def test_the_searches_agree_with_brute_force():
    among, queries = DATA[:5000] + 1000, DATA[-1000:] + 1000
    squares = cdist(queries, among, "sqeuclidean")
    expected = np.argsort(squares, axis=1)[:, :5]
    found, found_squares = nearest(queries, among, 5)
    assert np.mean(found == expected) > 0.999
    assert np.allclose(found_squares, np.take_along_axis(squares, found, 1), rtol=1e-3)
    assert np.mean(cell_index(among, 0).search(queries, 5)[0][:, 0] == expected[:, 0]) > 0.95


def test_a_class_that_a_uniform_sample_would_lose_is_found(geometry):
    assert len(geometry.points) <= 1000  # a uniform sample would hold 0.75 of its rows
    labels = taught(geometry).labels()
    assert np.mean(labels == TRUTH) > 0.99
    assert np.mean(labels[TRUTH == 5] == 5) > 0.9


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_any_row_can_be_answered_and_its_copy_follows(geometry, strategy):
    learner = taught(geometry, strategy, 10)
    learner.answer(5, "odd")
    whole, part = learner.predict(), learner.predict([1000, 7, 5])
    assert whole.labels()[[5, 1000]].tolist() == ["odd", "odd"]
    assert part.answered.tolist() == [False, False, True]
    assert part.labels().tolist() == whole.labels()[[1000, 7, 5]].tolist()


def test_a_row_takes_the_weighted_scores_of_its_landmarks(geometry):
    learner = taught(geometry, answers=3)
    evidence, strategy, extension = learner._evidence()[0], learner._strategy, geometry.extension
    scores = strategy.model.posterior(evidence.answered, evidence.classes).scores(
        np.arange(len(geometry.points))
    )
    expected = (scores[extension.landmarks] * extension.weights[:, :, None]).sum(axis=1).argmax(axis=1)
    assert (
        np.mean(label_between(strategy, evidence, extension.landmarks, extension.weights)[0] == expected)
        > 0.9999
    )


def test_the_executor_does_not_change_the_result(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_CELLS", 64_000)
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(5) as five:
        first, second = (fit_geometry(DATA[:5000], Settings(landmarks=300), executor=e) for e in (one, five))
    assert np.array_equal(first.extension.landmarks, second.extension.landmarks)
    assert np.array_equal(first.atlas.tree.order, second.atlas.tree.order)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("change", [lambda x: x + 1e9, lambda x: x * 1e-200, lambda x: x * 0, np.sign])
def test_awkward_data_gets_landmarks(change, metric):
    learner = Learner.fit(change(DATA[:600, :3].astype(float)), landmarks=50, metric=metric)
    learner.answer(learner.ask(), "a")
    assert set(learner.labels()) == {"a"}
    assert np.isfinite(learner.predict().confidence).all()


def test_questions_go_on_when_the_landmarks_are_spent():
    learner = Learner.fit(DATA[:20], landmarks=5)
    for _ in range(20):
        learner.answer(learner.ask(), "a")
    assert learner.predict().answered.all()
    assert learner.ask() is None


def test_a_missing_value_is_named_by_its_row():
    data = DATA[:900].copy()
    data[800, 2] = np.nan
    with pytest.raises(ValueError, match="Row 800"):
        fit_geometry(data, Settings(landmarks=20))


@pytest.mark.parametrize("settings", [Settings(), Settings(landmarks=400)])
def test_new_rows_get_labels_and_strangers_are_marked(settings):
    learner = taught(fit_geometry(DATA[:2000], settings), answers=10)
    strangers = 2 * CENTRES[6] + RNG.normal(size=(20, 16))
    prediction, unlike = learner.predict_new(np.vstack([DATA[3000:3500], strangers]))
    assert np.mean(prediction.labels()[:500] == TRUTH[3000:3500]) > 0.99
    assert unlike[500:].all() and unlike[:500].mean() < 0.02
    with pytest.raises(ValueError, match="3 features, not 16"):
        learner.predict_new(np.zeros((2, 3)))


def test_a_scene_in_strips_equals_the_scene_blurred_whole(monkeypatch):
    monkeypatch.setattr(scene, "CHUNK_CELLS", 1)
    cube = RNG.normal(size=(50, 9, 3))
    rows = scene_features(cube)
    expected = gaussian_filter(cube, 1, axes=(0, 1)).reshape(-1, 3)
    assert np.allclose(np.diag(np.corrcoef(rows[:, :3].T, expected.T), 3), 1, atol=1e-6)
    assert np.allclose(rows[9 * 20 + 4, 3:], np.array([20, 4]) * 1.2 / 50)


@pytest.mark.parametrize("landmarks", [None, 100])
def test_unusable_rows_are_never_asked_about_and_stay_unlabelled(landmarks):
    usable = np.arange(600) % 7 > 0
    data = np.where(usable[:, None], DATA[:600], np.nan)
    learner = taught(fit_geometry(data, Settings(landmarks=landmarks), usable=usable), answers=15)
    assert not learner.predict().answered[~usable].any()
    learner.answer(7, "by hand")
    expected = np.where(usable, TRUTH[:600], None)
    expected[7] = "by hand"
    assert learner.labels().tolist() == expected.tolist()


def test_an_answer_reaches_its_own_group(geometry):
    learner = Learner(geometry)
    assert learner.reach(0) == len(DATA)
    learner.restore({row: row for row in range(1, 5)})
    assert learner.reach(0) == pytest.approx(len(DATA) / 5, rel=0.02)
