"""A model's file, used from Python."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import land_labelling
from tests.model_cases import NAMES, case, labelled_session


def model_file(server, job, folder):
    content = server.api.get(f"/sessions/{labelled_session(server, job)}/model").raise_for_status().content
    (path := folder / "a.landmodel").write_bytes(content)
    return path


def test_a_frame_keeps_its_index_beside_a_users_own_app(server, tmp_path, monkeypatch):
    (tmp_path / "app.py").write_text("raise SystemExit('This is not the server.')")
    monkeypatch.chdir(tmp_path)
    job = case("table")
    frame = pd.read_csv(io.BytesIO(job.later)).set_index("id").iloc[::-1]
    with land_labelling.load(model_file(server, job, tmp_path)) as model:
        assert [each["name"] for each in model.card["classes"]] == NAMES.tolist()
        with pytest.raises(land_labelling.LandError, match="lacks the dataset's “soil”"):
            model.predict(frame[["a", "b"]])
        labels = model.predict(frame)
        assert model.predict_table(frame[:1])["land_label"].to_pylist() == [job.later_truth[-1]]
    assert labels.index.equals(frame.index)
    assert labels["land_label"].tolist() == job.later_truth[::-1].tolist()
    scores = [f"land_score_{name}" for name in NAMES]
    assert [*labels] == ["land_label", "land_confidence", "land_unlike", "land_novelty", *scores]
    assert np.allclose(labels[scores].sum(axis=1), 1, atol=0.01)


def test_a_folder_of_pictures_is_indexed_by_file(server, tmp_path):
    job = case("pictures")
    zipfile.ZipFile(io.BytesIO(job.later)).extractall(tmp_path / "week")
    with land_labelling.load(model_file(server, job, tmp_path)) as model:
        labels = model.predict(tmp_path / "week")["land_label"]
        assert model.predict(tmp_path / "week" / "091.png")["land_label"].tolist() == ["=birch"]
    assert labels.to_dict() == {f"{90 + at:03}.png": name for at, name in enumerate(job.later_truth)}


def test_another_file_is_refused(tmp_path):
    (path := tmp_path / "a.csv").write_text("a,b")
    with pytest.raises(land_labelling.LandError, match="not a model"):
        land_labelling.load(path)
