"""The default strategy and its model, beyond the contract that all strategies share."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.datasets import load_digits

from land_core import Learner, Settings, fit_geometry, geometry
from land_core.model import checkpoint
from land_core.strategies import adaptive

DIGITS, TRUTH = load_digits(return_X_y=True)


@pytest.fixture(scope="module")
def digits():
    return fit_geometry(DIGITS)


def play(learner, truth, answers):
    rows = []
    for _ in range(answers):
        rows.append(learner.ask())
        learner.answer(rows[-1], truth[rows[-1]])
    return rows


def test_it_beats_the_fixed_order(digits):
    def errors(strategy):
        learner = Learner(digits, strategy)
        play(learner, TRUTH, 60)
        return np.sum(learner.labels() != TRUTH)

    assert errors("adaptive") < 0.6 * errors("land")


def test_a_restored_learner_agrees_to_the_last_digit(digits):
    live, restored = Learner(digits), Learner(digits)
    rows = play(live, TRUTH, 33)
    restored.restore({row: TRUTH[row] for row in rows})
    assert restored.ask() == live.ask()
    assert np.array_equal(restored.predict().confidence, live.predict().confidence)


def test_the_least_confident_tenth_holds_most_errors(digits):
    learner = Learner(digits)
    play(learner, TRUTH, 30)
    prediction = learner.predict()
    wrong = (prediction.labels() != TRUTH)[np.argsort(prediction.confidence)]
    assert wrong[: len(wrong) // 10].sum() > wrong.sum() / 2 > 0


def test_a_wrong_answer_is_suspected(digits):
    learner = Learner(digits)
    learner.restore({row: TRUTH[row] for row in range(1, 150)} | {0: 4})
    worst = learner.suspects()[0]
    assert (worst.row, worst.label, worst.suggested) == (0, 4, 0)


def test_a_skipped_region_stops_being_asked_about(digits):
    learner, skipped = Learner(digits), []
    for _ in range(120):
        row = learner.ask()
        skipped.append(TRUTH[row] in (0, 4, 6))
        learner.skip(row) if skipped[-1] else learner.answer(row, TRUTH[row])
    assert sum(skipped[40:]) <= 12  # half as many as random questions would bring


def test_a_rare_class_is_met_early():
    kept = (TRUTH != 4) | (np.cumsum(TRUTH == 4) <= 5)  # random questions need 270 on average
    assert 4 in TRUTH[kept][play(Learner.fit(DIGITS[kept]), TRUTH[kept], 60)]


def test_two_hundred_classes():
    rng = np.random.default_rng(0)
    truth = np.arange(3000) % 200
    learner = Learner.fit(rng.normal(0, 3, (200, 20))[truth] + rng.normal(size=(3000, 20)))
    play(learner, truth, 300)
    assert np.mean(learner.labels() == truth) > 0.97


def test_answers_past_the_models_size_keep_their_labels(digits, monkeypatch):
    monkeypatch.setattr(checkpoint, "MOST_SUPPORT", 300)
    answers = {row: TRUTH[row] for row in range(1500)} | {3: "odd"}
    learner = Learner(digits)
    learner.restore(answers)
    labels = learner.labels()
    assert labels[:1500].tolist() == list(answers.values())
    assert np.mean(labels[1500:] == TRUTH[1500:]) > 0.9
    assert learner.ask() >= 1500


def test_another_time_repeats_no_search_and_no_eigensolver(digits, monkeypatch):
    settings = replace(Settings(), t=1000, bandwidth=2)
    fresh = fit_geometry(DIGITS, settings)
    for slow in ("find_neighbors", "find_spectrum", "build_atlas"):
        monkeypatch.delattr(geometry, slow)
    refitted = digits.refit(settings)
    assert np.array_equal(refitted.tree.order, fresh.tree.order)
    assert np.array_equal(refitted.atlas.tree.order, fresh.atlas.tree.order)


@pytest.mark.parametrize(
    ("truth", "kind", "turns"),
    [(TRUTH, "misfit", [24, 36]), (TRUTH * 0, "exploration", [9, 12, 15, 18, 21, 27, 33])],
)
def test_a_kind_of_question_comes_on_its_turns(digits, monkeypatch, truth, kind, turns):
    """With one class little is in doubt, so every second turn from 20 on is due for a misfit first."""
    asked = []

    def noted(row):
        return replace(row, choose=lambda turn: asked.append((row.name, turn.asked)) or row.choose(turn))

    monkeypatch.setattr(adaptive, "QUESTION_KINDS", [*map(noted, adaptive.QUESTION_KINDS)])
    play(Learner(digits), truth, 38)
    assert [turn for name, turn in asked if name == kind] == turns
