"""Explore's filter, what it keeps hidden, and labelling all the rows that pass it."""

import numpy as np
import pytest

from tests.harness import blobs, npy, wait_until
from tests.server.test_map import colours
from tests.server.test_trust import ANN, BO, Labelling

ROWS = np.arange(1500)
INCOME, GROUP = ROWS * 20, ROWS % 3
NOTES = ["crude oil", "turmoil", "dose\u2013response", "plain", "plain"]
ROLES = {"income": "number", "x": "number", "sex": "category", "day": "date", "note": "ignored"}
ROLES |= {"code": "ignored", "kind": "label"}


@pytest.fixture(scope="module")
def table(server):
    lines = [
        f"{INCOME[row]},{GROUP[row] * 50},{('Male', 'Female')[row % 2]},2024-03-{row % 28 + 1:02} 12:30,"
        f"{NOTES[row % 5]},{row % 7},secret{GROUP[row]}"
        for row in ROWS
    ]
    return server.upload("people.csv", "\n".join([",".join(ROLES), *lines]).encode(), {"roles": ROLES})


class Explorer(Labelling):
    def selection(self, query="", **request):
        return self.call("GET", f"selection?limit=1000&{query}", **request).raise_for_status().json()

    def rows(self, query, **request):
        return sorted(self.selection(query, **request)["rows"])

    def settle(self, query, fingerprint=None, **effect):
        body = {"fingerprint": fingerprint or self.selection(query)["fingerprint"], **effect}
        return self.call("POST", f"selection?{query}", json=body)

    def fragment(self, path, **request):
        return self.server.api.get(f"{self.server.url}/fragments/sessions/{self.id}/{path}", **request)

    def labels(self):
        return [line["land_label"] for line in self.server.export(self.id)]


@pytest.fixture
def explorer(server, table):
    explorer = Explorer(server, table)
    for row in range(3):
        explorer.answer(row, "abc"[row])
    return explorer


def test_the_parts_of_a_filter_narrow_together(explorer):
    for query, passing in {
        "q=oil": ROWS % 5 < 2,
        "q=oil&by=whole_words": ROWS % 5 == 0,
        "q=dose-response": ROWS % 5 == 2,
        "q=%231499": ROWS == 1499,
        "column=income&value=>10,000": INCOME > 10_000,
        "column=income&value=1,000 to 2 000": (INCOME >= 1000) & (INCOME <= 2000),
        "column=sex&value=male": ROWS % 2 == 0,
        "column=sex&value=fem": ROWS % 2 == 1,
        "column=code&value=<=1": ROWS % 7 <= 1,
        "column=day&value=2024-03-02": ROWS % 28 == 1,
        "column=day&value=>2024-03-27": ROWS % 28 == 27,
        "q=oil&column=sex&value=Female&source=unanswered&upload=0": np.isin(ROWS % 10, (1, 5)) & (ROWS > 2),
    }.items():
        assert explorer.rows(query) == np.flatnonzero(passing).tolist(), query
        assert (colours(explorer.fragment("map/colours?" + query))["passing"] == passing).all(), query
    near = np.array(explorer.rows("like=0&nearest=7&column=sex&value=female"))
    assert (len(near), set(near % 6)) == (7, {3})


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("max_percent=150", "from 0 to 100"),
        ("min_percent=high", "from 0 to 100"),
        ("min_percent=nan", "from 0 to 100"),
        ("min_percent=60&max_percent=50", "above the highest"),
        ("like=1&nearest=0", "whole number"),
        ("column=income&value=much", "holds numbers"),
        ("column=day&value=>soon", "holds dates"),
        ("column=none&value=1", "no column"),
        ("column=x", "one value for each"),
        ("upload=1", "no such upload"),
    ],
)
def test_a_bad_filter_is_refused_in_plain_words(explorer, query, said):
    reply = explorer.fragment(f"explore?{query}")
    assert (reply.status_code, said in reply.json()["detail"]) == (422, True)


def test_the_map_takes_the_colours_of_any_column(explorer):
    found = colours(explorer.fragment("map/colours?colour=column:sex"))
    assert [found["groups"][code - 1][0] for code in found["codes"]] == ["Male", "Female"] * 750
    found = colours(explorer.fragment("map/colours?colour=column:income"))
    assert (found["scale"], found["shades"][[0, 750, -1]].tolist()) == (["300", "29,680"], [0, 128, 255])


def test_all_rows_are_one_step_that_no_claim_takes_as_true(server, explorer):
    before, query = explorer.labels(), "source=unanswered&column=income&value=>=2000"
    seen = explorer.selection(query)
    reply = explorer.settle(query, label="rich").json()
    assert (seen["total"], reply["changed"]) == (1400, 1400)
    assert explorer.labels()[100:] == ["rich"] * 1400
    assert explorer.settle(query, seen["fingerprint"], label="rich").json()["action_id"] is None
    assert explorer.settle(query, seen["fingerprint"], label="a").status_code == 409
    rows = explorer.get("claims")["rows"]
    assert (rows["answered"], rows["imported"]) == (3, 1400)
    assert len(colours(explorer.fragment("map/colours"))["marked"]) == 3 + 8  # those that train the model
    assert len(explorer.post("undo")["rows"]) == 1400
    assert explorer.labels() == before


