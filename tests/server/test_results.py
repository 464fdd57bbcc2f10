"""Shares, quality, certified rows and the report, through a real server."""

import io
import json
import re
from types import SimpleNamespace

import numpy as np
import pyarrow.parquet as pq
import pytest
from python_calamine import CalamineWorkbook
from sqlalchemy import update

from app.archive.checks import _check_audit
from app.archive.container import Damaged
from app.archive.records import ArchivedAudit
from app.services.data.ground import pixel_area
from app.settings import ServerSettings
from app.store.db.audit_columns import FrozenLabels
from app.store.db.models import AuditRecord, now
from app.store.rows import SceneFacts
from app.wiring import build_services
from tests.scenes.files import CUBE, gdal
from tests.server.test_trust import TRUTH, Labelling, all_zero

ROUTES = ("shares", "quality", "certified", "report")


def audit(s, size, **more):
    number = s.post("audits", json={"size": size, **more})["number"]
    while s.get(f"audits/{number}")["status"] == "open":
        s.label(1)
    return s.get(f"audits/{number}")


def answer_all(s, labels):
    s.post("answers", json={"answers": [{"row": row, "label": str(label)} for row, label in labels.items()]})


def good(server, dataset, size=30):
    s = Labelling(server, dataset)
    answer_all(s, {row: TRUTH[row] for row in range(6)})
    audit(s, size)
    return s


@pytest.fixture(scope="module")
def right(server, three_blobs):
    return good(server, three_blobs)


@pytest.fixture(scope="module")
def wrong(server, three_blobs):
    """Every label was 0, so the audit is the first to meet the other classes."""
    s = all_zero(server, three_blobs)
    audit(s, 30)
    return s


def test_results_need_an_ended_audit_and_sound_parameters(server, three_blobs, right):
    s = all_zero(server, three_blobs)
    for step in (lambda: None, lambda: s.audit(5), lambda: s.post("audits/1/end")):
        step()
        assert {s.call("GET", path).status_code for path in (*ROUTES, "export?certified=0.9")} == {409}
        assert server.api.get(f"{server.url}/sessions/{s.id}/results").status_code == 200
    bad = [f"certified?accuracy={value}" for value in (0, 1, 98, "nan", "high")]
    bad += ["certified?limit=100001", "certified?offset=-1", "export?certified=2"]
    assert {right.call("GET", path).status_code for path in bad} == {422}
    assert right.call("GET", "export?certified=0.9&format=npy").is_client_error
    assert s.call("POST", "audits", json={"per_class": -1}).status_code == 422


def test_shares_and_quality_are_of_the_labels_at_the_start(server, wrong):
    shares, quality = wrong.get("shares")["classes"], wrong.get("quality")
    assert sum(each["share"] for each in shares) == pytest.approx(1)
    assert [each["labelled_share"] for each in shares] == pytest.approx([1 / 3] * 3)
    assert all(0 < each["interval"][0] < each["share"] < each["interval"][1] < 1 for each in shares)
    by_name, correct = {each["name"]: each for each in quality["classes"]}, wrong.get("audits/1")["correct"]
    assert by_name["0"]["precision"]["estimate"] == correct / 30
    assert (by_name["1"]["precision"]["estimate"], by_name["1"]["recall"]["estimate"]) == (None, 0)
    assert [(m["label"], m["answer"]) for m in quality["misses"]] == [
        ("0", str(TRUTH[m["row"]])) for m in quality["misses"]
    ]
    assert len(quality["misses"]) == 30 - correct
    panel = server.api.get(f"{server.url}/fragments/sessions/{wrong.id}/progress").text
    assert "too small to judge" in panel and f"See its {30 - correct} misses" in panel
    assert wrong.get("certified?accuracy=0.9")["count"] == 0


def test_certified_rows_page_and_are_marked_in_each_table(server, right):
    found = right.get("certified?accuracy=0.85")
    assert (found["status"], found["count"], found["rest"]["count"]) == ("certified", 264, 0)
    assert right.get("certified?accuracy=0.85&offset=5&limit=3")["rows"] == found["rows"][5:8]
    expected = [True if row in found["rows"] else None for row in range(300)]
    assert "land_certified" not in server.export(right.id)[0]
    marks = [record["land_certified"] for record in server.export(right.id, certified=0.85)]
    assert marks == ["true" if mark else "" for mark in expected]
    assert {record["land_certified"] for record in server.export(right.id, certified=0.99)} == {"", "false"}

    def file(format):
        return io.BytesIO(right.call("GET", f"export?certified=0.85&format={format}").content)

    assert [json.loads(line)["land_certified"] for line in file("jsonl")] == expected
    assert pq.read_table(file("parquet"))["land_certified"].to_pylist() == expected
    sheet = CalamineWorkbook.from_filelike(file("xlsx")).get_sheet_by_index(0, load_merged_cells=False)
    assert [line[-1] or None for line in sheet.to_python()] == ["land_certified", *expected]


