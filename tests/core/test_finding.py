"""The ranking of likely members, and the test that says when to stop."""

import numpy as np
import pytest
from scipy.stats import hypergeom

from benchmarks.stopping import ranked, stops_too_early
from land_core import Finder, Settings, fit_geometry
from land_core.finding import stopping
from land_core.finding.aspects import aspects_of
from land_core.finding.ridge import NOISE, broad_share, ridge_scores
from land_core.finding.stopping import judge, level

ROWS = 600


def haystack(rows=ROWS, members=20):
    rng, truth = np.random.default_rng(0), np.arange(rows) % (rows // members) == 7
    return rng.normal(size=(rows, 6)) + 3 * truth[:, None] * (np.arange(6) < 3), truth


def texts_for(telling):
    rng = np.random.default_rng(1)
    return [" ".join([*(f"w{n}" for n in rng.integers(60, size=8)), "needle" * int(t)]) for t in telling]


def screen(finder, truth, count, known=(), **named):
    answers = {row: bool(truth[row]) for row in known}
    while len(answers) < count and (row := finder.ask(answers, **named)) is not None:
        assert row not in answers
        answers[row] = bool(truth[row])
    return answers


@pytest.mark.parametrize("known", [(), (7,)])
@pytest.mark.parametrize("table", [False, True])
def test_members_come_first_with_or_without_an_example(known, table):
    data, truth = haystack()
    finder = Finder(fit_geometry(data, table=table))
    answers = screen(finder, truth, 60, known)
    assert sum(answers.values()) >= 19
    assert Finder(finder.geometry).ask(answers) == finder.ask(answers)


def test_members_between_landmarks_are_reached():
    data, truth = haystack(3000, 30)
    geometry = fit_geometry(data, Settings(landmarks=300))
    assert truth[geometry.points.first_row].sum() < 15
    assert sum(screen(Finder(geometry), truth, 90, [7]).values()) >= 28


@pytest.mark.parametrize("landmarks", [10, 1000])
def test_every_distinct_row_is_asked_once_and_blank_ones_never(landmarks):
    data = np.tile(np.random.default_rng(0).normal(size=(30, 3)), (2, 1))
    finder = Finder(fit_geometry(data, Settings(landmarks=landmarks), usable=np.arange(60) % 30 > 0))
    answers = screen(finder, np.arange(60) % 30 == 4, 60)
    assert sorted(row % 30 for row in answers) == list(range(1, 30))
    recall = finder.recall(answers | {4: True, 34: True, 0: True}, answers)
    assert (recall.found, recall.read, recall.unread, recall.can_stop) == (1, 29, 0, True)
    with pytest.raises(IndexError, match="no row -1"):
        finder.ask({-1: True})


def test_a_description_leads_the_first_question():
    data, truth = haystack()
    assert truth[Finder(fit_geometry(data)).ask({}, query=[3, 3, 3, 0, 0, 0])]


def test_the_answers_weigh_words_against_the_embedding():
    data, truth = haystack()
    by_words, points = np.roll(truth, 3), np.arange(300)
    geometry = fit_geometry(data, texts=texts_for(by_words))
    aspects = aspects_of(geometry)
    assert broad_share(aspects, points, truth[:300]) > 2 * broad_share(aspects, points, by_words[:300])
    assert sum(screen(Finder(geometry), by_words, 90, [10]).values()) >= 19


def test_the_ridge_agrees_with_a_dense_solution():
    data, truth = haystack()
    aspects, points = aspects_of(fit_geometry(data, texts=texts_for(truth))), np.arange(100)
    words = (aspects[0].matrix.toarray() - aspects[0].centre) * aspects[0].scale[:, None]
    assert aspects[0].likeness(aspects[0].of(points)) == pytest.approx(words @ words[:100].T, abs=1e-5)
    kernel, members = 0.7 * words @ words.T + 0.3 * aspects[1].matrix @ aspects[1].matrix.T + 1, truth[:100]
    noise = np.diag(NOISE / np.where(members, (~members).sum() / members.sum(), 1))
    exact = kernel[:, :100] @ np.linalg.solve(kernel[:100, :100] + noise, 2.0 * members - 1)
    assert ridge_scores(aspects, 0.3, points, members, np.zeros(ROWS)) == pytest.approx(exact, abs=0.03)


def dry_spell(length, asked=True, skipped=0):
    """40 members, then none."""
    members = np.arange(40 + length) < 40
    return judge(members, members | asked, 2000, 0.95, skipped)


def test_the_forecast_is_when_the_hypergeometric_test_passes():
    needed = dry_spell(0).to_read
    assert [dry_spell(length).can_stop for length in (needed - 1, needed)] == [False, True]
    # Three more members would miss the target.
    assert hypergeom.pmf(0, 1960, 3, needed) <= level(3) < hypergeom.pmf(0, 1960, 3, needed - 5)


def test_rows_that_the_ranking_did_not_choose_are_no_evidence():
    assert dry_spell(1900).can_stop
    assert not dry_spell(1900, asked=False).can_stop
    assert dry_spell(1958, asked=False).can_stop  # two rows cannot hide three members


def test_skipped_rows_count_as_missed_members():
    assert [dry_spell(1750, skipped=count).can_stop for count in (0, 1, 2, 3)] == [True, True, False, False]


def share_too_early(members, target, runs):
    rng = np.random.default_rng(members)
    return np.mean([stops_too_early(ranked(rng, 2000, members, 0), target) for _ in range(runs)])


@pytest.mark.parametrize(("members", "target", "runs"), [(2, 0.95, 300), (19, 0.95, 200), (39, 0.8, 100)])
def test_a_useless_ranking_seldom_stops_too_early(members, target, runs):
    assert share_too_early(members, target, runs) <= 0.05


def test_without_the_stricter_level_it_would(monkeypatch):
    monkeypatch.setattr(stopping, "level", lambda missing: 0.05)
    assert share_too_early(39, 0.8, 100) > 0.1
