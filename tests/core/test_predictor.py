"""A frozen model gives new rows what the live one gives its own points."""

from dataclasses import replace

import numpy as np
import pytest

from app.store.flat import build, flatten
from land_core import Learner, Predictor, Suggestions, fit_geometry
from land_core.model.kernel import ExponentialTerm, Kernel, default_kernel
from land_core.model.regression import Regression
from land_core.stages.views import SideColumns

RNG = np.random.default_rng(0)
TRUTH = RNG.integers(4, size=400)
DATA = RNG.normal(size=(4, 6))[TRUTH] + RNG.normal(size=(400, 6))
TEXTS = [f"w{code if RNG.random() < 0.7 else 9} x{RNG.integers(30)}" for code in TRUTH]
OWN = np.arange(300)


@pytest.fixture(scope="module")
def geometry():
    found = fit_geometry(DATA[OWN], texts=TEXTS[:300], table=True, inner=DATA[OWN, :3])
    return replace(found, side=SideColumns(np.array([-1, -1, -1, 0, 1, 1]), np.array(1.0)))


def answered(geometry, **options):
    learner = Learner(geometry, **options)
    learner.restore(dict(enumerate(TRUTH[:40].tolist())))
    return learner


def test_a_frozen_regression_is_the_kernel_times_the_dual(geometry):
    side = ExponentialTerm(geometry.views.side, 0.5, "side", 0.7, (1, 2))
    kernel, dual = Kernel((*default_kernel(geometry).terms, side), 0.1), RNG.normal(size=(40, 3))
    frozen = Regression(kernel, OWN[:40], dual).frozen()
    assert {term.view for term in frozen.terms} == {
        "direction",
        "smoothed_direction",
        "words",
        "inner",
        "side",
    }
    values = frozen.of(geometry.views, OWN[:, None], np.ones((300, 1)))
    assert values == pytest.approx(kernel(OWN, OWN[:40]) @ dual, abs=0.01)


def test_a_frozen_posterior_scores_the_points_as_the_live_one(geometry):
    posterior = answered(
        geometry, names={code: DATA[code == TRUTH].mean(axis=0) for code in range(3)}
    )._posterior()
    frozen = posterior.frozen()
    assert frozen.trees and frozen.names_weight
    values = frozen.of(geometry.views, OWN[:, None], np.ones((300, 1)))
    assert values == pytest.approx(posterior.scores(OWN), abs=1e-3)


@pytest.mark.parametrize(
    "options", [{}, {"strategy": "land"}, {"suggestions": [Suggestions.of(TRUTH[OWN].tolist())]}]
)
def test_it_is_stored_whole_and_ignores_later_answers(geometry, options):
    predictor = (learner := answered(geometry, **options)).predictor()
    before = learner.predict_new(DATA[300:], texts=TEXTS[300:])[0]
    learner.restore({0: "other"})
    arrays = {name: np.array(value) for name, value in flatten(predictor)}
    stored = build(Predictor, arrays, arrays.__getitem__, classes=predictor.classes)
    after = stored.predict(DATA[300:], texts=TEXTS[300:], scores=True)[0]
    assert np.array_equal(after.codes, before.codes) and np.array_equal(after.confidence, before.confidence)
    assert np.array_equal(after.scores.argmax(axis=1), after.codes)
    assert after.scores.min() >= 0 and after.scores.sum(axis=1).max() <= 1.0001
