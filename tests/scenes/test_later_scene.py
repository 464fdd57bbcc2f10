"""A later scene is brought to the first one's brightness, and a warning says what is unlike the first."""

import numpy as np
import pytest

from tests.scenes.files import spy, warned

BANDS = np.linspace(0, 1, 30)
COVERS = 2000 + 900 * np.sin(np.outer([2, 5, 7, 11, 13], BANDS) + np.arange(5)[:, None])


def field(shares, seed):
    rng = np.random.default_rng(seed)
    return COVERS[rng.choice(len(shares), (20, 25), p=shares)] + rng.normal(0, 20, (20, 25, len(BANDS)))


FIRST, LATER = field([0.25, 0.25, 0.25, 0.25], 0), field([0.4, 0.3, 0.15, 0.15], 1)


@pytest.fixture
def later(read, tmp_path):
    np.save(tmp_path / "first.npy", FIRST)
    first = read(tmp_path / "first.npy")

    def later(cube):
        np.save(tmp_path / "later.npy", cube)
        return read(tmp_path / "later.npy", like=first)

    later.first = first
    return later


@pytest.mark.parametrize(
    ("gain", "offset", "words"),
    [
        (1.05, 0, "5% brighter than the first"),
        (1e-4, 0, "darker than the first"),
        (0.8, 150, "darker than the first"),
        (0.9 + 0.2 * BANDS, 300 * (1 - BANDS), "brighter than the first"),
    ],
)
def test_the_features_lose_the_lighting_and_the_values_keep_it(later, gain, offset, words):
    rows = later(LATER * gain + offset)
    assert np.abs(rows.features - LATER.reshape(500, -1)).mean() < 10  # half the noise
    assert np.array_equal(rows.values, (LATER * gain + offset).reshape(500, -1))
    assert warned(rows, words) and not warned(rows, "unlike")


@pytest.mark.parametrize("shares", [[0.7, 0.1, 0.1, 0.1], [0, 1], [0.5, 0, 0.5]])
def test_other_shares_of_the_same_cover_are_not_taken_for_other_light(later, shares):
    rows = later(cube := field(shares, 2))
    assert np.allclose(rows.features, cube.reshape(500, -1)) and not rows.manifest.warnings


@pytest.mark.parametrize("shares", [[0, 0, 0, 0, 1], [0.2, 0.2, 0.15, 0.15, 0.3]])
def test_other_cover_is_warned_of_and_not_made_to_look_like_the_first(later, shares):
    rows = later(cube := field(shares, 3))
    assert np.allclose(rows.features, cube.reshape(500, -1))
    assert warned(rows, "unlike the first") and not warned(rows, "corrected")


def test_a_dataset_of_an_earlier_release_is_compared_by_its_values(later):
    (later.first.folder / "fitted_scene.npz").unlink()
    assert warned(later(LATER * 1.05), "5% brighter")


def test_gaps_and_bad_bands_do_not_sway_the_fit_and_other_wavelengths_are_warned_of(read, tmp_path):
    about = {"bbl": [0] + [1] * 29, "data ignore value": -9999}
    first = read(*spy(tmp_path, FIRST, "a", metadata=about | {"wavelength": list(400 + 500 * BANDS)}))
    cube = LATER * 1.2
    cube[:, :, 0], cube[:5], cube[7, :, 3] = 1e6, -9999, -9999
    rows = read(*spy(tmp_path, cube, "b", metadata=about | {"wavelength": list(900 + BANDS)}), like=first)
    assert np.abs(rows.features[200:, 1:] - LATER.reshape(500, -1)[200:, 1:]).mean() < 5
    assert warned(rows, "20% brighter") and warned(rows, "other wavelengths")
