"""Shares, quality and certified rows: against brute force, and by seeded simulation."""

from itertools import combinations

import numpy as np
import pytest
from scipy.stats import hypergeom

from land_core import Audit, Prediction, certify_rows, class_quality, class_shares, confusion
from land_core.trust.certificate import error_band, failure_chance
from land_core.trust.forecast import error_chances, plan_audit
from land_core.trust.intervals import fewest_members, most_members

CLASSES = (0, 1, 2, 3)


def predicted(codes, confidence=None, answers=None):
    codes, answered = np.array(codes), np.zeros(len(codes), bool)
    for row, label in (answers or {}).items():
        codes[row], answered[row] = label, True
    return Prediction(
        CLASSES, codes, np.full(len(codes), 0.9) if confidence is None else confidence, answered
    )


def audited(before, truth, size, seed, per_class=0, skips=(), stop=None):
    audit = Audit.draw(before, size, seed, per_class=per_class)
    answers = {row: truth[row] for row in audit.rows[:stop] if row not in skips}
    return audit.findings(answers, set(audit.rows[:stop]) & set(skips), CLASSES), answers


@pytest.mark.parametrize(("sampled", "population"), [(7, 23), (100, 1_000_000)])
def test_limits_are_where_the_hypergeometric_tails_end(sampled, population):
    for hits in (1, 3, sampled - 1):
        low, high = fewest_members(hits, sampled, population), most_members(hits, sampled, population)
        below = hypergeom.cdf(hits, population, [high, high + 1], sampled)
        above = hypergeom.sf(hits - 1, population, [low, low - 1], sampled)
        assert min(below[0], above[0]) > 0.025 >= max(below[1], above[1])


def test_the_bands_risk_is_that_of_all_possible_samples():
    counts, limits = error_band(7, 18, 10)
    failed = [
        any(sample[count] > count + limit for count, limit in zip(counts, limits, strict=True))
        for sample in combinations(range(18), 7)
    ]
    assert len(counts) > 2 and 0.02 < np.mean(failed) <= 0.05
    assert failure_chance(counts, limits, 7, 18) == pytest.approx(np.mean(failed))


@pytest.mark.parametrize("design", [{}, {"per_class": 25}, {"per_class": 25, "stop": 45}, {"skips": True}])
def test_intervals_hold_for_small_and_unpredicted_classes(design):
    rng = np.random.default_rng(0)
    truth = rng.choice(4, 1500, p=[0.6, 0.35, 0.03, 0.02])
    labels = np.where(
        (rng.random(1500) < 0.12) | (truth == 3), rng.choice(3, 1500, p=[0.6, 0.37, 0.03]), truth
    )
    if "skips" in design:  # just the rows that would give the labels away
        design = {"skips": set(np.flatnonzero(labels != truth)[::2].tolist())}
    right = np.bincount(truth[labels == truth], minlength=4)
    true = [*np.bincount(truth) / 1500, *right[:3] / np.bincount(labels), *right / np.bincount(truth)]
    held, points, widths = [], [], []
    for seed in range(150):
        findings, answers = audited(
            predicted(labels), truth, 80 if "stop" not in design else 30, seed, **design
        )
        shares, rates = class_shares(findings, predicted(labels, answers=answers)), class_quality(findings)
        ends = [s.interval for s in shares] + [q.precision.interval for q in rates[:3]]
        ends += [q.recall.interval for q in rates]
        held.append([low <= value <= high for value, (low, high) in zip(true, ends, strict=True)])
        points.append([share.share for share in shares])
        widths.append(ends[0][1] - ends[0][0])
    assert np.mean(held, axis=0).min() >= 0.93
    assert np.sum(points, axis=1) == pytest.approx(1)
    if "skips" not in design:
        assert np.mean(points, axis=0) == pytest.approx(true[:4], abs=0.012)
    if not design:
        assert np.mean(widths) < 2 * 1.96 * np.sqrt(0.6 * 0.4 / 80) * 0.85


def test_answered_rows_count_exactly_and_a_lost_answer_widens():
    truth, labels = np.arange(200) % 4, np.zeros(200, int)
    findings, answers = audited(predicted(labels, answers={1: 1}), truth, 20, 0)
    done = class_shares(findings, predicted(labels, answers=dict(enumerate(truth))))
    assert [(share.share, *share.interval) for share in done] == [(0.25, 0.25, 0.25)] * 4
    lost = class_shares(findings, predicted(labels, answers={r: truth[r] for r in range(200) if r != 1}))
    assert lost[1].interval == (49 / 200, 50 / 200)
    assert {(c.label, c.answer): c.sampled for c in confusion(findings)} == {
        (0, label): [*answers.values()].count(label) for label in CLASSES
    }
    assert class_quality(findings)[1].precision == (None, (0, 1))