def test_confirming_all_needs_the_labels_that_were_listed(explorer):
    query = "q=oil"
    seen = explorer.selection(query)["fingerprint"]
    explorer.answer(5, "new")
    assert explorer.settle(query, seen, action="confirm").status_code == 409
    before = explorer.labels()
    assert explorer.settle(query, action="confirm").json()["summary"] == "Confirmed 600 rows."
    assert [explorer.labels()[::5], explorer.rows("q=oil&source=unanswered")] == [before[::5], []]
    explorer.call("PUT", "rulings/0", json={"label": "a"}).raise_for_status()
    summary = explorer.settle(query, seen, label="new").json()["summary"]
    assert summary.startswith("Labelled 599 rows. That replaced") and "left out 1 row" in summary


def test_an_audit_is_given_away_by_no_list_filter_or_colour(explorer):
    assert len(explorer.rows("q=secret1")) == 500
    stale = explorer.selection()["fingerprint"]
    explorer.audit(100)
    asked = explorer.next()
    assert (explorer.selection()["total"], explorer.rows(f"q=%23{asked}")) == (1400, [])
    listed = explorer.fragment(f"explore?q=%23{asked}").text
    assert ("In the audit" in listed, 'name="row"' in listed, "review-label" in listed) == (
        True,
        False,
        False,
    )
    assert explorer.rows("q=secret1") == explorer.rows("max_percent=99") == []
    assert explorer.rows(f"class_id={explorer.get('classes')[0]['id']}") == [0]
    for path in ("explore?column=kind&value=secret1", "map/colours?colour=column:kind"):
        assert "is hidden" in explorer.fragment(path).json()["detail"]
    assert "secret" not in explorer.fragment("explore?columns=6&sort=6").text
    assert "secret" not in explorer.fragment(f"rows/{asked}").text
    assert explorer.settle("", stale, label="a").status_code == 409
    assert explorer.settle("", label="a").json()["summary"].startswith("Labelled 1,400 rows.")
    assert explorer.next() == asked


def test_a_first_answer_is_hidden_from_whoever_may_give_the_second(server, three_blobs):
    explorer = Explorer(server, three_blobs, overlap=1)
    explorer.answer(4, "private", **ANN)
    of_class = f"q=4&class_id={explorer.get('classes')[0]['id']}"
    assert [explorer.rows(of_class, **who) for who in (ANN, BO)] == [[4], []]
    for path in ("explore?q=4", "explore?like=4", "explore?view=history"):
        assert ["private" in explorer.fragment(path, **who).text for who in (ANN, BO)] == [True, False], path
    assert [colours(explorer.fragment("map/colours", **who))["codes"][4] for who in (ANN, BO)] == [1, 0]


def test_an_upload_filters_and_colours_its_rows(server):
    data = blobs(90)[0]
    dataset = server.upload("first.npy", npy(data[:60]))
    explorer = Explorer(server, dataset)
    explorer.settle("column=feature_1&value=>-1e9", label="a").raise_for_status()
    later = {"file": ("later.npy", npy(data[60:]))}
    server.api.post(f"/datasets/{dataset['id']}/rows", files=later).raise_for_status()
    wait_until(lambda: explorer.selection()["total"] == 90)
    assert explorer.rows("upload=1") == explorer.rows("source=unanswered") == list(range(60, 90))
    found = colours(explorer.fragment("map/colours?colour=upload"))
    assert (found["groups"][1][0], found["codes"].tolist()) == ("later.npy", [1] * 60 + [2] * 30)


def test_a_reference_is_never_shown_or_searched(server, table):
    explorer = Explorer(server, table, reference_from="kind")
    assert explorer.rows("q=secret1") == explorer.get("search?q=secret1")["rows"] == []
    assert explorer.fragment("map/colours?colour=column:kind").status_code == 422
    assert "secret" not in explorer.fragment("explore?q=oil&columns=6").text


def test_the_old_addresses_keep_their_queries(server, explorer):
    path = f"/sessions/{explorer.id}"
    for old, new in {
        "/map": "/explore",
        "/review?class_id=&source=aside&region=0,0,1,0,1,1": "/explore?source=aside&region=0,0,1,0,1,1",
        "/review?tab=history&action=2": "/explore?action=2&view=history",
        "/review?tab=grid&class_id=1": "/check?class_id=1",
    }.items():
        assert server.api.get(f"{server.url}{path}{old}").headers["location"] == path + new
