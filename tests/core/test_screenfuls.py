"""Choosing screenfuls, against brute force and in simulation."""

import numpy as np
import pytest

from benchmarks.effort import as_advised, efforts, single_questions
from land_core import Learner, Settings, choose_screenful, fit_geometry
from land_core.labelling.screenfuls import questions_pay_better


def overlapping(rows):
    rng = np.random.default_rng(0)
    truth = np.arange(rows) % 3
    return 2.2 * np.eye(3, 8)[truth] + rng.normal(size=(rows, 8)), truth


def taught(geometry, truth, answers):
    learner = Learner(geometry)
    learner.restore({row: int(truth[row]) for row in range(answers)})
    return learner


@pytest.fixture(scope="module")
def data():
    features, truth = overlapping(600)
    return fit_geometry(features), truth


def test_a_screenful_is_of_the_class_with_the_most_expected_errors(data):
    geometry, truth = data
    prediction = taught(geometry, truth, 60).predict()
    doubt, labels = 1 - prediction.confidence, prediction.labels()
    among, passed = np.arange(600) % 2 == 0, range(100, 200)
    free = [row for row in range(60, 600) if among[row] and row not in passed]
    errors = {label: sum(sorted(doubt[r] for r in free if labels[r] == label)[-10:]) for label in range(3)}
    chosen = choose_screenful(geometry, prediction, 10, passed_over=passed, among=among)
    assert chosen.label == max(errors, key=errors.get)
    assert len(set(chosen.rows)) == 10
    assert set(chosen.rows) <= {row for row in free if labels[row] == chosen.label}
    assert chosen.errors == pytest.approx(doubt[chosen.rows].sum())
    assert chosen.errors > 0.7 * errors[chosen.label]


def test_a_screenful_is_spread_out(data):
    geometry, truth = data
    prediction = taught(geometry, truth, 60).predict()

    def neighbouring_pairs(rows):
        return sum(near in rows for row in rows for near in geometry.similar_rows(row, 10))

    chosen = choose_screenful(geometry, prediction, 24)
    members = np.flatnonzero(prediction.labels() == chosen.label)
    least_sure = members[np.argsort(prediction.confidence[members])[:24]]
    assert neighbouring_pairs(chosen.rows) < neighbouring_pairs(least_sure) / 2


@pytest.mark.parametrize("landmarks", [20_000, 60])
def test_screenfuls_show_each_distinct_row_once_and_then_end(landmarks):
    features, truth = (np.concatenate([part, part]) for part in overlapping(120))
    geometry = fit_geometry(features, Settings(landmarks=landmarks))
    assert (geometry.extension is not None) == (landmarks == 60)
    assert choose_screenful(geometry, Learner(geometry).predict()) is None
    learner, shown = taught(geometry, truth, 6), []
    while chosen := choose_screenful(geometry, learner.predict(), passed_over=[239]):
        assert 1 <= len(chosen.rows) <= 24
        shown += chosen.rows.tolist()
        for row in chosen.rows:
            learner.answer(row, int(truth[row]))
    assert sorted(row % 120 for row in shown) == list(range(6, 119))


def test_bad_arguments_are_refused(data):
    learner = taught(*data, 6)
    with pytest.raises(ValueError, match="at least one row"):
        choose_screenful(learner.geometry, learner.predict(), 0)
    with pytest.raises(ValueError, match="all rows"):
        choose_screenful(learner.geometry, learner.predict([1, 2]))
    with pytest.raises(IndexError):
        choose_screenful(learner.geometry, learner.predict(), passed_over=[600])


def test_questions_are_advised_early_and_while_classes_keep_turning_up(data):
    geometry, truth = data
    assert questions_pay_better(Learner(geometry).predict())
    assert questions_pay_better(taught(geometry, truth, 10).predict())
    assert questions_pay_better(taught(geometry, 0 * truth, 90).predict())
    assert questions_pay_better(taught(geometry, np.minimum(np.arange(600), 10), 90).predict())
    assert not questions_pay_better(taught(geometry, truth, 90).predict())


def test_screenfuls_take_less_effort_than_single_questions(data):
    assert efforts(*data, as_advised)[-1] < 0.75 * efforts(*data, single_questions)[-1]
