from itertools import permutations

import numpy as np
import pytest

from land_core.trust.agreement import krippendorff_alpha


def by_definition(units):
    """One less the ratio of disagreement within units to that between any two pairable labels."""
    units = [unit for unit in units if len(unit) > 1]
    labels = [label for unit in units for label in unit]
    within = sum(len(unit) * np.mean([a != b for a, b in permutations(unit, 2)]) for unit in units)
    return 1 - within / len(labels) / np.mean([a != b for a, b in permutations(labels, 2)])


def test_the_published_example():
    # Krippendorff (2011), "Computing Krippendorff's Alpha-Reliability": four observers, twelve units.
    observers = ["123321412...", "1233224125.3", ".3332342251.", "12332441251."]
    units = [[label for label in unit if label != "."] for unit in zip(*observers, strict=True)]
    assert krippendorff_alpha(units) == pytest.approx(0.743, abs=5e-4)


@pytest.mark.parametrize("seed", range(10))
def test_against_the_definition(seed):
    rng = np.random.default_rng(seed)
    units = [rng.integers(2 + seed % 4, size=rng.integers(5)).tolist() for _ in range(25)]
    assert krippendorff_alpha(units) == pytest.approx(by_definition(units))


@pytest.mark.parametrize("units", [[], ["a", "b"], ["aa", "aaa", "b"]])
def test_it_is_undefined_without_two_classes_on_shared_units(units):
    assert krippendorff_alpha(units) is None
