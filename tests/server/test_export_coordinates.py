import io
from types import SimpleNamespace

import numpy as np
import pytest

from app.exports.npy_file import write_coordinates
from app.store.rows import Manifest
from land_core import Settings, fit_geometry
from tests.harness import blobs


@pytest.mark.parametrize("landmarks", [None, 90])
def test_coordinates_keep_the_shape_and_the_groups(landmarks):
    (data, truth), usable = blobs(300), np.arange(300) != 7
    geometry = fit_geometry(data, Settings(landmarks=landmarks), usable=usable)
    assert (geometry.extension is None) == (landmarks is None)
    rows = SimpleNamespace(manifest=Manifest(kind="scene", rows=300, features=4, scene_shape=(15, 20)))
    labels = SimpleNamespace(state=SimpleNamespace(prepared=SimpleNamespace(rows=rows, geometry=geometry)))
    found = np.load(io.BytesIO(b"".join(write_coordinates(labels, False))))
    assert found.shape == (15, 20, geometry.coordinates.shape[1])
    found = found.reshape(300, -1)
    assert (np.isnan(found).any(axis=1) == ~usable).all()
    np.testing.assert_allclose(found[geometry.points.first_row], geometry.coordinates, atol=1e-3)
    centres = np.array([np.nanmean(found[truth == group], axis=0) for group in range(3)])
    nearest = np.linalg.norm(found[:, None] - centres, axis=2).argmin(axis=1)
    assert (nearest == truth)[usable].all()
