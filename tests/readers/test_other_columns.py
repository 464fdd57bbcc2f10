"""Columns that would mislead the geometry, and labels as other tools write them."""

import json
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from app.errors import Invalid
from app.features.columns.dates import parse_dates
from tests.readers.tables import column, labels, role, warned, written

RANDOM = np.random.default_rng(0)
BASE = pd.DataFrame({"x": RANDOM.normal(size=60).round(3), "y": RANDOM.normal(size=60).round(3)})
SENTENCES = [f"the parcel number {row} came late again" for row in range(60)]


def beside(read, name, values, **options):
    return read(BASE.assign(**{name: values}).to_csv(index=False), "t.csv", **options)


@pytest.mark.parametrize(
    ("name", "values", "wanted"),
    [
        ("Mobile phone", RANDOM.integers(2 * 10**9, 10**10, 60), "id"),
        ("other", RANDOM.integers(10**11, 5 * 10**11, 60), "id"),
        ("ZIP", RANDOM.choice([10115, 80331, 20095], 60), "category"),
        ("invoiceNo", RANDOM.integers(10**5, 10**6, 60), "id"),
        ("revenue", RANDOM.integers(10**9, 10**10, 60), "number"),
        ("seen", RANDOM.integers(16 * 10**8, 17 * 10**8, 60), "number"),
        ("age", RANDOM.integers(18, 90, 60), "number"),
        ("Unnamed: 0", RANDOM.permutation(999)[:60], "id"),
        ("q4", RANDOM.choice(["I would come back soon", "I would not come back"], 60), "category"),
        ("Anything else?", [text if row % 4 == 0 else "" for row, text in enumerate(SENTENCES)], "text"),
        ("votes", [f"[{row % 2}, {row % 3}]" for row in range(60)], "list"),
        ("mail", [f"person{row}@example.org" for row in range(60)], "id"),
        ("where", [f"C:\\My pictures\\front view {row}.jpg" for row in range(60)], "id"),
    ],
)
def test_roles(read, name, values, wanted):
    assert role(beside(read, name, values), name) == wanted


def test_the_index_of_pandas_is_no_measurement(read):
    rows = read(written(BASE.sample(30, random_state=0).to_parquet))
    assert rows.manifest.roles == ["number", "number", "id"]


def test_addresses_alone_are_refused(read):
    with pytest.raises(Invalid, match="addresses"):
        read("\n".join(["src", *(f"https://example.org/{row}.jpg" for row in range(9))]), "t.csv")


@pytest.mark.parametrize("marker", [-9999, -999, 99999, -32768, 9.96921e36])
def test_a_marker_counts_as_a_blank_unless_overruled(read, marker):
    gaps = np.where(np.arange(60) % 20 == 0, np.nan, BASE.x * 3 + 40)
    marked = np.nan_to_num(gaps, nan=marker)
    rows = beside(read, "depth", marked)
    assert_array_equal(rows.features, beside(read, "depth", gaps).features)
    assert warned(rows, "no_data") and float(column(rows, "depth")[0]) == marker
    assert beside(read, "depth", marked, no_data="none").values[0, 2] == marker


def test_a_few_huge_amounts_leave_the_rest_apart_and_later_rows_alike(read):
    amounts = np.where(np.arange(60) % 2, 20, 160) + BASE.x
    amounts[:2] = 90_000, 70_000
    rows = beside(read, "paid", amounts)
    assert rows.features[2, 2] - rows.features[3, 2] > 1
    assert_allclose(beside(read, "paid", amounts, like=rows).features, rows.features)
    plain = beside(read, "paid", amounts, compress_tails=False)
    assert plain.features[2, 2] - plain.features[3, 2] < 0.02


def test_every_category_is_its_own_whatever_its_unicode_form(read):
    names = [f"é{a}{b}" for a in "abcdefghij" for b in "pqrst"]
    spelt = names + [unicodedata.normalize("NFD", name) for name in names] + names
    features = read(
        "id,depot\n" + "".join(f"k{at},{name}\n" for at, name in enumerate(spelt)),
        roles={"depot": "category"},
    ).features
    assert len(np.unique(features, axis=0)) == 50
    assert_array_equal(features[:50], features[50:100])


@pytest.mark.parametrize(
    "spelling",
    [
        "31/Dec/24 9:05 PM",
        "2024/12/31 10:05:00 PM GMT+1",
        "Tue Dec 31 21:05:00 +0000 2024",
        "31/Dec/2024:16:05:00 -0500",
        "December 31, 2024 at 4:05 pm EST",
        "31. Dezember 2024 21:05",
        "2024年12月31日 21時05分",
        "20241231T210500Z",
    ],
)
def test_spellings_of_one_moment(spelling):
    assert parse_dates(pa.array([spelling]), True).tolist() == [pd.Timestamp("2024-12-31 21:05").timestamp()]


@pytest.mark.parametrize(
    ("typed", "options", "wanted"),
    [
        (["None", "Mild", ""], {}, ["None", "Mild", ""]),
        (["None", "Mild", ""], {"no_label": "None"}, ["", "Mild", ""]),
        (["None", "1", "2"], {}, ["", "1", "2"]),
        (["-1", "0", "1", "2"], {}, ["", "0", "1", "2"]),
        (["-1", "1"], {}, ["-1", "1"]),
        (["1", "1.0", "2.0"], {}, ["1", "1", "2"]),
        (["cat", "Cat", "cat\u3000", "dog"], {}, ["cat", "cat", "cat", "dog"]),
        (["cat", "Cat"], {"label_case": True}, ["cat", "Cat"]),
        (['["cat"]', "['dog']", "[]", '["cat","dog"]'], {}, ["cat", "dog", "", ""]),
    ],
)
def test_existing_labels(read, typed, options, wanted):
    times = 60 // len(typed)
    assert labels(beside(read, "label", typed * times, **options), "label") == wanted * times


def test_label_studio_gives_the_majority_of_each_task(read):
    def note(name, **more):
        return {"result": [{"from_name": "topic", "type": "choices", "value": {"choices": [name]}}], **more}

    notes = [[note("a"), note("b"), note("a")], [note("a"), note("b")], [note("b", was_cancelled=True)], []]
    tasks = [
        {"id": at, "data": {"text": SENTENCES[at]}, "annotations": each} for at, each in enumerate(notes)
    ]
    rows = read(json.dumps(tasks))
    assert (column(rows, "text"), labels(rows, "topic_label")) == (SENTENCES[:4], ["a", "", "", ""])
