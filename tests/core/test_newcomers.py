from dataclasses import replace

import numpy as np

from land_core import Learner, fit_geometry
from land_core.strategies.questions import new_groups


def grown(group):
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (460, 2))
    if group:
        points[-20:] = rng.normal((0.7, 0.7), 0.01, (20, 2))  # deep within one class
    return points, replace(fit_geometry(points), first_added=400)


def test_a_new_group_is_asked_about_first_and_once():
    points, geometry = grown(group=True)
    learner = Learner(geometry)
    learner.restore({row: bool(points[row, 0] > 0) for row in range(80)})
    row = learner.ask()
    assert row >= 440
    learner.answer(row, True)
    assert learner.ask() < 440


def test_more_of_the_same_takes_no_question():
    assert new_groups(grown(group=False)[1]) == []
