import numpy as np
import pytest

from land_core import Learner, fit_geometry, metrics
from land_core.simulate import Score, simulate
from land_core.strategies import STRATEGIES
from tests.core.data import answer_questions, blobs

DATA, TRUTH = blobs(3, 30, spread=2)


@pytest.fixture(scope="module")
def geometry():
    return fit_geometry(DATA)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_curve_is_what_a_live_session_gets(geometry, strategy):
    expected = []
    for budget in (4, 25):
        learner = Learner(geometry, strategy, seed=5)
        answer_questions(learner, TRUTH, budget)
        measures = metrics.overall_accuracy, metrics.average_accuracy, metrics.cohen_kappa, metrics.purity
        expected.append(Score(budget, budget, 0, *(measure(TRUTH, learner.labels()) for measure in measures)))
    assert simulate(geometry, TRUTH, strategy, [25, 4, 25], seed=5) == expected


@pytest.mark.parametrize("unknown", [None, np.nan])
def test_unknown_rows_are_skipped_and_not_scored(geometry, unknown):
    truth = [unknown if row % 3 else label for row, label in enumerate(TRUTH)]
    calls = []
    early, last = simulate(geometry, truth, "land", [10, 1000], progress=lambda *call: calls.append(call))
    assert early.answers == 10 and early.skips > 0
    assert last == Score(1000, 30, 60, 1, 1, 1, 1)
    assert len(calls) == 90 and calls == sorted(calls) and calls[-1] == (30, 1000)


def test_random_questions_follow_the_seed_and_are_labelled_as_land_would(geometry):
    first, second = Learner(geometry, "random", seed=1), Learner(geometry, "random", seed=2)
    asked = answer_questions(first, TRUTH, 10)
    assert asked != answer_questions(second, TRUTH, 10)
    land = Learner(geometry, "land")
    land.restore({row: TRUTH[row] for row in asked})
    assert land.labels().tolist() == first.labels().tolist()


@pytest.mark.parametrize(
    ("truth", "budgets", "message"),
    [
        (TRUTH[1:], [5], "90 rows, but the truth has 89"),
        ([None] * 90, [5], "no known label"),
        (TRUTH, [], "one or more budgets"),
        (TRUTH, [0, 5], "at least one answer"),
    ],
)
def test_bad_input_is_refused(geometry, truth, budgets, message):
    with pytest.raises(ValueError, match=message):
        simulate(geometry, truth, "land", budgets)


def test_macro_f1_counts_every_class_alike():
    truth = ["common"] * 9 + ["rare"]
    (score,) = simulate(fit_geometry([[0.0]] * 10), truth, budgets=[1])
    assert (score.overall_accuracy, score.macro_f1) == (0.9, pytest.approx(9 / 19))
