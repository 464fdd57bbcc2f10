"""What words, trees and names add to the default strategy, and its care for small classes."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import load_digits

from land_core import Learner, fit_geometry
from land_core.metrics import macro_f1
from land_core.model.kernel import default_kernel
from land_core.simulate import simulate
from tests.core.data import answer_questions, blobs, topics

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DATA, TEXTS, TRUTH, VECTORS = topics(800)
NAMES = dict(enumerate(VECTORS))
# The class hangs on two of twenty columns, and one of those is skewed.
COLUMNS = np.random.default_rng(0).normal(size=(1600, 20))
RULE = ((COLUMNS[:, 0] > 0.3) & (COLUMNS[:, 1] < 0.5)).astype(int)
COLUMNS[:, 0] = np.exp(2 * COLUMNS[:, 0]) / 100


@pytest.fixture(scope="module")
def texts():
    return fit_geometry(DATA, texts=TEXTS)


@pytest.fixture(scope="module")
def table():
    return fit_geometry(COLUMNS[:1000], table=True)


def score(geometry, truth, answers, **more):
    return simulate(geometry, truth.tolist(), budgets=[answers], **more)[0].macro_f1


def test_words_teach_what_the_embedding_misses_also_from_imported_labels_and_for_new_rows():
    opening = np.random.default_rng(1).integers(2, size=800)
    asked = [f"{['who', 'where'][kind]} {text}" for kind, text in zip(opening, TEXTS, strict=True)]
    geometry = fit_geometry(DATA[:600], texts=asked[:600])
    assert (
        score(geometry, opening[:600], 80) > 0.95 > 0.7 > score(fit_geometry(DATA[:600]), opening[:600], 80)
    )
    learner = Learner(geometry)
    learner.restore({row: opening[row] for row in np.argsort(opening[:300])})
    assert np.mean(learner.labels() == opening[:600]) > 0.98
    assert np.mean(learner.predict_new(DATA[600:], texts=asked[600:])[0].labels() == opening[600:]) > 0.98
    assert set(learner.predict_new(DATA[600:])[0].labels()) == {0, 1}


def test_an_inner_layer_teaches_what_the_embedding_misses_also_for_new_rows():
    rng = np.random.default_rng(1)
    tone = rng.integers(2, size=800)
    inner = 50 + rng.normal(size=(800, 16)) + tone[:, None]  # Like a real one, it is far from the origin.
    geometry = fit_geometry(DATA[:600], inner=inner[:600])
    assert score(geometry, tone[:600], 80) > 0.9 > 0.7 > score(fit_geometry(DATA[:600]), tone[:600], 80)
    learner = Learner(geometry.refit(geometry.settings))
    learner.restore(dict(enumerate(tone[:100])))
    assert np.mean(learner.predict_new(DATA[600:], inner=inner[600:])[0].labels() == tone[600:]) > 0.9
    assert np.mean(learner.predict_new(DATA[600:])[0].labels() == tone[600:]) < 0.7
    for wrong in (inner[:5], inner[600:, :3], inner[600:] * np.nan):
        with pytest.raises(ValueError, match="inner must have 16 finite numbers"):
            learner.predict_new(DATA[600:], inner=wrong)


def test_an_inner_layer_of_noise_does_little_harm(texts):
    noisy = fit_geometry(DATA, texts=TEXTS, inner=np.random.default_rng(1).normal(size=(800, 384)))
    assert score(noisy, TRUTH, 40) > score(texts, TRUTH, 40) - 0.03


def test_trees_learn_a_rule_on_columns_also_for_new_rows(table):
    learner = Learner(table)
    answer_questions(learner, RULE, 150)
    assert (
        macro_f1(RULE[:1000], learner.labels())
        > 0.89
        > 0.8
        > score(fit_geometry(COLUMNS[:1000]), RULE[:1000], 150)
    )
    assert macro_f1(RULE[1000:], learner.predict_new(COLUMNS[1000:])[0].labels()) > 0.83


def test_names_label_every_row_before_the_first_answer(texts):
    learner = Learner(texts, names=NAMES)
    prediction = learner.predict()
    assert np.mean(prediction.labels() == TRUTH) > 0.85
    assert not prediction.answered.any()
    assert prediction.confidence.max() <= 0.7501
    assert np.mean(learner.predict_new(DATA[:100], texts=TEXTS[:100])[0].labels() == TRUTH[:100]) > 0.85
    assert set(TRUTH[answer_questions(learner, TRUTH, 10)]) == set(NAMES)
    assert set(Learner(texts, "land", names=NAMES).labels()) == {None}


def test_the_first_answers_take_few_rows_from_the_other_names():
    data, words, truth, vectors = topics(1200, classes=40, spread=0.6)
    learner = Learner.fit(data, texts=words, names=dict(enumerate(vectors)))
    before = np.mean(learner.labels() == truth)
    learner.restore({row: truth[row] for row in range(3)})
    assert np.mean(learner.labels() == truth) > before - 0.02


def test_answers_overrule_wrong_names(texts):
    swapped = dict(enumerate(np.roll(VECTORS, 1, axis=0)))
    assert score(texts, TRUTH, 60, names=swapped) > score(texts, TRUTH, 60) - 0.04


def test_a_small_class_is_pursued():
    data, words, topic, _ = topics(1500, classes=30, spread=0.5)
    truth = (topic == 0).astype(int)
    learner = Learner.fit(data, texts=words)
    learner.answer(0, 1)
    assert truth[answer_questions(learner, truth, 100)].sum() > 25  # random questions find 3 of the 50
    assert macro_f1(truth, learner.labels()) > 0.85


@pytest.mark.parametrize("more", [{}, {"table": True}])
def test_one_class_gives_no_high_confidence_and_the_search_goes_wide(more):
    data, truth = blobs(3, 30, spread=30)
    learner = Learner.fit(data, **more)
    learner.restore(dict.fromkeys(np.flatnonzero(truth == 1)[:25], "a"))
    prediction = learner.predict()
    assert prediction.confidence[~prediction.answered].max() <= 0.7501
    assert truth[learner.ask()] != 1


@pytest.mark.parametrize("noise", [0, 7])  # about 99% and 70% right
def test_confidence_is_near_the_share_that_is_right(noise):
    digits, truth = load_digits(return_X_y=True)
    learner = Learner.fit(digits + np.random.default_rng(0).normal(0, noise, digits.shape))
    answer_questions(learner, truth, 60)
    prediction = learner.predict()
    guessed = np.flatnonzero(~prediction.answered)
    right = prediction.labels() == truth
    fifths = np.array_split(guessed[np.argsort(prediction.confidence[guessed])], 5)
    assert np.mean([abs(prediction.confidence[rows].mean() - right[rows].mean()) for rows in fifths]) < 0.1


def test_the_likeliest_classes_start_with_the_label_and_sum_to_one(texts):
    learner = Learner(texts, names=NAMES)
    learner.restore({row: TRUTH[row] for row in range(9)})
    likeliest, own = learner.likeliest(20, 4), learner.predict([20])
    assert likeliest[0] == (own.labels()[0], pytest.approx(own.confidence[0]))
    assert sum(chance for _, chance in likeliest) == pytest.approx(1)
    assert learner.likeliest(0, 4) == [(0, 1)]


@pytest.mark.parametrize("kind", ["texts", "table"])
def test_the_answers_alone_decide_whatever_was_undone(request, kind):
    geometry, names = request.getfixturevalue(kind), NAMES if kind == "texts" else None
    truth = np.where(np.arange(1600) % 23 == 0, 9, RULE if kind == "table" else np.resize(TRUTH, 1600))
    live, answers = Learner(geometry, names=names), {}
    for step in range(56):
        row = live.ask()
        if step % 5 == 0:
            live.answer(row, "typo")
            live.ask(held=[1, 2])
        live.answer(row, answers.setdefault(row, truth[row]))
        if step >= 44:
            restored = Learner(geometry, names=names)
            restored.restore(answers)
            assert restored.ask() == live.ask()
    assert_array_equal(restored.predict().confidence, live.predict().confidence)


@pytest.mark.parametrize("landmarks", [None, 2])
@pytest.mark.parametrize(
    "data", [[[1, 2]], [[1, 2], [2, 1]], np.zeros((30, 2)), np.arange(60).reshape(30, 2)]
)
def test_degenerate_data_can_be_labelled_to_the_end(data, landmarks):
    texts, names = ["", "a b", "a b c"] * 10, {"x": [0, 0], "y": [0, 0]}
    learner = Learner.fit(data, texts=texts[: len(data)], table=True, names=names, landmarks=landmarks)
    while (row := learner.ask()) is not None:
        assert np.isfinite(learner.predict().confidence).all()
        learner.answer(row, row % 3)
    assert learner.predict_new([[5, 5]], texts=["a"])[0].codes[0] >= 0


def test_texts_and_names_that_do_not_fit_are_refused(texts):
    for wrong in (TEXTS[:5], [None] * 800, "x" * 800):
        with pytest.raises(ValueError, match="a string for each of the 800 rows"):
            fit_geometry(DATA, texts=wrong)
    for wrong in ([1, 2], "name", np.full(40, np.nan)):
        with pytest.raises(ValueError, match="embedded like a row"):
            Learner(texts, names={"a": wrong, "b": wrong})


def test_a_small_class_among_many_takes_few_questions():
    data, _, truth, _ = topics(2400, classes=12, spread=0.7)
    kept = (truth > 0) | (np.arange(len(truth)) < 360)
    asked = answer_questions(Learner.fit(data[kept]), truth[kept], 100)
    assert 1 <= np.count_nonzero(truth[kept][asked] == 0) < 15


def test_pixels_with_a_blank_margin_are_not_taken_for_an_embedding():
    spread = np.random.default_rng(0).normal(size=(400, 200))
    margin = np.hstack([spread[:, :80], spread[:, 80:] / 10])
    kernels = (default_kernel(fit_geometry(rows)) for rows in (spread, margin))
    assert [any(term.view for term in kernel.terms) for kernel in kernels] == [True, False]