def test_a_small_sample_says_what_size_would_do(server, three_blobs):
    s = good(server, three_blobs, size=5)
    found = s.get("certified?accuracy=0.9")
    assert (found["status"], found["rows"], found["rest"]["count"]) == ("sample_too_small", [], 289)
    assert 289 / 4 <= found["rest"]["effort"] < 289
    audit(s, found["next_audit"]["size"])
    assert s.get("certified?accuracy=0.9")["count"] > 200


def test_later_answers_outdate_the_claim_and_undo_restores_it(server, three_blobs):
    s = good(server, three_blobs)
    found = s.get("certified?accuracy=0.85")
    answered = [row for row in range(300) if row not in found["rows"]]
    answer_all(s, {row: "other" for row in answered if TRUTH[row]})
    after = s.get("certified?accuracy=0.85")
    assert (after["status"], after["count"], after["at_start"]) == ("outdated", 0, 264)
    s.post("undo")
    assert s.get("certified?accuracy=0.85") == found


def test_a_merge_is_followed_and_taking_back_an_earlier_one_outdates(server, three_blobs):
    s = good(server, three_blobs)
    first, second, _ = (each["id"] for each in s.get("classes"))
    s.call("PUT", f"classes/{second}/merge", json={"into": first}).raise_for_status()
    assert [each["precision"]["estimate"] for each in s.get("quality")["classes"]] == [1, 1]
    assert s.get("certified?accuracy=0.85")["count"] == 264
    audit(s, 2)
    s.call("DELETE", f"classes/{second}/merge").raise_for_status()
    found = s.get("certified?accuracy=0.1&audit=2")
    assert (found["status"], found["count"], found["claim"]["standing"]) == ("outdated", 0, "withdrawn")
    assert "merge of “1” was taken back" in s.call("GET", "shares?audit=2").json()["detail"]
    assert s.get("shares")["audit"] == 1
    third = s.get("classes")[2]["id"]
    for into, standing in ((third, "withdrawn"), (first, "holds")):
        s.call("PUT", f"classes/{second}/merge", json={"into": into}).raise_for_status()
        assert s.get("audits/2")["claim"]["standing"] == standing
        s.call("DELETE", f"classes/{second}/merge").raise_for_status()


def test_an_audit_by_class_travels_in_an_archive(server):
    points = np.random.default_rng(0).normal(size=(60, 2)) + 50 * TRUTH[:60, None]
    dataset = server.upload("few.csv", "\n".join(["x,y", *(f"{x},{y}" for x, y in points)]).encode())
    s = Labelling(server, dataset)
    answer_all(s, {row: TRUTH[row] for row in range(6)})
    report = audit(s, 6, per_class=6)
    assert (report["size"], report["extra"]) == (18, 12)
    assert report["estimate"]["interval"][0] < 0.6  # from the six random rows alone
    copy = server.upload("copy.land", server.api.get(f"/datasets/{dataset['id']}/archive").content)
    (session,) = server.api.get("/sessions", params={"dataset_id": copy["id"]}).json()
    for path in ("shares", "quality", "certified?accuracy=0.5"):
        texts = (
            server.api.get(f"/sessions/{each}/{path}").raise_for_status().text
            for each in (s.id, session["id"])
        )
        assert len({re.sub(r'"class_id":\d+', "", text) for text in texts}) == 1


@pytest.mark.sql
def test_an_audit_of_an_earlier_release_gives_wider_shares_and_no_certificate(server, three_blobs):
    s = good(server, three_blobs)
    narrow = s.get("shares")["classes"]
    url = server.environment.get("LAND_DATABASE_URL")
    database = build_services(ServerSettings(data_dir=server.data_dir, database_url=url)).database
    with database.write() as db:
        db.execute(update(AuditRecord).filter_by(session_id=s.id).values(design=None, frozen=None))
    database.engine.dispose()
    wide = s.get("shares")["classes"]
    assert sum(each["share"] for each in wide) == pytest.approx(1)
    assert (
        np.ptp([e["interval"] for e in wide], axis=1).sum()
        > np.ptp([e["interval"] for e in narrow], axis=1).sum()
    )
    assert {each["recall"]["estimate"] for each in s.get("quality")["classes"]} == {1}
    assert [s.get("certified?accuracy=0.5")[key] for key in ("status", "count")] == ["outdated", 0]
    assert "sample’s proportions" in s.call("GET", "report").text


