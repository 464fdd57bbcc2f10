"""Shares by group, their charts and the workbook, through a real server."""

import csv
import io
from datetime import date, timedelta
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from PIL import Image

from tests.harness import blobs
from tests.server.test_results import answer_all, audit
from tests.server.test_trust import Labelling

POINTS, TRUTH = blobs()
ROWS = np.arange(300)
ODD = "=<b>$x$"
REGIONS = np.select([ROWS < 6, (TRUTH == 0) & (ROWS < 240), ROWS >= 290], [ODD, "north", ""], "south")
NEW_YEAR = date(2024, 1, 1)
COLUMNS = {
    "region": REGIONS,
    "day": [NEW_YEAR + timedelta(int(row)) for row in ROWS],
    "few_days": [f"{NEW_YEAR + timedelta(int(row) % 40):%d.%m.%Y}" for row in ROWS],
    "month": [f"2024-{1 + row % 3:02}" for row in ROWS],
    "age": [18 + row % 60 if row else "NA" for row in ROWS],
    "spent": [0 if row % 2 else row * 12.5 for row in ROWS],
    "stars": 10 - ROWS % 4,
    "ticket": [f"T{row}" for row in ROWS],
}


def survey(rows=ROWS):
    text = io.StringIO()
    lines = ([*POINTS[row], *(cells[row] for cells in COLUMNS.values())] for row in rows)
    csv.writer(text).writerows([[*"abcd", *COLUMNS], *lines])
    return text.getvalue().encode()


ROLES = {"roles": dict.fromkeys(COLUMNS, "ignored") | {"ticket": "id", "day": "date"}}


@pytest.fixture(scope="module")
def dataset(server):
    return server.upload("survey.csv", survey(), ROLES)


def started(server, dataset):
    """The class 2 is never met, so a third of the labels are wrong, and none of those in the north."""
    s = Labelling(server, dataset)
    answer_all(s, {0: 0, 1: 1})
    return s


@pytest.fixture(scope="module")
def s(server, dataset):
    s = started(server, dataset)
    audit(s, 10, by="region", per_group=25)
    return s


def segments(s, by):
    found = s.get(f"shares?by={by}")["segments"]
    return {e["value"]: e | {"classes": sorted(e["classes"], key=lambda c: c["name"])} for e in found}


def test_each_group_is_corrected_by_its_own_rows(server, s):
    found = segments(s, "region")
    assert {value: (each["rows"], each["sampled"]) for value, each in found.items()} == {
        ODD: (6, 4),
        "north": (78, 25),
        "south": (206, 25),
        "": (10, 10),
    }
    assert not any(each["too_small"] for each in found.values())
    for value in (ODD, ""):  # Every row has an answer.
        true = np.bincount(TRUTH[value == REGIONS]) / found[value]["rows"]
        assert [each["interval"] for each in found[value]["classes"]] == [[share] * 2 for share in true]
    assert [each["share"] for each in found["north"]["classes"]] == pytest.approx([1, 0, 0])
    assert 0.85 < found["north"]["classes"][0]["interval"][0] < 1
    whole, reply = s.get("shares"), s.get("audits/1")
    assert "segments" not in whole and s.get("shares?by=region")["classes"] == whole["classes"]
    assert (reply["by"], reply["size"] - reply["extra"], reply["blind"]["answered"]) == ("region", 10, 10)
    assert sum(each["sampled"] for each in segments(s, "stars").values()) == 10
    assert "within the groups by “region”, to reach 25" in s.call("GET", "report").text


@pytest.mark.parametrize(
    ("by", "values", "first"),
    [
        ("day", [f"2024-{month:02}" for month in range(1, 11)], 31),
        ("few_days", [f"2024-W{week:02}" for week in range(1, 7)], 56),
        ("month", ["2024-01", "2024-02", "2024-03"], 100),
        ("stars", ["7", "8", "9", "10"], 75),
        ("age", ["under 30", "30 to under 42", "42 to under 53", "53 to under 65", "65 or more", ""], 59),
        (
            "spent",
            ["under 20", "20 to under 900", "900 to under 1,800", "1,800 to under 2,800", "2,800 or more"],
            151,
        ),
    ],
)
def test_numbers_are_binned_and_dates_make_periods(s, by, values, first):
    found = segments(s, by)
    assert list(found) == values and found[values[0]]["rows"] == first
    assert sum(each["rows"] for each in found.values()) == 300
    assert all(each["too_small"] for each in found.values() if each["rows"] > 30)
    assert found[values[0]]["start"] == ("2024-01-01" if "2024" in values[0] else None)


