import numpy as np
import pytest
from numpy.testing import assert_allclose

from app.errors import Invalid
from app.features.texts import choice
from tests.models.tiny import TEXTS, histogram, text_model, write_json
from tests.readers.tables import to_csv

POOLING, LENGTH, PROMPTS = (
    "1_Pooling/config.json",
    "sentence_bert_config.json",
    "config_sentence_transformers.json",
)
ASK = {PROMPTS: {"prompts": {"query": "ask ", "document": "tell "}, "default_prompt_name": "query"}}
MODULES = {"modules.json": [{"path": "2_Pooling", "type": "sentence_transformers.models.Pooling"}]}


def embed(folder, files, text, **kind):
    """Beside a longer text, so that padding is in play."""
    model = choice.load(text_model(folder, files, **kind), lambda *_: None)
    return model.embed([text, f"{text} fish"])[0]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, histogram(CLS=1, cat=4, dog=1, UNK=1, SEP=1)),
        ({POOLING: {"pooling_mode_cls_token": True, "pooling_mode_mean_tokens": False}}, histogram(CLS=1)),
        ({POOLING: {"pooling_mode": "max"}}, histogram(CLS=1, cat=1, dog=1, UNK=1, SEP=1)),
        ({POOLING: {"pooling_mode": "weightedmean"}}, histogram(CLS=1, cat=14, dog=6, UNK=7, SEP=8)),
        (MODULES | {"2_Pooling/config.json": {"pooling_mode": "lasttoken"}}, histogram(SEP=1)),
        (
            {POOLING: {"pooling_mode": ["cls", "lasttoken"]}},
            np.r_[histogram(CLS=1), histogram(SEP=1)] / 2**0.5,
        ),
        ({LENGTH: {"do_lower_case": True}}, histogram(CLS=1, cat=4, dog=2, SEP=1)),
        (ASK, histogram(CLS=1, ask=1, cat=4, dog=1, UNK=1, SEP=1)),
        (ASK | {POOLING: {"include_prompt": False}}, histogram(cat=4, dog=1, UNK=1, SEP=1)),
        (
            {PROMPTS: {"prompts": ASK[PROMPTS]["prompts"]}},
            histogram(CLS=1, tell=1, cat=4, dog=1, UNK=1, SEP=1),
        ),
        (ASK | {LENGTH: {"max_seq_length": 5}}, histogram(CLS=3, ask=3, cat=4, dog=1, UNK=1, SEP=3)),
        ({"tokenizer_config.json": {"model_max_length": 5}}, histogram(CLS=2, cat=4, dog=1, UNK=1, SEP=2)),
        ({"config.json": {"max_position_embeddings": 7}}, histogram(CLS=2, cat=4, dog=1, UNK=1, SEP=2)),
    ],
)
def test_a_model_is_used_as_its_files_say(tmp_path, files, expected):
    assert_allclose(embed(tmp_path, files, "cat cat cat cat dog DOG"), expected, atol=1e-6)


def test_a_graph_that_pools_is_followed(tmp_path):
    assert_allclose(embed(tmp_path, {}, "cat cat", pooled=True), histogram(CLS=1, cat=1, SEP=1), atol=1e-6)


def test_an_unknown_pooling_is_refused(read, tmp_path):
    model = text_model(tmp_path, {POOLING: {"pooling_mode": "median"}})
    assert "not those of a sentence model" in read(TEXTS, model=model).manifest.warnings[0]


LONG = to_csv({"text": ["cat " * 300 + "dog " * 724 + "fish " * 50, "a" + " " * 4000 + "dog"]})


def test_a_long_text_counts_up_to_the_cap(read, tmp_path):
    rows = read(LONG, model=text_model(tmp_path), header=True)
    expected = [histogram(CLS=5, cat=300, dog=724, SEP=5), histogram(CLS=1, a=1, dog=1, SEP=1)]
    assert_allclose(rows.features, expected, atol=1e-6)
    assert "1,024 tokens" in rows.manifest.notes[0]


def test_later_rows_of_a_dataset_of_the_first_release_are_cut_and_pooled_as_its_own(read, tmp_path):
    model = text_model(tmp_path, ASK | {POOLING: {"pooling_mode": "cls"}}, pooled=True)
    old = read(TEXTS, model=model)
    np.savez(old.folder / "fitted_text_model.npz", model=model, probe=[histogram(CLS=1, UNK=10, SEP=1)])
    expected = [histogram(CLS=1, cat=254, SEP=1), histogram(CLS=1, a=1, SEP=1)]
    assert_allclose(read(LONG, like=old, header=True).features, expected, atol=1e-6)


def test_later_rows_get_the_stored_settings_and_the_same_weights_or_a_refusal(read, tmp_path):
    rows = read(TEXTS, model=text_model(tmp_path))
    write_json(tmp_path, ASK)
    assert_allclose(read(TEXTS, like=rows).features, rows.features)
    text_model(tmp_path, shift=1)
    with pytest.raises(Invalid, match="has changed"):
        read(TEXTS, like=rows)
    (tmp_path / "onnx" / "model.onnx").write_bytes(b"broken")
    with pytest.raises(Invalid, match=r"need the dataset's model.*damaged"):
        read(TEXTS, like=rows)
