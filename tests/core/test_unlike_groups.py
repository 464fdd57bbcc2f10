"""Groups of added rows that are unlike the earlier ones."""

import numpy as np
import pytest

from land_core import Learner, Settings, fit_geometry
from land_core.labelling.unlike_groups import ORDINARY, SCATTERED, find_unlike_groups

AXES = 12 * np.eye(8)


def drawn(*sizes, seed):
    """So many rows around each axis."""
    centres = np.repeat(AXES[: len(sizes)], sizes, axis=0)
    return centres + np.random.default_rng(seed).normal(size=centres.shape)


def compared(earlier, later, usable=None, **settings):
    rows = np.vstack([earlier, later])
    geometry = fit_geometry(rows, Settings(**settings), usable=usable)
    return find_unlike_groups(geometry, rows, slice(len(earlier), len(rows)))


@pytest.mark.parametrize("landmarks", [None, 200])
def test_each_new_class_is_a_group_and_novelty_is_that_of_a_prediction(landmarks):
    earlier, later = drawn(300, 300, seed=0), drawn(50, 50, 10, 30, seed=1)
    found = compared(earlier, later, landmarks=landmarks)
    assert found.group_of[100:].tolist() == [2] * 10 + [1] * 30
    assert (found.group_of[:100] == ORDINARY).sum() >= 95 and found.group_of[:100].max() <= SCATTERED
    learner = Learner(fit_geometry(earlier, Settings(landmarks=landmarks)))
    learner.restore({0: "a", 300: "b"})
    np.testing.assert_allclose(found.novelty, learner.predict_new(later)[0].novelty, rtol=1e-5)


def test_a_known_class_that_becomes_common_is_no_group():
    assert compared(drawn(500, 60, seed=0), drawn(30, 200, seed=1)).group_of.max() <= SCATTERED


def test_a_small_group_is_found_among_more_rows_than_are_tested(monkeypatch):
    monkeypatch.setattr("land_core.labelling.unlike_groups.TESTED", 100)
    found = compared(drawn(200, 200, seed=0), drawn(500, 500, 8, seed=1), landmarks=400)
    assert np.flatnonzero(found.group_of > 0).tolist() == list(range(1000, 1008))


def test_copies_follow_their_first_and_rows_without_data_are_left_out():
    group, odd = drawn(0, 0, 6, seed=1), np.repeat(AXES[5:6], 9, axis=0)
    found = compared(drawn(60, 60, seed=0), [*AXES[6:7], *group, *group, *odd], np.arange(142) != 120)
    assert found.rows.tolist() == list(range(121, 142))
    assert found.group_of.tolist() == [1] * 12 + [SCATTERED] * 9
    assert sorted(found.examples(found.group_of == 1)) == list(range(121, 127))


def test_one_row_after_two():
    assert compared(AXES[:2], 9 * AXES[2:3]).group_of.tolist() == [SCATTERED]
