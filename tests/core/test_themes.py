"""Themes, their keywords, and those that fit no class."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage

from land_core import Learner, Settings, ThemeTree, fit_geometry
from land_core.exploring import themes
from land_core.exploring.keywords import find_keywords
from tests.harness import blobs

ROWS, TRUTH = blobs(300, classes=5, features=12)


@pytest.fixture(scope="module", params=["euclidean", "cosine"])
def geometry(request):
    return fit_geometry(ROWS, Settings(metric=request.param))


def same_groups(first, second):
    return len(set(zip(first, second, strict=True))) == len(set(first)) == len(set(second))


def test_it_finds_the_groups_and_their_number(geometry):
    found = ThemeTree(geometry).cut()
    assert same_groups(found.theme_of, TRUTH)
    assert [set(found.theme_of[rows]) for rows in found.examples] == [{theme} for theme in range(5)]


@pytest.mark.parametrize("count", [1, 2, 17, 300])
def test_any_number_gives_so_many_themes_with_the_largest_first(geometry, count):
    found = ThemeTree(geometry).cut(count)
    assert found.sizes.tolist() == np.bincount(found.theme_of).tolist() == sorted(found.sizes, reverse=True)
    assert len(found.sizes) == count and found.sizes.min() > 0 and np.isfinite(found.margin).all()


def test_rows_beyond_the_sample_and_between_landmarks_join_their_groups(geometry, monkeypatch):
    monkeypatch.setattr(themes, "SAMPLE", 100)
    large = fit_geometry(ROWS, replace(geometry.settings, landmarks=200))
    assert same_groups(ThemeTree(large).cut(5).theme_of, TRUTH)


def test_only_the_given_usable_rows_are_divided(geometry):
    geometry = replace(geometry, usable=np.arange(300) >= 10)
    found = ThemeTree(geometry, np.flatnonzero(TRUTH < 2)).cut(2)
    inside = (TRUTH < 2) & geometry.usable
    assert same_groups(found.theme_of[inside], TRUTH[inside]) and set(found.theme_of[~inside]) == {-1}
    with pytest.raises(ValueError, match="usable"):
        ThemeTree(geometry, [0])


def test_unasked_no_theme_has_most_rows_unless_they_are_copies():
    rows, truth = blobs(400, classes=2)
    lopsided = rows[(truth == 0) | (np.arange(400) < 60)]
    assert ThemeTree(fit_geometry(lopsided)).cut().sizes[0] <= len(lopsided) / 2
    assert len(ThemeTree(fit_geometry(np.vstack([ROWS, ROWS[[0] * 900]]))).cut().sizes) == 5


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("rows", [[[1.0, 2]] * 3, [[1.0, 0], [0, 1]], [[0.0], [1], [2], [9]]])
def test_the_smallest_data(rows, metric):
    tree = ThemeTree(fit_geometry(rows, Settings(metric=metric)))
    assert tree.cut().sizes.sum() == len(rows) and len(tree.cut(tree.most).sizes) == tree.most
    with pytest.raises(ValueError, match="count must be"):
        tree.cut(tree.most + 1)


def test_the_tree_is_wards():
    places = np.random.default_rng(0).normal(size=(1500, 5))  # more than one block
    assert np.array_equal(themes._ward(places), linkage(places, "ward")[:, :2])


def test_a_group_without_a_class_is_pointed_out_until_it_is_answered_or_junk(geometry):
    learner, found = Learner(geometry), ThemeTree(geometry).cut(5)
    for row in np.flatnonzero(TRUTH < 4)[:24].tolist():
        learner.answer(row, TRUTH[row])
    assert themes.misfits(geometry, found, learner.predict()) == [found.theme_of[4]]
    assert themes.misfits(geometry, found, learner.predict(), junk=np.flatnonzero(TRUTH == 4)) == []
    learner.answer(4, 0)
    assert themes.misfits(geometry, found, learner.predict()) == []
    assert themes.misfits(geometry, found, learner.predict(), skipped=[9, 14, 19]) == [found.theme_of[4]]


@pytest.mark.parametrize(
    ("frames", "topics"),
    [
        (["The {} is in the way", "Where is the {}?", "{} again"], ["exchange rate", "refund"]),
        (["Die {} ist da", "Wo ist die {}?", "{}, schon wieder"], ["Straße", "Überweisung"]),
        (["我的{}在哪里", "请问{}怎么办", "{}有问题"], ["信用卡", "快递"]),
        (["मेरा {} कहाँ है", "यह {} है", "{} फिर से"], ["किराया", "बिजली"]),
        (["ขอ{}หน่อย", "มี{}ไหม", "{}แพง"], ["น้ำแข็ง", "ข้าวผัด"]),
    ],
)
def test_keywords_are_whole_terms_in_any_language(frames, topics):
    groups = [[frame.format(topic) for frame in frames] for topic in topics]
    assert find_keywords(groups, 3) == [[topic] for topic in topics]
