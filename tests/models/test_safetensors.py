"""The only tests that import torch, which takes seconds."""

import json
import os

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from app.features.images import choice as images_choice
from app.features.models import defaults, locate, picture, text
from app.features.models.files import extra_installed
from app.features.texts import choice
from app.features.texts.queries import embed_query
from tests.models.bert import bert_model
from tests.models.tiny import PICTURES, TEXTS, WORDS, text_model, tokenizer, write_json
from tests.pictures import encoded, zipped

pytestmark = pytest.mark.skipif(
    not extra_installed() and "images" not in os.environ.get("EXTRAS", ""),
    reason="needs the extra `images`: make test EXTRAS=images",
)
SMALL = {"hidden_size": 8, "num_hidden_layers": 1, "num_attention_heads": 2, "intermediate_size": 8}


def bert(folder):
    from transformers import BertConfig, BertModel

    network = BertModel(BertConfig(vocab_size=len(WORDS), max_position_embeddings=32, **SMALL)).eval()
    network.save_pretrained(folder)
    write_json(folder, {"tokenizer.json": tokenizer()})
    return network


def test_safetensors_serve_when_the_graph_cannot_be_had(read, hub):
    import torch

    text_model(hub.folder("hub/english"))
    network = bert(hub.folder("hub/english"))
    hub.refusals["model.onnx"] = (403, "")
    rows = read(TEXTS)
    expected = network(torch.tensor([[1, 0, 4, 0, 0, 0, 0, 2]])).last_hidden_state[0].mean(0).detach().numpy()
    assert_allclose(rows.features[0], expected / np.linalg.norm(expected), atol=1e-3)
    assert_allclose(embed_query(rows, "the cat is on the table"), rows.features[0], atol=1e-5)


def test_the_tested_weights_are_downloaded_and_need_no_extra(read, hub, no_extra, monkeypatch):
    text_model(hub.folder("hub/multilingual"))
    bert(hub.folder("hub/multilingual"))
    monkeypatch.setitem(defaults.TESTED_WEIGHTS, "hub/multilingual", "model.safetensors")
    rows = read(
        "text\nDie Katze liegt auf dem Tisch\nDer Hund spielt nicht im Garten\nDer Fisch ist im Wasser\n"
    )
    assert "hub/multilingual" in rows.manifest.notes[0] and rows.manifest.warnings == []
    assert hub.fetched() == ["config.json", "tokenizer.json", "model.safetensors"]


