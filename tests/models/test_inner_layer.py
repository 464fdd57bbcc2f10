"""A text model's inner layer is kept as a second view of each text."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from app.features.models import text
from app.features.models.files import extra_installed
from app.features.renewal import has_newer_model
from app.features.texts import block, choice
from app.ingest import Upload, ingest
from app.limits import Limits
from app.options.reading import ReadOptions
from app.store.geometry_files import load_geometry
from app.store.rows import Rows, stored_sample
from tests.harness import Server
from tests.models.bert import bert_model
from tests.models.tiny import TEXTS, WORDS
from tests.readers.tables import to_csv

pytestmark = pytest.mark.skipif(not extra_installed(), reason="needs the extra “images”")
SENTENCES = [" ".join(words) for words in np.random.default_rng(0).choice(WORDS[3:], (2500, 9))]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return bert_model(tmp_path_factory.mktemp("model"), num_hidden_layers=4)


def inner_of(model, texts):
    found = choice.load(model, print)
    return found.embed_with_inner(texts)[:, -found.settings.inner :]


@pytest.mark.parametrize(("quantised", "error"), [(False, 1e-5), (True, 0.01)])
def test_it_is_the_mean_of_an_inner_layer_of_torch(model, quantised, error):
    import torch
    from transformers import AutoModel

    found = choice.load(model, print)
    settings = found.settings.model_copy(update={"quantised": quantised})
    ids = torch.tensor([[1, *map(WORDS.index, SENTENCES[0].split()), 2]])
    states = AutoModel.from_pretrained(model)(ids, output_hidden_states=True).hidden_states
    means = [states[layer][0].mean(0).detach().numpy() for layer in (4, 2)]
    expected = np.concatenate([mean / np.linalg.norm(mean) for mean in means])
    assert_allclose(text.embed(found.model, settings, SENTENCES[:1])[0], expected, atol=error)


def test_an_older_dataset_does_without_it_until_it_is_prepared_again(read, model, monkeypatch):
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(text, "with_inner_layer", lambda model, settings: settings)
        old = read(TEXTS, model=model)
    later, fresh = read(TEXTS.replace("table", "cat"), like=old), read(TEXTS, model=model)
    assert old.inner is None and later.inner is None and fresh.inner.shape == (3, 64)
    assert_array_equal(fresh.features, old.features)
    assert has_newer_model(old, model, print) and not has_newer_model(fresh, model, print)


def test_the_rows_of_a_first_sample_keep_theirs(model, tmp_path, monkeypatch):
    monkeypatch.setattr(block, "SLOW_CHARACTERS", 0)
    (path := tmp_path / "upload").write_text(to_csv({"text": SENTENCES}), encoding="utf-8")
    first, whole = tmp_path / "first", tmp_path / "whole"
    for folder, stage in ((first, {"may_sample": True}), (whole, {"sampled": first})):
        folder.mkdir()
        ingest([Upload("a.csv", path)], ReadOptions(model=model), Limits(), folder, lambda *_: None, **stage)
    expected, drawn = inner_of(model, SENTENCES), stored_sample(first)
    assert_allclose(Rows(first).inner[drawn], expected[drawn], atol=1e-3)
    assert_allclose(Rows(whole).inner, expected, atol=1e-3)


@pytest.mark.parametrize("landmarks", [None, 100])
def test_it_outlasts_added_rows_a_restart_and_an_archive(model, tmp_path, landmarks):
    old, new = SENTENCES[:300], [SENTENCES[7], *SENTENCES[300:320]]
    more = {"file": ("new.csv", to_csv({"text": new}).encode())}

    def outputs(session):
        predicted = server.api.post(f"/sessions/{session}/predictions", files=more).raise_for_status()
        return predicted.text, [row["land_confidence"] for row in server.export(session)]

    with Server(tmp_path) as server:
        options = {"model": model, "landmarks": landmarks}
        dataset = server.upload("old.csv", to_csv({"text": old}).encode(), options)
        server.label(session := server.start_session(dataset), [each[:3] == "cat" for each in old], 12)
        server.api.post(f"/datasets/{dataset['id']}/rows", files=more).raise_for_status()
        assert server.settled(dataset)["rows"] == 321
        before = outputs(session)
        server.stop()
        server.start()
        assert outputs(session) == before
        copy = server.upload("copy.land", server.api.get(f"/datasets/{dataset['id']}/archive").content)
    expected = inner_of(model, old + new)
    for each in (dataset, copy):
        folder = tmp_path / "datasets" / each["id"]
        rows = max(map(Rows, folder.glob("rows-*")), key=lambda rows: rows.manifest.rows)
        geometry = max(map(load_geometry, folder.glob("geometry-*")), key=lambda geometry: geometry.rows)
        assert_allclose(rows.inner, expected, atol=1e-3)
        assert_allclose(geometry.inner, expected[geometry.points.first_row], atol=1e-3)
