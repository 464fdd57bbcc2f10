"""How a preparation finds each row's landmarks: what it loads, and what it records."""

import json
import subprocess
import sys

import numpy as np
import pytest

from app.archive.check_geometry import check_geometry
from app.errors import Refusal
from app.store.geometry_files import load_geometry, save_geometry
from land_core import Settings, fit_geometry
from tests.harness import npy

DATA = np.random.default_rng(0).standard_normal((3000, 64), np.float32)
PREPARE_AND_LABEL = """
import sys
from pathlib import Path

import app.main
from app.jobs.messages import Job, Options, Recipe
from app.jobs.prepare import prepare
from app.limits import Limits
from app.store.folders import DatasetFolder
from app.store.geometry_files import load_geometry
from land_core import Learner
from land_core.exploring.layout import fit_layout

folder, recipe = DatasetFolder(Path(sys.argv[1])), Recipe().changed(Options(landmarks=2000))
outcome = prepare(Job(folder=folder.path, files=["a.npy"], recipe=recipe, limits=Limits()), lambda *_: None)
geometry = load_geometry(folder.geometry(outcome.geometry_key))
learner = Learner(geometry)
learner.answer(learner.ask(), "a")
learner.predict_new(geometry.anchors.coordinates[:100])
fit_layout(geometry, most_fitted=100)
print(geometry.landmark_search, "numba" in sys.modules)
"""


def test_a_small_upload_never_imports_numba_even_where_cells_are_poor(tmp_path):
    (tmp_path / "upload").mkdir()
    (tmp_path / "upload" / "0").write_bytes(npy(DATA))
    printed = subprocess.check_output([sys.executable, "-c", PREPARE_AND_LABEL, tmp_path], text=True)
    assert printed.split() == ["exact", "False"]


def test_the_search_is_stored_with_the_geometry_and_older_geometry_has_cells(tmp_path):
    save_geometry(fit_geometry(DATA, Settings(landmarks=1500)), tmp_path)
    assert load_geometry(tmp_path).landmark_search == "exact"
    path = tmp_path / "geometry.json"
    header = json.loads(path.read_text())

    path.write_text(json.dumps(header | {"landmark_search": ["other"]}))
    with pytest.raises(Refusal, match="unknown search"):
        check_geometry(load_geometry(tmp_path), len(DATA))

    del header["landmark_search"]
    path.write_text(json.dumps(header))
    assert load_geometry(tmp_path).landmark_search == "cells"
