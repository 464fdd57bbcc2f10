import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

from app.errors import Invalid
from app.features.columns.dates import parse_dates
from app.views.kinds import preview_of, view_of
from tests.readers.tables import mixed_columns, to_csv

ROWS = range(60)


def test_each_column_gets_its_role(read):
    rows = read(to_csv(mixed_columns()))
    assert rows.manifest.roles == ["id", "number", "number", "category", "date", "text", "label"]
    assert rows.manifest.label_columns == [6]
    assert rows.feature_names == ["age", "income"]
    assert np.isfinite(rows.features).all()


@pytest.mark.parametrize(
    ("name", "cells", "role"),
    [
        ("label", [["cat", "dog"][i % 2] for i in ROWS], "label"),
        ("suggested", [f"lost or stolen card {i % 20}" for i in ROWS], "label"),
        ("GPT-4o", [["cat", "dog"][i % 2] for i in ROWS], "label"),
        ("model_prediction", [i % 3 for i in ROWS], "label"),
        ("Class", [i if i < 3 else "" for i in ROWS], "label"),
        ("checked", [["ok", "bad"][i % 2] if i < 9 else "" for i in ROWS], "label"),
        ("mine", [i % 3 if i < 9 else "" for i in ROWS], "label"),
        ("remark", ["this one was measured twice" if i < 3 else "" for i in ROWS], "ignored"),
        ("land_label", [i % 3 for i in ROWS], "label"),
        ("land_confidence", [i / 61 for i in ROWS], "ignored"),
        ("land_source", [["answer", "inferred"][i % 2] for i in ROWS], "ignored"),
        ("land_row", list(ROWS), "id"),
        ("sample", [f"S-{i}" for i in ROWS], "id"),
        ("who", [f"Ann Lee{i}" for i in ROWS], "id"),
        ("tokens", [json.dumps([1] * (1 + i % 9)) for i in ROWS], "ignored"),
    ],
)
def test_columns_that_never_shape_the_geometry(read, name, cells, role):
    numbers = {key: mixed_columns()[key] for key in ("age", "income")}
    rows = read(to_csv(numbers | {name: cells}))
    assert rows.manifest.roles[2] == role
    assert_array_equal(rows.features, read(to_csv(numbers)).features)


def test_sparse_data_is_not_taken_for_labels(read):
    ticks = {name: [1 if i % 5 == at else "" for i in ROWS] for at, name in enumerate("ab")}
    pain = ["none", "none", "mild"] * 20
    rows = read(to_csv({"income": mixed_columns()["income"], "pain": pain} | ticks))
    assert rows.manifest.roles == ["number", "category", "number", "number"]


def test_land_use_is_not_an_exported_column(read):
    table = {"land_area": mixed_columns()["income"], "land_use": mixed_columns()["town"]}
    assert read(to_csv(table)).manifest.roles == ["number", "category"]


def test_the_users_roles_win(read):
    table = to_csv(mixed_columns())
    roles = {"age": "ignored", "id": "number", "town": "label", "joined": "id", "note": "ignored"}
    rows = read(table, roles=roles)
    assert (rows.feature_names, rows.features.shape) == (["id", "income"], (60, 2))
    assert rows.manifest.label_columns == [3, 6]
    with pytest.raises(Invalid, match="names “agee”"):
        read(table, roles={"agee": "id"})
    for role in ("number", "date", "embedding"):
        with pytest.raises(Invalid, match="“town” has no"):
            read(table, roles={"town": role})


def test_blocks_are_balanced(read):
    variances = read(to_csv(mixed_columns()), side_columns=True).features.var(axis=0)
    town, date, text, numbers = (part.sum() for part in np.split(variances, [3, 4, -2]))
    assert_allclose([town, date, text, numbers], [2 / 3, 1, 12, 2], rtol=0.05)


def test_categories_alone_are_compared_and_shown(read):
    rows = read(to_csv({"a": ["x", " X", "y", ""] * 15, "b": ["p", "p", "q", "q"] * 15}))
    assert_allclose(pdist(rows.features[:4], "sqeuclidean"), [0, 4, 3, 4, 3, 1])
    assert "15 missing or unreadable cells, in “a”" in rows.manifest.warnings[0]
    assert [(cell.text, cell.is_compared) for cell in view_of(rows, 0).texts] == [("x", True), ("p", True)]
    assert preview_of(rows, 0).cells == (("a", "x"), ("b", "p"))