def test_sampling_by_class_adds_to_a_uniform_sample():
    before = predicted(np.repeat([0, 1, 2], [500, 30, 3]))
    plain, audit = Audit.draw(before, 20, 1), Audit.draw(before, 20, 1, per_class=10)
    assert audit.rows[:20] == plain.rows and len(set(audit.rows)) == 20 + audit.extra
    assert [audit.labels.count(label) for label in (1, 2)] == [10, 3]
    assert audit.tally(dict.fromkeys(audit.rows, 0)).answered == 20


@pytest.mark.parametrize("moving", [False, True])
def test_labels_just_below_the_target_are_rarely_certified(moving):
    """The hardest case: every threshold falls short. When `moving`, right labels drop out after the audit."""
    labels, confidence = np.zeros(2000, int), np.linspace(1, 0.5, 2000)
    truth = (np.arange(2000) % (13 if moving else 9) == 0).astype(int)
    later = np.where(moving & (truth == 0) & (np.arange(2000) % 3 == 0), 2, 0)
    failures = 0
    for seed in range(400):
        findings, answers = audited(predicted(labels, confidence), truth, 300, seed)
        now = predicted(later, confidence, answers)
        rows = certify_rows(findings, now, 0.9).rows
        assert not now.answered[rows].any() and not now.codes[rows].any()
        failures += len(rows) > 0 and np.mean(truth[rows] == 0) < 0.9
    assert failures <= 0.05 * 400


def test_errors_among_the_most_confident_rows_do_not_end_the_search():
    confidence, truth = np.linspace(1, 0.5, 5000), np.zeros(5000, int)
    truth[:30] = truth[4000::2] = 1
    before = predicted(np.zeros(5000, int), confidence)
    failures = 0
    for seed in range(200):
        findings, answers = audited(before, truth, 500, seed)
        found = certify_rows(findings, predicted(before.codes, confidence, answers), 0.95, skips=[40, 41])
        assert len(found.rows) > 3400 and not {40, 41} & set(found.rows.tolist())
        failures += truth[found.rows].mean() > 0.05
    assert failures <= 0.05 * 200


def test_the_forecast_of_errors_follows_the_audit_and_the_corrections():
    truth, labels = (np.arange(4000) % 5 == 0).astype(int), np.zeros(4000, int)
    findings, answers = audited(predicted(labels), truth, 1000, 0)  # the confidence expects half as many
    for mended in ({}, dict.fromkeys(range(0, 1000, 5), 1)):
        now = predicted(labels, answers=answers | mended)
        now.confidence[now.answered] = 1
        assert error_chances(now, findings).sum() == pytest.approx((now.codes != truth).sum(), rel=0.2)


def test_the_forecast_follows_the_audit_where_the_confidence_is_far_too_high():
    truth, labels = (np.arange(4000) % 5 == 0).astype(int), np.zeros(4000, int)
    for confidence in (0.995, 1.0):
        before = predicted(labels, np.full(4000, confidence))
        assert error_chances(before, audited(before, truth, 300, 0)[0]).sum() == pytest.approx(800, rel=0.25)


def test_shares_add_up_where_the_only_answer_is_a_miss():
    labels = np.arange(90) % 3
    findings, answers = audited(predicted(labels), (labels + 1) % 3, 1, 0)
    assert sum(
        each.share for each in class_shares(findings, predicted(labels, answers=answers))
    ) == pytest.approx(1)


def test_the_planned_audit_certifies_about_what_it_promises():
    rng = np.random.default_rng(0)
    chances = rng.beta(0.4, 4, 6000)
    truth, before = (rng.random(6000) < chances).astype(int), predicted(np.zeros(6000, int), 1 - chances)
    plan = plan_audit(chances, 0.95)
    counts = [
        len(certify_rows(audited(before, truth, plan.size, s)[0], before, 0.95).rows) for s in range(20)
    ]
    assert np.median(counts) == pytest.approx(plan.count, rel=0.2)
    assert plan_audit(np.full(6000, 0.1), 0.95) is None
