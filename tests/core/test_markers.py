"""The features that set a group of rows apart."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import sparse

from land_core.exploring.markers import find_markers, pooled, profile_of, rests_of

VALUES = np.random.default_rng(0).poisson(0.7, (90, 12)).astype(float)


def test_profiles_agree_with_numpy_whether_dense_sparse_or_pooled():
    parts = [profile_of(VALUES[:20]), profile_of(sparse.csr_array(VALUES[20:]))]
    for found in (profile_of(VALUES), profile_of(sparse.csr_array(VALUES)), pooled(parts, [20, 70])):
        assert_allclose(found.mean, VALUES.mean(axis=0))
        assert_allclose(found.variance, VALUES.var(axis=0))
        assert_allclose(found.above, (VALUES > 0).mean(axis=0))


def test_markers_are_ranked_by_cohens_d_in_any_units():
    group, rest = VALUES[:30], VALUES[30:]
    d = (group.mean(axis=0) - rest.mean(axis=0)) / np.sqrt((group.var(axis=0) + rest.var(axis=0)) / 2)
    profiles = [profile_of(part * 10.0 ** np.arange(-6, 6)) for part in (group, rest)]
    assert find_markers(*profiles, 5).tolist() == np.argsort(-abs(d))[:5].tolist()
    assert find_markers(*profiles, 12, only_higher=True).tolist() == np.argsort(-d)[: (d > 0).sum()].tolist()


def test_gaps_are_left_out_and_constants_never_mark_a_group():
    group = np.array([[0.1, np.nan, 5, 1], [0.1, np.nan, np.inf, 3], [0.1, np.nan, 5, np.nan]])
    rest = np.array([[0.1, 1, 0, 0], [0.1, 2, 0, 2]])
    assert_allclose(profile_of(group).mean, [0.1, np.nan, 5, 2])
    assert find_markers(profile_of(group), profile_of(rest), 4).tolist() == [2, 3]


def test_each_groups_rest_is_the_profile_of_all_other_rows():
    groups = np.split(np.random.default_rng(0).normal(size=(60, 3)), [4, 10, 30, 37])
    rests = list(rests_of([*map(profile_of, groups)], [*map(len, groups)]))
    assert len(rests) == 5
    for at, rest in enumerate(rests):
        expected = profile_of(np.vstack(groups[:at] + groups[at + 1 :]))
        assert np.allclose([*vars(rest).values()], [*vars(expected).values()])