@pytest.mark.parametrize("kind", ["bert", "xlm-roberta", "mpnet"])
def test_a_bert_in_floats_gives_the_vectors_of_torch_without_it(tmp_path, no_extra, kind):
    import torch
    from transformers import AutoModel

    found = choice.load(bert_model(tmp_path, kind, pad_token_id=0, max_position_embeddings=200), print)
    # A network with a mask would pad the first. The last reaches MPNet's farthest bucket of distances.
    texts = ["cat " * 9, "a dog " * 5, "fish", "a dog ask cat fish " * 30]
    vectors = text.embed(
        found.model, found.settings.model_copy(update={"quantised": False, "inner": 0}), texts
    )
    for words, vector in zip(texts, vectors, strict=True):
        ids = torch.tensor([[1, *map(WORDS.index, words.split()), 2]])
        # MPNet takes token 1 for padding, and here that opens a text.
        places = {"position_ids": 2 + torch.arange(ids.shape[1])[None]} if kind == "mpnet" else {}
        expected = (
            AutoModel.from_pretrained(tmp_path)(ids, **places).last_hidden_state[0].mean(0).detach().numpy()
        )
        assert_allclose(vector, expected / np.linalg.norm(expected), atol=1e-5)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"model_type": "mine"}, "LAND never runs"),
        ({"num_hidden_layers": 2}, "damaged"),
        ({"transformers_weights": "adapter_model.bin", "_attn_implementation": "some/kernel"}, "by meaning"),
    ],
)
def test_a_config_brings_no_code_no_pickle_and_no_random_weights(read, hub, tmp_path, settings, words):
    bert(folder := tmp_path / "model")
    left_to_transformers = {"hidden_act": "relu"}
    config = json.loads((folder / "config.json").read_bytes()) | left_to_transformers | settings
    write_json(
        folder, {"config.json": config | {"auto_map": {"AutoModel": "own.Model"}}, "adapter_model.bin": 0}
    )
    (folder / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    assert words in read(TEXTS, model=str(folder)).manifest.notes[0]
    assert not (tmp_path / "ran").exists() and hub.requests == []


def test_pickled_weights_are_no_model(read, tmp_path):
    import torch

    torch.save(bert(tmp_path).state_dict(), tmp_path / "pytorch_model.bin")
    (tmp_path / "model.safetensors").unlink()
    assert "it has no onnx/model.onnx" in read(TEXTS, model=str(tmp_path)).manifest.warnings[0]


def test_transformers_runs_a_picture_model_of_another_kind(read, hub):
    import torch
    from transformers import ViTConfig, ViTForImageClassification

    network = ViTForImageClassification(ViTConfig(image_size=32, **SMALL)).eval()
    network.save_pretrained(folder := hub.folder("hub/pictures"))
    write_json(folder, {"preprocessor_config.json": {"size": 32, "do_normalize": False}})
    rows = read(PICTURES)
    red = torch.tensor([1.0, 0, 0])[None, :, None, None].expand(1, 3, 32, 32)
    expected = network.vit(red).last_hidden_state[0, 0].detach().numpy()
    assert_allclose(rows.features[0], expected / np.linalg.norm(expected), atol=0.01)
    hub.requests.clear()
    assert "hub/pictures" in read(PICTURES).manifest.notes[0] and hub.requests == []


def test_later_pictures_of_a_dataset_of_the_first_release_get_its_numbers(read, no_extra):
    """The expected values are what that release gave for scikit-learn's china.jpg."""
    from sklearn.datasets import load_sample_image

    photo = Image.fromarray(load_sample_image("china.jpg")).resize((224, 224), Image.Resampling.BICUBIC)
    old = read(PICTURES, model="facebook/dinov2-small")
    weights = "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1"
    write_json(old.folder, {"picture_model.json": {"name": "facebook/dinov2-small", "sha256": weights}})
    later = read(zipped([("a.png", encoded(photo)), ("b.png", encoded(photo))]), like=old)
    assert_allclose(later.features[0, :4], [-0.06046, -0.02713, -0.02224, -0.09127], atol=2e-4)


def test_the_default_for_pictures_gives_the_vectors_of_torch_without_it(no_extra):
    import torch
    from sklearn.datasets import load_sample_images
    from transformers import AutoModel

    found = images_choice.load("facebook/dinov2-small", lambda stage, done: None)
    assert (found.model.name, found.model.weights) == ("facebook/dinov2-small", "model.safetensors")
    photos = [Image.fromarray(each).resize((224, 224)) for each in load_sample_images().images]
    pixels = (np.array(photos) / 255 - found.settings.mean) / found.settings.deviation
    network = AutoModel.from_pretrained(found.model.folder).requires_grad_(False)
    expected = network(torch.tensor(pixels).float().permute(0, 3, 1, 2)).pooler_output.numpy()
    vectors = picture.embed(found.model, found.settings, photos)
    assert_allclose(vectors, expected / np.linalg.norm(expected, axis=1, keepdims=True), atol=1e-5)


@pytest.mark.parametrize("side", [16, 28, 30, 44])
def test_dinov2_gives_the_vectors_of_torch_without_it(tmp_path, no_extra, side):
    import torch
    from transformers import Dinov2Config, Dinov2ForImageClassification

    torch.manual_seed(0)
    config = Dinov2Config(
        image_size=28, patch_size=4, hidden_size=16, num_hidden_layers=2, num_attention_heads=2
    )
    network = Dinov2ForImageClassification(config).eval().requires_grad_(False)
    for values in network.parameters():
        values.normal_(0, 0.3)
    network.save_pretrained(tmp_path)
    pixels = np.random.default_rng(0).integers(0, 256, (2, side, side, 3), np.uint8)
    settings = picture.PictureSettings(side=side, mean=(0, 0, 0), deviation=(1, 1, 1))
    vectors = picture.embed(
        locate.find(str(tmp_path), picture.NEEDS), settings, [*map(Image.fromarray, pixels)]
    )
    expected = network.dinov2(torch.tensor(pixels).permute(0, 3, 1, 2) / 255).pooler_output.numpy()
    assert_allclose(vectors, expected / np.linalg.norm(expected, axis=1, keepdims=True), atol=1e-5)
