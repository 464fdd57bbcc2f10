import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

from app.features import text_choice, tfidf
from app.features.models.defaults import ENGLISH_MODEL
from app.views import preview_of, view_of
from tests.readers.tables import to_csv

SPELT_ALIKE = [
    "my card was stolen today",
    "the transfer has failed again",
    "my cards were stolen",
    "transfers failing",
]
MEANT_ALIKE = [
    "The puppy is barking",
    "Shares fell sharply on Monday",
    "A dog makes noise",
    "Stock markets dropped",
]


def nearest(rows):
    return np.argsort(squareform(pdist(rows.features)), axis=1)[:, 1].tolist()


def test_the_model_compares_meanings(read):
    rows = read(to_csv({"text": MEANT_ALIKE}), model=ENGLISH_MODEL)
    assert rows.manifest.kind == "texts"
    assert nearest(rows) == [2, 3, 0, 1]
    assert ENGLISH_MODEL in rows.manifest.notes[0]
    assert_allclose(
        read(to_csv({"text": MEANT_ALIKE[2:3]}), like=rows).features, rows.features[2:3], atol=1e-5
    )


def test_batching_changes_no_embedding():
    embed = text_choice.load(ENGLISH_MODEL, lambda *_: None).embed
    texts = ["", "word " * 300, *("so " * count + "good" for count in (9, 1, 10, 30, 11))]
    assert_allclose(embed(texts), np.concatenate([embed([text]) for text in texts]), atol=1e-5)


@pytest.mark.parametrize("texts", [SPELT_ALIKE, ["银行关门了", "天气真好啊", "我要去银行", "明日天气差"]])
def test_without_a_model_spelling_is_compared(read, texts):
    rows = read(to_csv({"text": texts}), header=True)
    assert nearest(rows) == [2, 3, 0, 1]
    assert "TF-IDF" in rows.manifest.notes[0]
    assert_allclose(read(to_csv({"text": texts[:1]}), header=True, like=rows).features, rows.features[:1])


def test_identical_texts_are_embedded_once(read, monkeypatch):
    seen, embed, stages = [], tfidf.embed, []
    monkeypatch.setattr(tfidf, "embed", lambda path, texts: (seen.extend(texts), embed(path, texts))[1])
    rows = read(to_csv({"text": SPELT_ALIKE * 300}), report=lambda *step: stages.append(step))
    assert [seen.count(text) for text in SPELT_ALIKE] == [1] * 4
    assert_array_equal(
        rows.features, np.tile(read(to_csv({"text": SPELT_ALIKE * 300})).features[:4], (300, 1))
    )
    assert "Reading the texts" in dict(stages)
    assert [done for _, done in stages] == sorted(done for _, done in stages)


@pytest.mark.parametrize(
    "texts",
    [
        ["我的银行卡丢了怎么办", "转账为什么失败了呢"],
        ["أين بطاقتي الجديدة الآن", "لماذا فشل التحويل أمس"],
        ["cat", "dog"],
    ],
)
def test_texts_in_any_script_or_of_one_word(read, texts):
    rows = read(to_csv({"id": ["a1", "a2"], "said": texts}), header=True)
    assert rows.manifest.roles == ["id", "text"]
    assert pdist(rows.features)[0] > 1
    assert (view_of(rows, 1).texts, view_of(rows, 1).others) == ([("said", texts[1])], [("id", "a2")])
    assert preview_of(rows, 0).text == texts[0]


def test_a_missing_text_is_a_warning(read):
    rows = read(to_csv({"id": list(range(5)), "text": [*SPELT_ALIKE, " "]}))
    assert np.isfinite(rows.features).all()
    assert "missing in 1 row" in rows.manifest.warnings[-1]
