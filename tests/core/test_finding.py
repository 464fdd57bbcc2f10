"""The ranking of likely members, and the test that says when to stop."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import hypergeom
from sklearn.datasets import load_digits

from benchmarks.stopping import RANKINGS, look, search, small_kind_last, stops_short
from land_core import Finder, Settings, fit_geometry
from land_core.finding.ranking import NOISE, dense_share, feature_blocks, flattened, ridge_scores
from land_core.finding.stopping import RISK, Read, stopping_test

ROWS = 600


def haystack(rows=ROWS, members=20):
    rng, truth = np.random.default_rng(0), np.arange(rows) % (rows // members) == 7
    return rng.normal(size=(rows, 6)) + 3 * truth[:, None] * (np.arange(6) < 3), truth


def texts_for(telling, words=8):
    rng = np.random.default_rng(1)
    return [" ".join([*(f"w{n}" for n in rng.integers(60, size=words)), "needle" * int(t)]) for t in telling]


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
    blocks = feature_blocks(geometry)
    assert dense_share(blocks, points, truth[:300]) > 2 * dense_share(blocks, points, by_words[:300])
    assert sum(screen(Finder(geometry), by_words, 90, [10]).values()) >= 19


@pytest.mark.parametrize("columns", [3, 50])
def test_flattening_narrows_the_gap_between_axes_however_wide_the_rows(columns):
    signs = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], np.float32)
    rows = np.pad(signs * np.float32([9, 4, 1]), ((0, 0), (0, columns - 3)))
    weak, strong = np.abs(flattened(rows, 2)).T
    assert strong / weak == pytest.approx((9 / 4) ** 0.5, rel=0.05)
    assert weak**2 + strong**2 == pytest.approx(1)
    assert not flattened(0 * rows, 2).any()


def test_long_texts_are_found_by_their_inner_layer():
    inner, truth = haystack()
    outer = np.random.default_rng(2).normal(size=(ROWS, 12))
    geometry = fit_geometry(outer, texts=texts_for(0 * truth, 120), inner=inner)
    assert sum(screen(Finder(geometry), truth, 90, [7]).values()) >= 18


def test_the_ridge_agrees_with_a_dense_solution():
    data, truth = haystack()
    blocks, points = feature_blocks(fit_geometry(data, texts=texts_for(truth))), np.arange(100)
    words = (blocks[0].matrix.toarray() - blocks[0].centre) * blocks[0].scale[:, None]
    assert blocks[0].gram(blocks[0].of(points)) == pytest.approx(words @ words[:100].T, abs=1e-5)
    kernel, members = 0.7 * words @ words.T + 0.3 * blocks[1].matrix @ blocks[1].matrix.T + 1, truth[:100]
    noise = np.diag(NOISE / np.where(members, (~members).sum() / members.sum(), 1))
    exact = kernel[:, :100] @ np.linalg.solve(kernel[:100, :100] + noise, 2.0 * members - 1)
    assert ridge_scores(blocks, 0.3, points, members, np.zeros(ROWS)) == pytest.approx(exact, abs=0.03)


def until_stop(finder, truth, known, target=0.95):
    answers, asked = {row: bool(truth[row]) for row in known}, []
    while not finder.recall(answers, asked, target=target).can_stop:
        asked.append(row := finder.ask(answers))
        answers[row] = bool(truth[row])
    return answers


def test_a_few_fours_among_the_threes_are_found_before_the_stop():
    data, digits = load_digits(return_X_y=True)
    others = np.flatnonzero(~np.isin(digits, (3, 4)))[:500]
    rows = np.concatenate([np.flatnonzero(digits == 3)[:100], np.flatnonzero(digits == 4)[:8], others])
    finder, truth = Finder(fit_geometry(data[rows])), np.arange(608) < 108
    runs = [until_stop(finder, truth, [three]) for three in range(10)]
    assert sum(sum(answers.values()) < 0.95 * 108 for answers in runs) <= 1
    assert np.mean([len(answers) for answers in runs]) < 0.85 * 608


def test_questions_turn_random_when_finds_dry_up_and_a_find_goes_back_to_the_ranking():
    data, truth = haystack()
    finder = Finder(fit_geometry(data)).for_search([0])
    answers = screen(finder, truth, 40, [7])
    while not finder.recall(answers, answers).at_random:
        row = finder.ask(answers)
        assert row == finder.for_search([1]).ask(answers)
        answers[row] = False
    assert len({finder.for_search([seed]).ask(answers) for seed in range(20)}) > 15
    answers[find := finder.ask(answers)] = True
    assert not finder.recall(answers, answers).at_random
    assert finder.ask(answers) == finder.for_search([1]).ask(answers) != find


def sampled(draws, finds=(), asked=True, skipped=(), disputed=0):
    """Of 2,000 rows, 40 members were known, and then the first rows of the shuffled order were read."""
    places = np.concatenate([np.arange(1960, 2000), np.setdiff1d(np.arange(draws), skipped)]).astype(int)
    members = (places >= 1960) | np.isin(places, finds)
    read = Read(places, members, np.arange(len(places)) < disputed, (places < 1960) & asked)
    return stopping_test(read, 2000, 0.95, skipped)


def test_without_a_find_the_stop_and_its_forecast_are_the_hypergeometric_test():
    needed = sampled(0).to_read
    assert [sampled(draws).can_stop for draws in (needed - 1, needed)] == [False, True]
    assert sampled(500).to_read == needed - 500
    # Three more members would miss the target.
    assert hypergeom.pmf(0, 1960, 3, needed) <= RISK < hypergeom.pmf(0, 1960, 3, needed - 1)


def test_a_random_find_raises_the_bar_and_keeps_the_earlier_draws():
    needed = sampled(501, finds=[500]).to_read + 501
    assert [sampled(draws, finds=[500]).can_stop for draws in (needed - 1, needed)] == [False, True]
    assert needed == pytest.approx(1960 * (1 - (RISK / 4) ** (1 / 3)), abs=2)


def test_rows_that_were_not_asked_are_no_evidence():
    assert sampled(1900).can_stop
    assert not sampled(1900, asked=False).can_stop
    assert sampled(1958, asked=False).can_stop  # two rows cannot hide three members


def test_ranked_rows_are_no_evidence_however_long_the_dry_spell():
    members, places = np.arange(2000) < 40, np.random.default_rng(0).permutation(2000)
    assert not look(members, places, np.arange(1900), 0.95).can_stop


def test_skipped_rows_count_as_missed_members():
    verdicts = [sampled(1900, skipped=range(5, 5 + count)).can_stop for count in range(4)]
    assert verdicts == [True, True, False, False]


def test_a_disputed_member_is_found_but_allows_no_further_miss():
    needed = sampled(0).to_read
    assert (sampled(needed, disputed=3).found, sampled(needed, disputed=3).can_stop) == (40, False)
    assert sampled(needed, disputed=2).can_stop  # 38 members still allow two misses


@pytest.mark.parametrize("ranking", RANKINGS)
@pytest.mark.parametrize(("members", "target"), [(3, 0.95), (59, 0.95), (39, 0.8)])
def test_at_most_one_run_in_twenty_stops_short_whatever_the_ranking(ranking, members, target):
    rng, runs = np.random.default_rng(members), 1000 if ranking == "Small kind last" else 100
    short = [stops_short(RANKINGS[ranking](rng, 300, members, target), rng, target) for _ in range(runs)]
    assert np.mean(short) <= 0.05


def test_further_answers_never_revoke_a_stop():
    rng = np.random.default_rng(0)
    for members in (small_kind_last(200, 59, 0.8), rng.permutation(200) < 30):
        order = search(members, places := rng.permutation(200), 0.8)
        verdicts = [look(members, places, order[:count], 0.8).can_stop for count in range(201)]
        assert verdicts == sorted(verdicts) and verdicts[196] and not verdicts[50]


def test_the_risk_holds_where_the_hidden_members_are_skipped_or_answered_late():
    members, rng, short = small_kind_last(200, 39, 0.8), np.random.default_rng(0), []

    def stops(read, skipped=()):
        lines = Read(places[read], members[read], read < 0, read >= 0)
        return stopping_test(lines, 200, 0.8, places[list(skipped)]).can_stop

    for _ in range(1200):
        order = search(members, places := rng.permutation(200), 0.8)
        hidden = members[order] & (order > 100)
        skipping = (stops(order[:at][~hidden[:at]], order[:at][hidden[:at]]) for at in np.flatnonzero(hidden))
        late = np.argsort(np.arange(200) + 30 * hidden, kind="stable")  # the rest of the team goes on
        short.append((any(skipping), stops(order[late[: hidden[late].argmax()]])))
    assert (np.mean(short, axis=0) <= 0.05).all()


def test_a_stop_holds_for_every_way_to_settle_the_disputes():
    rng, stops = np.random.default_rng(0), 0
    features = rng.normal(size=(30, 3))
    plain = Finder(fit_geometry(features))
    for seed, target in product(range(4), (0.5, 0.7, 0.9)):
        finder, answers = plain.for_search([seed], target), {}
        while (row := finder.ask({at: said is not False for at, said in answers.items()})) is not None:
            disputed = [at for at, said in answers.items() if said is None]
            if disputed and finder.recall(answers, answers, target=target).can_stop:
                stops += 1
                for rulings in product((True, False), repeat=len(disputed)):
                    settled = answers | dict(zip(disputed, rulings, strict=True))
                    assert finder.recall(settled, settled, target=target).can_stop
                break
            answers[row] = None if len(disputed) < 4 and rng.random() < 0.3 else bool(features[row, 0] > 0)
    assert stops > 8
