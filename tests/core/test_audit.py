"""The audit's interval against exact arithmetic, and its coverage with a learner that the audit teaches."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest

from land_core import Audit, Learner
from land_core.trust.audit import Tally, exact_interval
from tests.core.data import answer_questions, blobs


def chance(correct, sampled, total, population):
    ways = comb(total, correct) * comb(population - total, sampled - correct)
    return Fraction(ways, comb(population, sampled))


@pytest.mark.parametrize(("sampled", "population"), [(1, 1), (1, 7), (5, 23), (12, 13), (9, 9), (17, 61)])
def test_the_interval_is_exact_and_covers_every_truth(sampled, population):
    outcomes, totals = range(sampled + 1), range(population + 1)
    law = [[chance(x, sampled, total, population) for x in outcomes] for total in totals]
    intervals = [exact_interval(x, sampled, population) for x in outcomes]
    for x in outcomes:
        kept = [k for k in totals if min(sum(law[k][x:]), sum(law[k][: x + 1])) > Fraction(1, 40)]
        assert intervals[x] == (kept[0] / population, kept[-1] / population)
    for k in totals:
        assert (
            sum(law[k][x] for x, (low, high) in enumerate(intervals) if low <= k / population <= high) >= 0.95
        )


def test_a_huge_population_gives_the_binomial_interval():
    from scipy.stats import binomtest

    assert exact_interval(90, 100, 50_000_000) == pytest.approx(binomtest(90, 100).proportion_ci(), abs=1e-5)


@pytest.fixture(scope="module")
def overlapping():
    data, truth = blobs(classes=4, size=100, spread=2.0)
    learner = Learner.fit(data)
    asked = answer_questions(learner, truth, 6)
    return learner, truth, {row: truth[row] for row in asked}


@pytest.mark.parametrize(("stop_at", "skip_errors"), [(60, False), (25, False), (60, True)])
def test_coverage_while_the_audit_teaches(overlapping, stop_at, skip_errors):
    learner, truth, before = overlapping
    learner.restore(before)
    prediction = learner.predict()
    right, propagated = prediction.labels() == truth, ~prediction.answered
    unanswerable = ~right & (np.arange(len(truth)) % 2 == 0) & skip_errors
    overall, answerable = right[propagated].mean(), right[propagated & ~unanswerable].mean()
    assert 0.3 < overall < 0.9
    estimates = []
    for seed in range(2000):  # a coverage of 95% then comes out above 93.5%, by three standard errors
        audit = Audit.draw(prediction, 60, seed)
        answers = {row: truth[row] for row in audit.rows[:stop_at] if not unanswerable[row]}
        learner.restore(before | answers)
        estimates.append(audit.tally(answers, shown=stop_at).estimate())
    assert all(learner.labels()[list(answers)] == truth[list(answers)])  # so judging these would give 100%
    assert np.mean([e.interval[0] <= answerable <= e.interval[1] for e in estimates]) > 0.935
    assert np.mean([e.interval_all_rows[0] <= overall <= e.interval_all_rows[1] for e in estimates]) > 0.935
    assert np.mean([e.accuracy for e in estimates]) == pytest.approx(answerable, abs=0.01)
    assert np.mean([e.interval[1] - e.interval[0] for e in estimates]) < 2.2 / np.sqrt(stop_at * 0.8)


def test_only_propagated_rows_are_drawn(overlapping):
    learner, truth, before = overlapping
    learner.restore(before)
    audit = Audit.draw(learner.predict(), 10_000, 0)
    assert sorted(audit.rows) == sorted(set(range(len(truth))) - set(before))
    assert list(audit.labels) == learner.labels()[list(audit.rows)].tolist()
    with pytest.raises(ValueError, match="at least one"):
        Audit.draw(learner.predict(), 0)
    with pytest.raises(ValueError, match="nothing to audit"):
        Audit.draw(Learner(learner.geometry).predict(), 5)


def test_an_answer_out_of_turn_waits_for_its_turn():
    audit = Audit(50, (7, 3, 9, 1), tuple("aaaa"))
    assert audit.tally({7: "a", 1: "b"}) == Tally(50, answered=1, correct=1, skipped=0)
    assert audit.tally({7: "a", 1: "b"}, skips={3, 9}) == Tally(50, answered=2, correct=1, skipped=2)
    assert audit.tally({3: "a"}, shown=2) == Tally(50, answered=1, correct=1, skipped=1)
    assert audit.tally({}, skips={7}).estimate() is None
