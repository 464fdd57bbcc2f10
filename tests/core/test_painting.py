"""Areas against brute force, and painted rows in a learner."""

from itertools import pairwise

import numpy as np
import pytest

from land_core import Learner, Painted, Settings, StabilityMeter, fit_geometry
from land_core.labelling.painting import MOST_TEACHERS, brushed, outlined, teachers
from land_core.strategies import STRATEGIES
from tests.harness import blobs

SHAPE = (23, 31)
CENTRES = np.column_stack(np.divmod(np.arange(23 * 31), 31))[:, ::-1] + 0.5


@pytest.mark.parametrize("seed", range(20))
def test_areas_hold_the_pixels_whose_centres_they_cover(seed):
    rng = np.random.default_rng(seed)
    places, radius = rng.uniform(-8, 38, (rng.integers(3, 9), 2)), rng.uniform(0.5, 6)
    places[1, seed % 2] = places[0, seed % 2]  # a level or an upright piece
    angles = np.angle((places @ [1, 1j])[:, None] - CENTRES @ [1, 1j])
    turns = ((np.roll(angles, -1, axis=0) - angles + np.pi) % (2 * np.pi) - np.pi).sum(axis=0)
    assert outlined(places, SHAPE).rows().tolist() == np.flatnonzero(np.abs(turns) > 1).tolist()

    near = np.zeros(len(CENTRES), bool)
    for start, end in pairwise(places):
        along = ((CENTRES - start) @ (end - start) / np.square(end - start).sum()).clip(0, 1)
        near |= np.linalg.norm(CENTRES - start - along[:, None] * (end - start), axis=1) < radius
    area = brushed(places, radius, SHAPE)
    assert (area.rows().tolist(), len(area)) == (np.flatnonzero(near).tolist(), near.sum())


def test_areas_beside_the_scene_are_empty_and_nonsense_is_refused():
    assert len(brushed([(-9, -9)], 2, SHAPE).rows()) == len(outlined([(1, 1)] * 3, SHAPE).rows()) == 0
    for places in ([(0, 0), (1, 1)], [(0, 0), (1, np.nan), (2, 2)], [1, 2, 3]):
        with pytest.raises(ValueError, match="place"):
            outlined(places, SHAPE)


def test_teachers_are_few_spread_and_off_the_edge():
    rows = outlined([(10, 10), (90, 10), (90, 50), (10, 50)], (100, 100)).rows()
    y, x = np.divmod(rows[teachers(rows, 100)], 100)
    assert len(set(zip((x - 10) // 20, (y - 10) // 20, strict=True))) == len(x) == MOST_TEACHERS
    assert min(x.min() - 10, 89 - x.max(), y.min() - 10, 49 - y.max()) > 5
    assert teachers(np.array([7]), 100).tolist() == [0]


@pytest.fixture(scope="module", params=[None, 30])
def geometry(request):
    return fit_geometry(blobs(90)[0], Settings(landmarks=request.param))


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_painted_rows_keep_their_label_teach_nothing_and_are_never_asked(geometry, strategy):
    learner, answers = Learner(geometry, strategy), {0: "a", 1: "b"}
    learner.restore(answers)
    before = learner.labels()
    learner.restore(answers, painted=Painted.of(dict.fromkeys(range(1, 80), "paint")))
    expected = ["a", "b", *["paint"] * 78, *before[80:]]
    assert learner.labels().tolist() == expected
    assert learner.predict([85, 40, 1]).labels().tolist() == [before[85], "paint", "b"]
    assert learner.predict().answered.tolist() == [True] * 80 + [False] * 10
    asked = []
    while (row := learner.ask()) is not None:
        asked.append(row)
        learner.answer(row, "a")
    assert sorted(asked) == list(range(80, 90))


def test_background_answers_teach_the_meter_but_do_not_count(geometry):
    meter, answers = StabilityMeter(Learner(geometry)), {row: row % 3 for row in range(0, 24, 3)} | {1: 1}
    assert meter.measure(answers).changed > 0.3
    calm = meter.measure(answers, {4: 1, 5: 2})
    assert (calm.changed, calm.curve[-1].answers, calm.coverage.met) == (0, 9, 3)
