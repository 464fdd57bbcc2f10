import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from app.features.texts import choice
from app.features.texts.queries import embed_query, texts_of
from app.store.rows import CELL_STARTS_FILE
from tests.models.tiny import PICTURES, TEXTS, text_model
from tests.readers.tables import to_csv

SAID = ["a cat and a fish", "a dog and a dog", "ask a fish to tell", "tell a cat to ask"] * 3


@pytest.mark.parametrize("named", [True, False])
def test_a_query_gets_the_features_of_a_row_with_that_text(read, tmp_path, named):
    rows = read(TEXTS, model=text_model(tmp_path) if named else "none")
    with ThreadPoolExecutor(4) as threads:
        vectors = list(threads.map(lambda text: embed_query(rows, text), texts_of(rows, np.arange(3)) * 4))
    assert_allclose(vectors, np.tile(rows.features, (4, 1)), atol=1e-6)
    assert np.isfinite([embed_query(rows, ""), embed_query(rows, "\ud800")]).all()


@pytest.mark.parametrize(("widest", "metric"), [(1024, "euclidean"), (5, "euclidean"), (5, "cosine")])
def test_other_columns_are_at_their_centre(read, tmp_path, monkeypatch, widest, metric):
    monkeypatch.setattr("app.features.numeric.reduction.WIDEST", widest)
    columns = {"size": [1.5] * 4 + [2.5] * 4 + [3.5] * 4, "text": SAID}
    columns["day"] = [f"2024-01-0{1 + row // 4}" for row in range(12)]
    rows = read(to_csv(columns), model=text_model(tmp_path), metric=metric, roles={"text": "text"})
    assert (rows.folder / "fitted_projection.npz").exists() == (widest == 5)
    assert_allclose([embed_query(rows, text) for text in SAID[:4]], rows.features[4:8], atol=1e-5)


def test_data_that_compares_no_texts_has_no_queries(read):
    own = read(
        to_csv({"text": SAID, "vector": [f"[{n}.5, 1.5, {n * n}]" for n in range(12)]}),
        roles={"text": "text"},
    )
    for rows in (own, read(np.eye(3)), read(PICTURES, model="none")):
        assert embed_query(rows, "cat") is None
        assert texts_of(rows, np.array([1])) == (SAID[1:2] if rows is own else None)


def test_a_model_that_is_gone_is_neither_downloaded_nor_sought_again_at_once(
    read, hub, tmp_path, monkeypatch
):
    text_model(hub.folder("hub/english"))
    rows, tries, restore = read(TEXTS), [], choice.restore
    shutil.rmtree(tmp_path / "cache")
    hub.requests.clear()
    monkeypatch.setattr(choice, "restore", lambda *given: (tries.append(1), restore(*given))[1])
    assert [embed_query(rows, "cat"), embed_query(rows, "dog")] == [None, None]
    assert (len(tries), hub.requests) == (1, [])


def test_a_changed_model_or_a_damaged_fit_gives_no_query(read, tmp_path):
    changed, damaged = read(TEXTS, model=text_model(tmp_path)), read(TEXTS, model="none")
    text_model(tmp_path, shift=1)
    np.savez(damaged.folder / "fitted_balance.npz", centre=np.zeros(99), factor=np.ones(99))
    assert embed_query(changed, "cat") is None and embed_query(damaged, "cat") is None


def test_texts_come_in_the_order_asked_for(read, monkeypatch):
    monkeypatch.setattr("app.readers.cells.BATCH_CELLS", 40)
    count = 70
    lines = "".join(
        json.dumps({"title": f"t{row % 7}", "body": f"b{row % 11}"}) + "\n" for row in range(count)
    )
    rows = read(lines, "t.jsonl", model="none", roles={"title": "text", "body": "text"})
    border = np.load(rows.folder / CELL_STARTS_FILE)[1]
    wanted = np.array([count - 1, border, 3, border - 1, 3, 0])
    assert_array_equal(texts_of(rows, wanted), [f"t{row % 7}\nb{row % 11}" for row in wanted])
    assert texts_of(rows, wanted[:0]) == []
    with pytest.raises(IndexError):
        texts_of(rows, np.array([count]))