@pytest.mark.sql
def test_an_export_makes_the_rest_of_an_audit_not_blind(server, three_blobs):
    s = all_zero(server, three_blobs)
    s.audit(5)
    s.call("GET", "export?format=log").raise_for_status()
    s.label(2)
    server.export(s.id)
    s.label(3)
    assert s.get("audits/1")["not_blind"] == 3
    assert "was not blind" in s.call("GET", "report").text


def test_audit_answers_do_not_settle_the_labels(server, three_blobs):
    s = Labelling(server, three_blobs)
    s.label(9)
    before = s.get("stability")
    audit(s, 20)
    assert s.get("stability") == before and before["verdict"] == "go_on"


def test_an_audit_that_meets_new_classes_does_not_settle_them(server, three_blobs):
    s = Labelling(server, three_blobs)
    answer_all(s, dict.fromkeys(range(0, 75, 3), 0))
    s.audit(5000)
    while server.session(s.id)["class_counts"] != {"0": 100, "1": 100, "2": 100}:
        s.label(1)
    assert s.get("stability")["verdict"] == "go_on"


def test_the_report_is_one_file_and_keeps_text_as_text(server, wrong):
    server.api.patch(f"/sessions/{wrong.id}", json={"guidelines": "<script>x</script>"}).raise_for_status()
    reply = wrong.call("GET", "report")
    assert "blobs-report.html" in reply.headers["content-disposition"]
    assert "&lt;script&gt;" in reply.text and not re.search(r"<script|href=|src=|url\(", reply.text)
    assert "simple random sample of 30 of the 299" in reply.text


def tiff(*keys):
    return {
        "geotiff_tags": {33550: [30, 20, 0], 34735: [1, 1, 0, 9, *(n for k, v in keys for n in (k, 0, 1, v))]}
    }


@pytest.mark.parametrize(
    ("facts", "area"),
    [
        (tiff((1024, 1), (3072, 32610)), 600),
        (tiff((1024, 1), (3072, 2227), (3076, 9002)), 600 * 0.3048**2),
        (tiff((1024, 1), (3072, 2227)), None),
        (tiff((1024, 1), (3072, 3857), (3076, 9001)), None),
        (tiff((1024, 2), (2048, 4326)), None),
        ({"envi_fields": {"map info": "UTM, 1, 1, 5, 5, 3.7, 3.7, 10, North, WGS-84"}}, 3.7**2),
        ({"envi_fields": {"map info": "Geographic Lat/Lon, 1, 1, 5, 5, 1, 1, WGS-84, units=Degrees"}}, None),
        ({"envi_fields": {"map info": "Arbitrary, 1, 1, 0, 0, 1, 1, 0, North, units=Meters"}}, None),
        ({"envi_fields": {"map info": "UTM, 1, 1"}}, None),
        ({}, None),
    ],
)
def test_areas_are_only_in_real_units(facts, area):
    assert pixel_area(SceneFacts(**facts)) == pytest.approx(area)


def test_a_georeferenced_scene_has_areas(server, tmp_path):
    cube = (CUBE[:4, :5] + 500 * (np.arange(5) > 1)[:, None]).astype(np.int16)
    s = Labelling(server, server.upload("scene.tif", gdal(tmp_path / "scene.tif", cube).read_bytes()))
    answer_all(s, {0: 0, 4: 1})
    audit(s, 4)
    shares = s.get("shares")
    assert sum(each["area"] for each in shares["classes"]) == pytest.approx(20 * 30 * 20)
    assert "Area, m²" in s.call("GET", "report").text


@pytest.mark.parametrize(
    "change", [{"packed": "AAAA"}, {"packed": "é"}, {"rows": 10**9}, {"class_ids": [8]}, {"merged_ids": [9]}]
)
def test_an_archives_frozen_labels_must_fit_their_audit(change):
    packed = FrozenLabels.pack(np.array([0, -1, 0]), np.zeros(3, np.uint8))
    frozen = {"class_ids": [7], "merged_ids": [], "rows": 3, "packed": packed}
    sample = {"number": 1, "answers_before": 1, "population": 2, "rows": [2], "class_ids": [7]}
    sample |= {"created_at": now(), "ended_by": None, "counts": None}
    classes = {each: SimpleNamespace(id=each, members=None) for each in (7, 8)}
    _check_audit(ArchivedAudit(**sample, frozen=frozen), classes, 3)
    with pytest.raises(Damaged, match="do not fit"):
        _check_audit(ArchivedAudit(**sample, frozen=frozen | change), classes, 3)


def test_checking_the_rest_leaves_out_the_certified_rows(server, three_blobs):
    s = good(server, three_blobs)

    def offered(accuracy):
        url = f"{server.url}/fragments/sessions/{s.id}/question?step=check&uncertified={accuracy}"
        return server.api.get(url).raise_for_status().text.count('name="odd"')

    assert offered(0.85) == 0
    assert offered(0.99) > 0