def test_refusals_name_their_cause(server, dataset, s):
    for path, cause in {
        "shares?by=nothing": "no column “nothing”",
        "shares?by=ticket": "too many different values",
        "shares/chart?offset=3": "only 3 classes",
        "export?format=workbook&by=nothing": "no column “nothing”",
    }.items():
        reply = s.call("GET", path)
        assert reply.status_code == 422 and cause in reply.json()["detail"]
    fresh = started(server, dataset)
    assert {fresh.call("GET", f"{path}?by=region").status_code for path in ("shares", "shares/chart")} == {
        409
    }
    for body in ({"by": "region"}, {"per_group": 5}, {"by": "region", "per_group": 5, "per_class": 5}):
        assert fresh.call("POST", "audits", json=body).status_code == 422
    hidden = server.upload("known.csv", survey(ROWS[:30]), {"roles": {"region": "label"}})
    reply = Labelling(server, hidden, reference_from="region").call("GET", "shares?by=region")
    assert "hidden" in reply.json()["detail"]


def test_charts_have_axes_and_keep_names_as_text(s):
    def texts(query):
        chart = ElementTree.fromstring(s.call("GET", f"shares/chart?{query}").content)
        return {each.text for each in chart.iter("{http://www.w3.org/2000/svg}text")}

    assert {f"{ODD} (6)", "(blank) (10)", "region (rows)", "Share of the group’s rows", "0%"} <= texts(
        "by=region"
    )
    assert {"2024-01", "day", "Share of rows"} <= texts("by=day&offset=2")
    assert Image.open(io.BytesIO(s.call("GET", "shares/chart?format=png").content)).width > 1000
    table = s.call("GET", "shares/chart?by=region&format=csv").content.decode("utf-8-sig")
    lines = {(line["Group"], line["Class"]): line for line in csv.DictReader(io.StringIO(table))}
    south, line = segments(s, "region")["south"]["classes"][1], lines["region: south", "1"]
    figures = [float(line[name]) for name in ("Share", "Low (95%)", "High (95%)")]
    assert len(lines) == 15 and figures == pytest.approx([south["share"], *south["interval"]], abs=1e-4)


def test_the_workbook_has_rows_shares_and_a_codebook_and_can_come_back(server, dataset, s):
    def sheets(content):
        return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(content))}

    s.call("PATCH", f"classes/{s.get('classes')[0]['id']}", json={"description": ODD}).raise_for_status()
    content = s.call("GET", "export?format=workbook").content
    book = sheets(content)
    assert list(book) == ["Labels", "Shares", "Codebook", "Notes"]
    assert book["Labels"] == sheets(s.call("GET", "export?format=xlsx").content)["Labels"]
    assert ("region: north", 78, 25, "0", 1) in [line[:5] for line in book["Shares"]]
    name, description, rows, _, *quotes = book["Codebook"][1]
    assert (name, description, rows, len(set(quotes))) == ("0", ODD, 100, 3)
    assert all(TRUTH[int(quote.split()[0][1:])] == 0 for quote in quotes)
    assert s.post("imports?dry_run=true", files={"file": ("back.xlsx", content)})["changed"] == 0
    unaudited = sheets(started(server, dataset).call("GET", "export?format=workbook").content)
    assert "No audit stands" in unaudited["Notes"][1][0] and "LAND’s label" in unaudited["Codebook"][1][-1]


@pytest.mark.sql
def test_groups_follow_junk_archives_and_added_rows(server):
    dataset = server.upload("survey.csv", survey(ROWS[:270]), ROLES)
    s = started(server, dataset)
    audit(s, 5, by="region", per_group=8)
    found = s.get("shares?by=region")["segments"]
    archive = server.api.get(f"/datasets/{dataset['id']}/archive").content
    copy = server.upload("copy.land", archive)
    (session,) = server.api.get("/sessions", params={"dataset_id": copy["id"]}).json()
    again = server.api.get(f"/sessions/{session['id']}/shares?by=region").json()["segments"]
    assert [[c["interval"] for c in each["classes"]] for each in again] == [
        [c["interval"] for c in each["classes"]] for each in found
    ]
    s.post("aside", json={"rows": list(range(6))})
    assert list(segments(s, "region")) == ["north", "south"]
    server.api.post(f"/datasets/{dataset['id']}/rows", files={"file": ("more.csv", survey(ROWS[270:]))})
    server.settled(dataset)
    found = segments(s, "region")
    assert (found["south"]["sampled"], found[""]["sampled"], found[""]["too_small"]) == (8, 0, True)
    assert {tuple(each["interval"]) for each in found[""]["classes"]} == {(0, 1)}
