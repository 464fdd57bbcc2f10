from itertools import permutations
from textwrap import fill
from unicodedata import normalize

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

from app.features.extraction import stored_fit
from app.features.models.defaults import ENGLISH_MODEL, MULTILINGUAL_MODEL
from app.features.texts import choice, tfidf
from app.features.texts.queries import embed_query, texts_of
from app.views.kinds import preview_of, view_of
from tests.models import tiny
from tests.readers.tables import to_csv

REAL_DEFAULT = choice.default_for
NOTICE = " ".join(f"Clause {number} says that this is kept for {number} days." for number in range(200))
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
    embed = choice.load(ENGLISH_MODEL, lambda *_: None).embed
    texts = ["", "word " * 300, *("so " * count + "good" for count in (9, 1, 10, 30, 11))]
    assert_allclose(embed(texts), np.concatenate([embed([text]) for text in texts]), atol=1e-5)


@pytest.mark.parametrize("texts", [SPELT_ALIKE, ["银行关门了", "天气真好啊", "我要去银行", "明日天气差"]])
def test_without_a_model_spelling_is_compared(read, texts):
    rows = read(to_csv({"text": texts}), header=True)
    assert nearest(rows) == [2, 3, 0, 1]
    assert "TF-IDF" in rows.manifest.notes[0]
    assert_allclose(read(to_csv({"text": texts[:1]}), header=True, like=rows).features, rows.features[:1])


def test_without_a_model_accents_count_the_same_in_either_unicode_form(read):
    texts = ["Le café était déjà fermé", "Où est la gare la plus proche", "Il fait très chaud cet été"]
    rows = read("\n".join([*texts, normalize("NFD", texts[0])]), "a.txt", lines=True)
    assert_array_equal(rows.features[0], rows.features[3])
    assert not np.allclose(rows.features[0], rows.features[1])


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


@pytest.mark.parametrize(
    "words",
    [
        ["ข้าวผัด", "ต้มยำกุ้ง", "ห้องครัว", "สนามบิน", "โรงแรม", "ชายหาด"],
        ["បាយឆា", "សម្លកកូរ", "ផ្ទះបាយ", "ព្រលានយន្តហោះ", "សណ្ឋាគារ", "ឆ្នេរខ្សាច់"],
        ["炒饭", "厨房", "面条", "机场", "酒店", "海滩"],
        ["ごはん", "台所", "うどん", "空港", "ホテル", "きっぷ"],
    ],
)
def test_scripts_without_spaces_are_compared_by_their_words(read, words):
    texts = ["".join(order) for topic in (words[:3], words[3:]) for order in permutations(topic)]
    rows = read(to_csv({"said": texts}), header=True)
    assert pdist(rows.features).min() > 0
    assert [row // 6 for row in nearest(rows)] == [0] * 6 + [1] * 6
    assert REAL_DEFAULT(texts) == MULTILINGUAL_MODEL


def test_a_few_texts_that_the_english_model_cannot_read_are_a_warning(read):
    rows = read(to_csv({"text": [*MEANT_ALIKE, "ข้าวผัดอร่อยมาก"]}), model=ENGLISH_MODEL)
    assert "ข้าวผัด" in rows.manifest.warnings[-1] and MULTILINGUAL_MODEL in rows.manifest.warnings[-1]


def test_blank_texts_are_unusable_now_and_later(read):
    rows = read(to_csv({"id": list(range(7)), "text": [*SPELT_ALIKE, " ", "", "\u00a0\u200b"]}))
    assert rows.usable.tolist() == [True] * 4 + [False] * 3
    assert np.isfinite(rows.features).all()
    assert "missing in 3 rows" in rows.manifest.warnings[-1]
    later = to_csv({"id": [8, 9], "text": ["", "a new card"]})
    assert read(later, like=rows).usable.tolist() == [False, True]

    earlier = stored_fit(rows.folder, "text_model")
    del earlier["blanks_left_out"], earlier["boilerplate"]
    np.savez(rows.folder / "fitted_text_model.npz", **earlier)
    assert read(later, like=rows).usable is None


def test_a_row_without_text_is_usable_if_it_has_other_data(read):
    table = {"id": list(range(6)), "text": [*SPELT_ALIKE, "", ""], "price": [1.5, 7, 3, 2, 9, ""]}
    assert read(to_csv(table)).usable.tolist() == [True] * 5 + [False]


@pytest.mark.parametrize(
    "dress",
    [
        lambda row, text: f"{NOTICE} {text}",
        lambda row, text: f"{text}\n\n{NOTICE}",
        lambda row, text: f"{NOTICE[:2000]}\n{text}\n{NOTICE[2000:]}",
        lambda row, text: f"{fill(NOTICE, 60 + row)} {text}",
        lambda row, text: f"{NOTICE} {text}" if row else text,
        lambda row, text: "ข้อความนี้ส่งผ่านแบบฟอร์มติดต่อและเก็บไว้ตามเงื่อนไข" * 200 + text,
    ],
    ids=["opening", "ending", "both", "wrapped", "most", "unspaced"],
)
def test_a_passage_that_most_texts_share_is_left_out(read, dress):
    rows = read(to_csv({"text": [dress(row, text) for row, text in enumerate(SPELT_ALIKE)]}))
    assert nearest(rows) == [2, 3, 0, 1]
    for compared, own in zip(texts_of(rows, np.arange(4)), SPELT_ALIKE, strict=True):
        assert own in compared and len(compared) < len(own) + 40
    assert "share a long passage" in rows.manifest.warnings[-1]
    assert rows.cells(1, 2) == [[dress(1, SPELT_ALIKE[1])]]


def test_later_rows_and_queries_lose_the_shared_passage_too(read, tmp_path):
    texts = [f"{NOTICE} {text}" for text in ("cat cat", "dog", "fish a", "")]
    rows = read(to_csv({"text": texts}), model=tiny.text_model(tmp_path))
    assert_allclose(rows.features[1], tiny.histogram(CLS=1, SEP=1, dog=1), atol=1e-6)
    assert rows.usable is None  # the last text has nothing else, and keeps the passage
    wanted = tiny.histogram(CLS=1, SEP=1, tell=1)
    later = read(to_csv({"text": [f"{NOTICE} tell"]}), header=True, like=rows)
    assert_allclose(later.features[0], wanted, atol=1e-6)
    assert_allclose(embed_query(rows, f"{NOTICE} tell"), wanted, atol=1e-6)


@pytest.mark.parametrize(
    ("texts", "options"),
    [
        ([f"{NOTICE[:300]} {text}" for text in SPELT_ALIKE], {"boilerplate": True}),
        ([f"Thank you for getting in touch with our help desk. {text}" for text in SPELT_ALIKE], {}),
        ([f"{NOTICE[:300]} {text}" for text in SPELT_ALIKE] + MEANT_ALIKE, {}),
        ([NOTICE[:300]] * 20 + MEANT_ALIKE, {}),
    ],
    ids=["asked for", "short", "half", "copies"],
)
def test_other_shared_words_stay(read, texts, options):
    rows = read(to_csv({"text": texts}), **options)
    assert texts_of(rows, np.arange(len(texts))) == [text.strip() for text in texts]
