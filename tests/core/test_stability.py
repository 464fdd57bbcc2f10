"""The stability curve against whole predictions."""

from dataclasses import replace

import numpy as np
import pytest

from land_core import Learner, StabilityMeter
from land_core.trust.stability import Coverage
from tests.core.data import answer_questions, blobs


def labelled(count, **shape):
    data, truth = blobs(**shape)
    learner = Learner.fit(data)
    return learner, {row: int(truth[row]) for row in answer_questions(learner, truth, count)}


@pytest.fixture(scope="module")
def overlapping():
    return labelled(30, classes=12, size=25, spread=1.0)


def test_the_curve_is_the_share_of_rows_relabelled(overlapping):
    learner, answers = overlapping

    def labels_after(count):
        fresh = Learner(learner.geometry)
        fresh.restore(dict(list(answers.items())[:count]))
        return fresh.labels()

    stability = StabilityMeter(learner).measure(answers)
    assert [step[:2] for step in stability.curve] == [(6, 2), (9, 3), (14, 5), (21, 7), (30, 10)]
    for count, window, changed in stability.curve:
        assert changed == np.mean(labels_after(count - window) != labels_after(count))
    assert (stability.changed, stability.verdict) == (changed, "go_on")


def test_a_meter_with_a_history_agrees_with_a_new_one(overlapping):
    learner, answers = overlapping
    meter, given, before = StabilityMeter(learner), list(answers.items()), learner.labels()
    for log in (given[:20], given[:21], given, given[1:], [(given[1][0], "new"), *given[2:]], given[:3]):
        assert meter.measure(dict(log)) == StabilityMeter(learner).measure(dict(log))
    assert (learner.labels() == before).all()


def test_one_more_answer_costs_two_predictions(overlapping, monkeypatch):
    learner, answers = overlapping
    meter, calls, predict = StabilityMeter(learner), [], Learner.predict
    meter.measure(dict(list(answers.items())[:-1]))
    monkeypatch.setattr(Learner, "predict", lambda *args: calls.append(args) or predict(*args))
    meter.measure(answers)
    assert 1 <= len(calls) <= 2


def test_calm_labels_are_settled_only_after_enough_answers():
    learner, answers = labelled(60)
    meter = StabilityMeter(learner)
    results = [meter.measure(dict(list(answers.items())[:count])) for count in (0, 5, 12, 60)]
    assert [(r.changed, r.verdict) for r in results] == [
        (None, "go_on"),
        (None, "go_on"),
        (0, "go_on"),
        (0, "settled"),
    ]


def test_calm_labels_are_not_settled_while_a_class_is_missed():
    learner, answers = labelled(60)
    meter = StabilityMeter(learner)
    alone, calm = meter.measure(dict.fromkeys(answers, "only")), meter.measure(answers)
    assert (alone.changed, alone.verdict, alone.reason) == (0, "go_on", "one_class")
    for sizes, expected in [
        ({"a": 9, "b": 2}, ("settled", None)),
        ({"a": 9, "b": 1}, ("go_on", "isolated_classes")),
        ({"a": 9, "b": 2, "named": 5}, ("go_on", "unanswered_classes")),
        ({"a": 1, "b": 1, "named": 0}, ("settled", None)),  # every row is answered
    ]:
        judged = replace(calm, coverage=Coverage.of({0: "a", 1: "b"}, sizes))
        assert (judged.verdict, judged.reason) == expected
