"""Shares within groups, and the figures for tags: against brute force, and by seeded simulation."""

from itertools import product

import numpy as np
import pytest

from benchmarks.groups import BAD_GROUP, DESIGNS, predicted, proof_trials, share_trials, tag_trials
from land_core import Audit, class_shares
from land_core.trust import tags
from land_core.trust.sequential import DOWN, Draws


@pytest.mark.parametrize("design", DESIGNS)
def test_intervals_hold_in_every_group_though_one_has_far_more_errors(design):
    held, width, error = np.moveaxis(share_trials(40, DESIGNS[design]).mean(axis=0), -1, 0)
    assert held.mean() >= 0.95 and held.min() >= 0.9
    if design == "And 60 of each group":  # By its labels, that group's first class is 20 points too large.
        assert abs(error[BAD_GROUP]).max() < 0.03 and width.max() < 0.25


def test_rows_that_top_up_a_group_count_only_within_it():
    groups = np.arange(400) // 100 // 3  # of 300 and 100 rows
    before = predicted((0, 1), np.zeros(400, int))
    audit = Audit.draw(before, 20, 0, groups=groups, per_group=40)
    assert np.bincount(groups[list(audit.rows)]).tolist() == [40, 40]
    findings = audit.findings({row: groups[row] for row in audit.rows})
    assert findings.rows.tolist() == list(audit.rows[:20])
    for rows, counted in (
        (range(300, 400), audit.rows),
        (range(50), audit.rows),
        (range(250, 350), audit.rows[:20]),
    ):
        assert (findings.within(np.array(rows)).rows + rows[0]).tolist() == [
            row for row in counted if row in rows
        ]
    assert [share.share for share in class_shares(findings, before, rows=np.arange(300, 400))] == [0, 1]
    with pytest.raises(ValueError, match="cannot top up classes too"):
        Audit.draw(before, 20, groups=groups, per_group=5, per_class=5)


def test_each_tags_intervals_hold():
    assert all(held.mean() >= 0.95 for held in tag_trials(20).values())


def test_the_wrong_tags_allowed_are_the_most_that_always_meet_the_target():
    def worst(wrong, given):
        return min(
            2 * (given - extra) / (2 * (given - extra) + wrong) for extra in range(min(wrong, given) + 1)
        )

    for target, given in product((0.5, 0.8, 0.95), (7, 100, 333)):
        allowed = tags.allowed_wrong_tags(target, given)
        assert worst(allowed, given) >= target - 1e-12 > worst(allowed + 1, given)


def test_bets_on_counts_are_fair():
    wrong, orders = np.array([3, 0, 1, 0, 2]), [(a, b) for a, b in product(range(5), repeat=2) if a != b]
    draws = Draws(np.ones(2), 5, 5, 3)
    wealth = [draws.log_wealth(wrong[list(rows)], 6, DOWN)[-1] for rows in orders]
    assert np.exp(wealth).mean() == pytest.approx(1)


def test_a_micro_f1_is_seldom_proven_falsely_and_soon_proven_if_met():
    assert sum(false for _, false in proof_trials(50, 0.005)) <= 2
    assert np.mean([asked for asked, _ in proof_trials(10, -0.05)]) < 400
