"""Models of the BERT family are run in integers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from app.features.models import text
from app.features.models.builtin.bert import quantise_weights
from app.features.models.files import extra_installed
from app.features.renewal import has_newer_model
from app.features.texts import choice
from app.features.texts.queries import embed_query
from tests.models.bert import bert_model
from tests.models.tiny import TEXTS, WORDS

needs_torch = pytest.mark.skipif(not extra_installed(), reason="needs the extra “images”")
_random = np.random.default_rng(0)
SENTENCES = ["", *(" ".join(_random.choice(WORDS[3:], length)) for length in [3, 3, 4, 9, 30, 150] * 20)]


@pytest.fixture(autouse=True)
def trial_in_known_words(monkeypatch):
    monkeypatch.setattr(text, "TRIAL", SENTENCES[:6])


def in_floats(found, texts):
    return text.embed(found.model, found.settings.model_copy(update={"quantised": False, "inner": 0}), texts)


@needs_torch
@pytest.mark.parametrize(
    ("kind", "graph"),
    [("bert", True), ("bert", False), ("xlm-roberta", False), ("mpnet", False)],
)
def test_a_vector_is_near_that_of_floats_and_the_same_in_any_company(tmp_path, kind, graph):
    found = choice.load(bert_model(tmp_path, kind, graph, pad_token_id=0), print)
    assert found.settings.quantised
    texts = [*SENTENCES, " a  cat", "a cat"]
    vectors, exact = found.embed(texts), in_floats(found, texts)
    assert 0 < np.linalg.norm(vectors - exact) < 0.05 * np.linalg.norm(exact - exact.mean(axis=0))
    assert_array_equal(vectors, [found.embed([each])[0] for each in texts])
    assert_array_equal(vectors[-1], vectors[-2])


def test_no_pair_of_products_overflows_16_bits():
    weight = _random.standard_normal((64, 500), np.float32)
    weight[:, 0], weight[:, 1] = 0, -3
    rounded, steps = quantise_weights(weight)
    assert (np.abs(rounded * steps - weight) <= 0.501 * steps).all()
    assert 255 * np.abs(rounded.astype(int).reshape(32, 2, -1).sum(axis=1)).max() < 2**15
    assert np.abs(rounded).max() > 120


def drown_the_other_weights(network):
    """One channel is always 0 and has huge weights, which leave no steps for the rest."""
    layer = network.encoder.layer[0]
    layer.intermediate.dense.bias[0] = -100
    layer.output.dense.weight[:, 0] = 1000


@needs_torch
@pytest.mark.parametrize("odd", [{"hidden_act": "relu"}, {"change": drown_the_other_weights}])
def test_a_model_that_integers_would_spoil_stays_in_floats(tmp_path, odd):
    assert not choice.load(bert_model(tmp_path, **odd), print).settings.quantised


@needs_torch
@pytest.mark.parametrize("quantised", [False, True])
def test_a_dataset_keeps_its_precision(read, tmp_path, monkeypatch, quantised):
    model = bert_model(tmp_path / "model")
    with monkeypatch.context() as earlier_release:
        if not quantised:
            earlier_release.setattr(text, "quantised_if_accurate", lambda model, settings: settings)
        rows = read(TEXTS, model=model)
    assert np.allclose(read(TEXTS, model=model).features, rows.features, atol=1e-5) == quantised
    assert_allclose(embed_query(rows, "the cat is on the table"), rows.features[0], atol=1e-5)
    later = read(TEXTS.replace("table", "shelf"), like=rows)  # Both words are unknown.
    assert_allclose(later.features, rows.features, atol=1e-5)
    assert not has_newer_model(rows, model, print)
    bert_model(tmp_path / "model", seed=1)
    assert has_newer_model(rows, model, print)


@needs_torch
def test_a_graph_without_its_config_serves_in_floats(tmp_path):
    found = choice.load(bert_model(tmp_path / "first", graph=True), print)
    (tmp_path / "first").rename(other := tmp_path / "other")
    (other / "config.json").unlink()
    restored = choice.restore(found.record() | {"model": str(other)})
    assert_allclose(restored.embed(SENTENCES), in_floats(found, SENTENCES), atol=1e-5)
