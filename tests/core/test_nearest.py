import numpy as np
import pytest
from scipy.spatial.distance import cdist

from land_core import Settings, fit_geometry, nearest_rows
from land_core.exploring import nearest
from tests.harness import blobs


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("shortened", [False, True])
def test_nearest_rows_equal_brute_force_and_are_not_only_landmarks(metric, shortened, monkeypatch):
    data, usable = blobs(900, classes=9)[0], np.arange(900) % 7 > 0
    geometry = fit_geometry(data, Settings(landmarks=60, metric=metric), usable=usable)
    if shortened:
        monkeypatch.setattr(nearest, "MOST_CELLS", 0)
        monkeypatch.setattr(nearest, "SHORT_LIST", 200)
    for row in (1, 2, 500):
        distances = np.where(usable, cdist(data[[row]], data, metric)[0], np.inf)
        assert nearest_rows(geometry, data, data[row], 25).tolist() == np.argsort(distances)[:25].tolist()
    with pytest.raises(ValueError, match="features"):
        nearest_rows(geometry, data, [1.0], 5)
