"""The contract that every strategy keeps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal

from land_core import Learner, fit_geometry
from land_core.strategies import STRATEGIES
from tests.core.data import answer_questions, blobs, seeded

pytestmark = [
    pytest.mark.parametrize("strategy", STRATEGIES),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]

DISTINCT = blobs(3, 30, spread=3)[0]
DATA = np.r_[DISTINCT, DISTINCT[:10]]  # row 90 repeats row 0
TRUTH = np.digitize(DATA[:, 0], [4.5, 7.5])
rows = st.integers(0, len(DATA) - 1)


@pytest.fixture(scope="module")
def geometry():
    return fit_geometry(DATA)


def state(learner):
    prediction = learner.predict()
    return learner.ask(), prediction.labels().tolist(), prediction.confidence, prediction.answered


def test_nothing_is_labelled_before_the_first_answer_and_everything_after(strategy, geometry):
    for row in range(0, len(DATA), 9):
        learner = Learner(geometry, strategy)
        assert set(learner.labels()) == {None}
        learner.answer(row, ("any", "value"))
        assert set(learner.labels()) == {("any", "value")}


def test_clear_clusters_are_learnt(strategy):
    data, truth = blobs(3, 50, spread=30)
    learner = Learner.fit(data, strategy)
    # The baselines are slower: cbal splits only on firm evidence, and random may miss a cluster's mode.
    budget, least = {"cbal": (60, 1), "random": (60, 0.8)}.get(strategy, (20, 1))
    answer_questions(learner, truth, budget)
    assert np.mean(learner.labels() == truth) >= least


def test_each_distinct_row_is_asked_once(strategy, geometry):
    learner = Learner(geometry, strategy)
    assert sorted(answer_questions(learner, TRUTH, 1000)) == list(range(len(DISTINCT)))
    assert_array_equal(learner.labels(), TRUTH)


def test_skipped_and_held_rows_are_passed_over(strategy, geometry):
    learner = Learner(geometry, strategy)
    first = learner.ask()
    assert learner.ask(held=[first]) not in (first, None)
    assert learner.ask(held=range(len(DATA))) is None
    assert learner.ask() == first
    learner.skip(first)
    assert learner.ask() not in (first, None)
    learner.restore({}, skips=range(len(DATA)))
    assert learner.ask() is None


@seeded
@given(answers=st.dictionaries(rows, st.sampled_from("abc"), max_size=12), extra=rows)
def test_the_answers_alone_decide_the_state(strategy, geometry, answers, extra):
    answers.pop(extra, None)
    learner = Learner(geometry, strategy)
    for row, label in answers.items():
        learner.answer(row, label)
        learner.ask()
    before = state(learner)
    assert [before[1][row] for row in answers] == list(answers.values())
    assert np.flatnonzero(before[3]).tolist() == sorted(answers)
    assert not ((before[2] < 0) | (before[2] > 1)).any()

    learner.answer(extra, "a late class")
    learner.skip(extra)
    assert state(learner)[1][extra] == "a late class"
    learner.retract(extra)
    assert_equal(state(learner), before)

    restarted = Learner(geometry, strategy)
    restarted.restore(answers)
    assert_equal(state(restarted), before)


def test_a_changed_answer_leaves_no_trace(strategy, geometry):
    changed, direct = Learner(geometry, strategy), Learner(geometry, strategy)
    changed.restore({1: "a", 2: "typo"})
    changed.ask()
    changed.answer(2, "b")
    direct.restore({1: "a", 2: "b"})
    assert_equal(state(changed), state(direct))


def test_duplicates_keep_their_own_answers_and_the_latest_speaks_for_the_rest(strategy):
    learner = Learner.fit(np.ones((3, 2)), strategy)
    learner.restore({1: "a", 0: "b"})
    assert learner.labels().tolist() == ["b", "a", "b"]


def test_the_same_seed_gives_the_same_session(strategy):
    data, truth = blobs(3, 200, 10, spread=2)
    first, second = (Learner.fit(data, strategy, seed=7) for _ in range(2))
    assert answer_questions(first, truth, 15) == answer_questions(second, truth, 15)
    assert_equal(state(first), state(second))


@pytest.mark.parametrize("settings", [{}, {"metric": "cosine"}, {"t": 0}, {"t": 1e9}], ids=str)
@pytest.mark.parametrize(
    ("data", "truth"),
    [
        ([[1, 2]], [0]),
        ([[1, 2], [2, 1]], [0, 1]),
        (np.zeros((30, 12)), [0] * 30),
        (np.tile([[0, 0], [1, 0], [0, 1]], (20, 1)), [0, 1, 2] * 20),
        (np.eye(25), range(25)),
    ],
    ids=["one row", "two rows", "all identical", "three values", "all equally far"],
)
def test_degenerate_data_can_be_labelled_to_the_end(strategy, settings, data, truth):
    learner = Learner.fit(data, strategy, **settings)
    assert len(answer_questions(learner, truth, 100)) == len(set(truth))
    assert learner.labels().tolist() == list(truth)


def test_a_refusal_loses_nothing(strategy, geometry):
    learner = Learner(geometry, strategy)
    answer_questions(learner, TRUTH, 5)
    before = state(learner)
    for label in (None, float("nan"), ["a"], (["a"],)):
        with pytest.raises(ValueError, match="A label is"):
            learner.answer(0, label)
        with pytest.raises(ValueError, match="A label is"):
            learner.restore({1: "a", 0: label})
    for row in (-1, len(DATA)):
        with pytest.raises(IndexError, match="There is no row"):
            learner.answer(row, "a")
        with pytest.raises(IndexError, match="There is no row"):
            learner.restore({1: "a"}, skips=[row])
    assert_equal(state(learner), before)


def test_many_questions_at_once_are_those_asked_in_turn(strategy):
    rng = np.random.default_rng(0)
    truth = np.arange(2600) % 4  # more rows than the pool of the border holds, in classes that overlap
    learner = Learner.fit(rng.normal(size=(4, 6))[truth] + rng.normal(size=(2600, 6)), strategy)
    learner.skip(7)
    for answers, held in ((0, []), (23, [3]), (22, range(100, 120)), (0, range(100, 225))):
        for row in learner.ask_many(answers):
            learner.answer(row, truth[row])
        in_turn = []
        for _ in range(9):
            in_turn.append(learner.ask([*held, *in_turn]))
        assert learner.ask_many(9, held) == in_turn


@pytest.mark.parametrize("landmarks", [40, 1000])
def test_many_questions_end_with_the_rows(strategy, landmarks):
    rows = Learner.fit(DISTINCT, strategy, landmarks=landmarks).ask_many(500, held=[5])
    assert sorted(rows) == [row for row in range(len(DISTINCT)) if row != 5]
