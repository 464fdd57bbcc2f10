"""The sequential bounds, against brute force and in seeded runs; and the choice of a route."""

from itertools import permutations

import numpy as np
import pytest

from benchmarks.proving import attempt, ends_falsely, intervals_hold
from land_core import Learner, Prediction
from land_core.trust import planning
from land_core.trust.proof import ProofTest, allowed_errors, estimate_from, least_recall, risk_of
from land_core.trust.sequential import DOWN, Draws

WEIGHTS = np.array([1, 1, 1.5, 2, 4, 7.0])


def every_order():
    """Each order in which the six rows can be drawn, with its chance."""
    for order in map(list, permutations(range(6))):
        left = np.cumsum(WEIGHTS[order][::-1])[::-1]
        yield order, float(np.prod(WEIGHTS[order] / left))


@pytest.mark.parametrize("members", [[0, 1], [4, 5], [0, 2, 5]])
def test_the_wealth_is_fair_and_the_bounds_fail_no_more_than_their_risk(members):
    wealth, too_low, too_high, count = np.zeros(6), 0, 0, len(members)
    for order, chance in every_order():
        flags = np.isin(order, members)
        wealth += chance * np.exp(Draws(WEIGHTS[order], WEIGHTS.sum(), 6).log_wealth(flags, count, DOWN))
        looks = [(Draws(WEIGHTS[order[:n]], WEIGHTS.sum(), 6), flags[:n]) for n in (1, 2, 3)]
        too_low += chance * any(draws.most(seen, 0.85) < count for draws, seen in looks)
        too_high += chance * any(draws.fewest(seen, 0.5) > count for draws, seen in looks)
    assert wealth == pytest.approx(np.ones(6))
    assert 0 < too_low <= 0.85 and too_high <= 0.5


@pytest.mark.parametrize("covered", [1, 0.3])
def test_labels_on_a_part_of_the_rows_are_scored_without_bias(covered):
    rng = np.random.default_rng(0)
    weights, part = 1 + 8 * rng.random(2000) ** 4, rng.random(2000) < covered
    wrong = part & (rng.random(2000) < weights / 12)
    truth, found = 1 - wrong.sum() / part.sum(), []
    for _ in range(100):
        rows = np.argsort(rng.exponential(size=2000) / weights)[:150]
        draws, skipped = Draws(weights[rows], weights.sum(), 2000), np.zeros(150, bool)
        found.append(estimate_from(draws, wrong[rows], skipped, part[rows], int(part.sum())))
    assert np.mean([each.accuracy for each in found]) == pytest.approx(truth, abs=0.02)
    assert np.mean([each.interval[0] <= truth <= each.interval[1] for each in found]) >= 0.95


def test_a_census_is_exact():
    flags = np.array([1, 0, 0, 1, 0, 1], bool)
    assert Draws(WEIGHTS, WEIGHTS.sum(), 6).count(flags, np.zeros(6, bool), 6) == (3, 3, 3, 3)


def test_the_attempts_share_five_percent():
    assert 0.0499 < sum(map(risk_of, range(1, 1000))) < 0.05


def test_allowed_errors_survive_rounding():
    assert [allowed_errors(*case) for case in ((0.95, 100), (0.9, 10), (0.95, 19), (0.7, 30))] == [5, 1, 0, 9]


@pytest.mark.parametrize(("labelled", "doubtful", "errors"), [(30, 25, 10), (5, 3, 10), (4, 4, 4), (0, 0, 2)])
def test_the_least_recall_is_that_of_the_worst_split_of_the_errors(labelled, doubtful, errors):
    splits = [(labelled - own, errors - own) for own in range(min(doubtful, errors) + 1)]
    worst = min(found / (found + missed) for found, missed in splits if found + missed)
    assert least_recall(labelled, doubtful, errors) == pytest.approx(worst)


def population(errors, confidence, rows=1200, seed=0):
    """Three classes. The wrong rows are the doubtful ones, the surest ones, or any."""
    rng, truth = np.random.default_rng(seed), np.arange(rows) % 3
    doubt = 0.3 * rng.random(rows) ** 12
    order = {"honest": -doubt * rng.random(rows), "far too high": doubt, "useless": rng.random(rows)}
    codes = truth.copy()
    wrong = np.argsort(order[confidence])[:errors]
    codes[wrong] = (truth[wrong] + 1) % 3
    return Prediction((0, 1, 2), codes, 1 - doubt, np.zeros(rows, bool)), truth


@pytest.mark.parametrize("confidence", ["honest", "far too high", "useless"])
def test_at_most_a_twentieth_of_runs_end_in_a_false_proof(confidence):
    rng, (prediction, truth) = np.random.default_rng(1), population(70, confidence)
    assert np.mean([ends_falsely(prediction, truth, 60, rng) for _ in range(200)]) <= 0.05


@pytest.mark.parametrize("confidence", ["honest", "far too high"])
def test_the_other_intervals_hold_where_the_audit_stops(confidence):
    rng, (prediction, truth) = np.random.default_rng(2), population(40, confidence)
    runs = [intervals_hold(prediction, truth, 60, rng) for _ in range(40)]
    assert all(np.mean([run[kind] for run in runs]) >= 0.95 for kind in runs[0])


def test_good_labels_are_proven_in_about_the_forecast_and_bad_ones_given_up_early():
    rng, (good, truth), (bad, _) = (
        np.random.default_rng(3),
        population(25, "honest"),
        population(300, "useless"),
    )
    forecast = planning.audit_now(np.sort(1 - good.confidence), 60, 1).rows
    proven, audits, _ = zip(*(attempt(good, truth, 60, 1, rng) for _ in range(30)), strict=True)
    assert np.mean(proven) > 0.9
    assert 0.6 * forecast < np.mean([len(audit.rows) for audit in audits]) < 1.3 * forecast
    proven, audits, _ = zip(*(attempt(bad, truth, 60, 1, rng) for _ in range(30)), strict=True)
    assert not any(proven) and np.mean([len(audit.rows) for audit in audits]) < 30


def test_the_bound_is_the_least_that_is_proven():
    rng = np.random.default_rng(4)
    wrong = rng.random(150) < 0.03
    test = ProofTest(Draws(1 + rng.random(150), 3000, 2000), wrong, int(wrong.sum()), 0.7, 2)
    assert test.proves(test.most_errors) and not test.proves(test.most_errors - 1)


def test_a_route_checks_only_while_that_saves_more_than_it_costs():
    sure, doubtful = np.full(2000, 0.005), np.full(400, 0.4)
    assert planning.cheapest_route(sure, 100, 1).glances == 0
    assert 250 < planning.cheapest_route(np.append(sure, doubtful), 120, 1).glances < 550
    # Nothing can be proven of such rows, so all but the allowed errors are checked.
    assert planning.cheapest_route(np.full(100, 0.5), 5, 1) == (95, pytest.approx(95 * 0.75))


def test_a_small_class_gains_until_its_rows_stop_moving():
    rng = np.random.default_rng(0)
    truth = (np.arange(1000) < 30).astype(int)
    learner = Learner.fit(rng.normal(size=(1000, 2)) + 12 * truth[:, None])
    late = [(row, truth[row]) for row in [*range(100, 117), 0]]
    assert planning.small_classes_gain(learner, late, 0.05)
    assert not planning.small_classes_gain(learner, late[::-1], 0.05)
    assert not planning.small_classes_gain(learner, late, 0.01)