def test_many_categories_take_bounded_room(read):
    assert (
        read(to_csv({"a": [f"k{i % 100}" for i in range(400)], "b": ["p", "q"] * 200})).features.shape[1]
        == 34
    )


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d", "%Y/%m/%d %H:%M", "%Y-%m-%dT%H:%M:%S.%f%z", "%d.%m.%Y", "%m/%d/%y %I:%M %p", "%d-%b-%y",
     "%B %d, %Y", "%a, %d %b %Y %H:%M:%S GMT", "%Y-%m"],
)  # fmt: skip
def test_spellings_of_dates(spelling):
    start = datetime(1996, 2, 29, tzinfo=UTC)
    cells = [(start + timedelta(days=97 * i, minutes=181 * i)).strftime(spelling) for i in ROWS]
    expected = [datetime.strptime(cell, spelling).replace(tzinfo=UTC).timestamp() for cell in cells]
    assert_array_equal(parse_dates(pa.array(cells), not spelling.startswith("%m")), expected)


def test_zones_count_and_impossible_dates_do_not():
    seconds = parse_dates(pa.array(["1970-01-01T02:30+02:30", "2023-02-29", "1 Foo 2020", "NA"]), True)
    assert_array_equal(seconds, [0, np.nan, np.nan, np.nan])


def test_day_or_month_first(read):
    def order(cells, **options):
        rows = read(to_csv({"when": cells}), **options)
        return np.argsort(rows.features[:, 0]).tolist(), rows.manifest.warnings

    guessed, (warning,) = order(["01/02/2020", "02/01/2020"])
    assert guessed == [1, 0]
    assert "“01/02/2020”" in warning
    assert "“day_first”" in warning
    assert order(["01/02/2020", "02/01/2020"], day_first=False) == ([0, 1], [])
    assert order(["01/02/2020", "02/01/2020", "02/13/2020"]) == ([0, 1, 2], [])


def test_a_list_column_is_an_unscaled_embedding(read):
    matrix = np.random.default_rng(0).normal(size=(60, 5)) * [1, 100, 1, 0.01, 1]
    cells = [json.dumps(row) for row in matrix.tolist()]
    rows = read(to_csv({"note": mixed_columns()["note"], "vector": cells}))
    assert (rows.manifest.kind, rows.manifest.roles) == ("texts", ["text", "embedding"])
    assert_allclose(rows.features, matrix, rtol=1e-6)
    with pytest.raises(Invalid, match="Row 60 of “vector” is a list of 2"):
        read(to_csv({"id": list(range(61)), "vector": [*cells, "[1, 2]"]}))


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_wide_data_is_reduced_and_keeps_its_distances(read, metric):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(300, 20)) @ rng.normal(size=(20, 1500)) + 3
    rows = read(matrix, metric=metric)
    assert (rows.features.shape, rows.manifest.features) == ((300, 256), 1500)
    assert_allclose(np.corrcoef(pdist(rows.features, metric), pdist(matrix, metric))[0, 1], 1, atol=1e-6)
    assert_array_equal(rows.values, matrix)


@pytest.mark.parametrize(("labels", "role"), [("gpt_label", "ignored"), ("species", "number")])
def test_the_certainty_of_suggestions_is_not_compared(read, labels, role):
    lines = [f"x,{labels},confidence", *(f"{i * i % 17}.5,{'ab'[i % 2]},0.{i % 9 + 1}" for i in ROWS)]
    manifest = read("\n".join(lines).encode()).manifest
    assert manifest.roles == ["number", "label", role]
    assert any("certainty of existing labels" in warning for warning in manifest.warnings) == (
        role == "ignored"
    )


def test_amounts_are_no_suggestions_whatever_their_name(read):
    rows = read(to_csv({"prediction": [i % 7 + 0.5 for i in ROWS], "crowd": [1000 * (i % 9) for i in ROWS]}))
    assert rows.manifest.roles == ["number", "number"]
