"""Sessions whose rows take several labels."""

import io
from functools import partial

import numpy as np
import pandas as pd
import pytest

from tests.harness import npy, output_of

TAGS = ["left", "high", "rare"]
ROLES = {"first_pass": "label", "given": "label"}


def truth_of(row):
    """Four corners, one of them without tags, and a small group."""
    return ["rare"] if row % 30 == 29 else [tag for tag, bit in zip(TAGS, (1, 2), strict=False) if row & bit]


def table(rows=240):
    bits = np.array([[tag in truth_of(row) for tag in TAGS] for row in range(rows)])
    frame = pd.DataFrame(12 * bits + np.random.default_rng(rows).normal(size=bits.shape), columns=list("xyz"))
    first_pass = ["; ".join(truth_of(row + (row % 10 == 0))) or "[]" for row in range(rows)]
    given = ['["left", "high"]', "[]", "High; left", "", "['rare']", "['left' 'high']", "n/a"]
    return frame.assign(first_pass=first_pass, given=given + [""] * (rows - len(given)))


@pytest.fixture(scope="module")
def dataset(server):
    return server.upload("corners.csv", table().to_csv(index=False).encode(), {"roles": ROLES})


@pytest.fixture
def session(server, dataset):
    return server.start_session(dataset, multilabel=True, classes=TAGS)


def put(server, session, row, labels, **request):
    path = f"/sessions/{session}/answers/{row}"
    return server.api.put(path, json={"labels": labels}, **request).raise_for_status().json()


def teach(server, session, answers=20):
    for _ in range(answers):
        put(server, session, row := server.next_row(session), truth_of(row))


def answers(server, session):
    records = enumerate(server.export(session))
    return {row: record["land_label"] for row, record in records if record["land_source"] == "answered"}


def class_ids(server, session):
    return {each["name"]: each["id"] for each in server.api.get(f"/sessions/{session}/classes").json()}


@pytest.mark.sql
def test_a_few_answers_tag_every_row(server, session):
    teach(server, session)
    labels = [record["land_label"] for record in server.export(session)]
    assert labels == ["; ".join(truth_of(row)) for row in range(240)]
    found = server.session(session)
    assert found["multilabel"] and found["classes"] == TAGS and found["answered"] == 20
    assert found["class_counts"] == {tag: sum(tag in label for label in labels) for tag in TAGS}
    passing = server.api.get(
        f"/sessions/{session}/labels", params={"class_id": class_ids(server, session)["high"]}
    )
    assert passing.json()["total"] == found["class_counts"]["high"]


def test_an_answer_is_a_set_however_it_is_written(server, session):
    assert put(server, session, 3, ["high", "left", "high"])["action_id"]
    assert put(server, session, 3, [class_ids(server, session)["left"], " high"])["action_id"] is None
    assert server.answer(session, 3, "high;left")["action_id"] is None
    put(server, session, 0, [])
    assert put(server, session, 0, ["new", "left"])["replaced"][0]["label"] == ""
    assert answers(server, session) == {0: "left; new", 3: "left; high"}
    server.api.post(f"/sessions/{session}/undo").raise_for_status()
    assert answers(server, session) == {0: "", 3: "left; high"}
    assert server.session(session)["classes"] == TAGS


@pytest.mark.sql
def test_merges_and_renames_reach_into_sets(server, session):
    ids, path = class_ids(server, session), f"/sessions/{session}/classes"
    for row, labels in enumerate([["left", "high"], ["left", "rare"], ["high", "rare"]]):
        put(server, session, row, labels)
    server.api.put(f"{path}/{ids['rare']}/merge", json={"into": ids["high"]}).raise_for_status()
    server.api.patch(f"{path}/{ids['left']}", json={"name": "west"}).raise_for_status()
    assert answers(server, session) == {0: "west; high", 1: "west; high", 2: "high"}
    assert put(server, session, 1, ["west", "high"])["action_id"] is None
    assert server.api.delete(f"{path}/{ids['left']}").status_code == 409
    server.api.delete(f"{path}/{ids['rare']}/merge").raise_for_status()
    assert answers(server, session) == {0: "west; high", 1: "west; rare", 2: "high; rare"}


def test_existing_labels_may_be_lists_or_joined_names(server, dataset):
    session = server.start_session(dataset, multilabel=True, labels_from="given")
    assert answers(server, session) == {0: "high; left", 1: "", 2: "high; left", 4: "rare", 5: "high; left"}


def test_suggested_sets_label_every_row_and_are_mended(server, dataset):
    session = server.start_session(dataset, multilabel=True, classes=TAGS, suggestions_from="first_pass")
    truth = np.array(["; ".join(truth_of(row)) for row in range(240)])
    records = server.export(session)
    assert np.mean([record["land_suggested"] for record in records] == truth) == 0.9
    assert np.mean([record["land_label"] for record in records] == truth) >= 0.9
    teach(server, session, 12)
    assert np.mean([record["land_label"] for record in server.export(session)] == truth) > 0.98


def test_a_late_tag_offers_the_earlier_answers_that_have_it(server, dataset):
    session = server.start_session(dataset, multilabel=True, classes=["left", "rare"])
    path = f"/sessions/{session}"
    for row in range(12):
        put(server, session, row, [tag for tag in truth_of(row) if tag != "high"])
    for row in range(12, 24):
        put(server, session, row, truth_of(row))

    def offered():
        query = {"missed": class_ids(server, session)["high"]}
        return server.api.get(f"{path}/selection", params=query).raise_for_status().json(), query

    found, query = offered()
    assert sorted(found["rows"]) == [row for row in range(12) if "high" in truth_of(row)]
    assert "?missed=" in server.api.get(f"{server.url}/fragments{path}/progress").text
    body = {"fingerprint": found["fingerprint"], "label": "high"}
    server.api.post(f"{path}/selection", params=query, json=body).raise_for_status()
    assert answers(server, session) == {row: "; ".join(truth_of(row)) for row in range(24)}
    assert offered()[0]["total"] == 0
    assert server.api.post(f"{path}/selection", params=query, json=body).json()["changed"] == 0


def test_two_people_conflict_only_if_their_sets_differ(server, session):
    for row, second in enumerate([["high", "left"], ["left"]]):
        put(server, session, row, ["left", "high"], headers={"X-Annotator": "a"})
        put(server, session, row, second, headers={"X-Annotator": "b"})
    (conflict,) = server.api.get(f"/sessions/{session}/conflicts").json()["conflicts"]
    assert [each["label"] for each in conflict["answers"]] == ["left; high", "left"]
    server.api.put(f"/sessions/{session}/rulings/1", json={"labels": []}).raise_for_status()
    assert answers(server, session) == {0: "left; high", 1: ""}


@pytest.mark.parametrize(
    ("format", "read"),
    [
        ("csv", pd.read_csv),
        ("xlsx", partial(pd.read_excel, engine="openpyxl")),
        ("parquet", pd.read_parquet),
        ("jsonl", None),
    ],
)
def test_tables_have_a_column_for_each_tag(server, session, format, read):
    teach(server, session, 12)
    server.api.put(f"/sessions/{session}/aside/100").raise_for_status()
    content = (
        server.api.get(f"/sessions/{session}/export", params={"format": format}).raise_for_status().content
    )
    frame = read(io.BytesIO(content)) if read else pd.read_json(io.BytesIO(content), lines=True)
    assert list(frame.columns[-3:]) == [f"land_tag_{tag}" for tag in TAGS]
    assert frame.iloc[100, -3:].isna().all()
    frame = frame.drop(index=100)
    for tag in TAGS:
        assert frame[f"land_tag_{tag}"].tolist() == frame["land_label"].fillna("").str.contains(tag).tolist()


def test_an_export_is_corrected_by_its_names_or_by_its_columns(server, session):
    put(server, session, 0, [])
    teach(server, session, 12)
    frame, before = pd.DataFrame(server.export(session)), answers(server, session)

    def imported(frame):
        file = {"file": ("edited.csv", frame.to_csv(index=False).encode())}
        return server.api.post(f"/sessions/{session}/imports", files=file).raise_for_status().json()

    report = imported(frame[::-1])
    assert (report["changed"], report["warnings"]) == (0, [])
    frame.loc[[201, 202, 203], "land_label"] = ["rare;LEFT", "", '["new", "high"]']
    frame.loc[205, ["land_tag_left", "land_tag_rare"]] = ["0", "1"]
    assert imported(frame)["new_classes"] == ["new"]
    assert answers(server, session) == before | {201: "left; rare", 202: "", 203: "high; new", 205: "rare"}
    again = server.upload(
        "again.csv", server.api.get(f"/sessions/{session}/export").content, {"roles": ROLES}
    )
    restarted = server.start_session(again, multilabel=True, classes=[*TAGS, "new"], labels_from="land_label")
    assert again["features"] == 3
    assert answers(server, restarted) == answers(server, session)
    session = restarted
    assert imported(pd.DataFrame(server.export(session)))["changed"] == 0


@pytest.mark.sql
def test_an_archive_and_a_model_file_give_the_same_tags(server, tmp_path):
    frame = table(120)[["x", "y", "z"]]
    dataset = server.upload("few.csv", frame.to_csv(index=False).encode())
    session = server.start_session(dataset, multilabel=True, classes=["unused", *TAGS])
    teach(server, session, 24)
    server.api.post(f"/sessions/{session}/models", json={}).raise_for_status()
    copy = server.upload("few.land", server.api.get(f"/datasets/{dataset['id']}/archive").content)
    (twin,) = server.api.get("/sessions", params={"dataset_id": copy["id"]}).json()
    assert server.export(twin["id"]) == server.export(session)
    assert server.next_row(twin["id"]) == server.next_row(session)

    (model := tmp_path / "tags.landmodel").write_bytes(server.api.get(f"/sessions/{session}/model").content)
    table(60)[["x", "y", "z"]].to_csv(new := tmp_path / "new.csv", index=False)
    output_of("predict", "--model", model, new, "--output", tmp_path / "out.csv")
    found = pd.read_csv(tmp_path / "out.csv", keep_default_na=False)
    assert found["land_label"].tolist() == ["; ".join(truth_of(row)) for row in range(60)]
    assert found["land_tag_high"].tolist() == ["high" in truth_of(row) for row in range(60)]
    reply = server.api.post(f"/sessions/{session}/predictions", json={"rows": [{"x": 12, "y": 12, "z": 0}]})
    (row,) = reply.json()["rows"]
    assert row["label"] == "left; high" and row["scores"]["high"] > 0.5 > row["scores"]["rare"]


def test_what_needs_one_label_a_row_is_refused(server, dataset, session):
    scene = server.upload("scene.npy", npy(np.random.default_rng(0).normal(size=(8, 9, 5))))
    on_scene, plain = server.start_session(scene, multilabel=True), server.start_session(dataset)
    put(server, on_scene, 0, ["a", "b"])
    assert server.api.get(f"{server.url}/sessions/{on_scene}").status_code == 200
    path, stroke = f"/sessions/{session}", {"label": "a", "stroke": [[1, 1]]}
    for method, url, body, reason in [
        ("GET", f"/sessions/{on_scene}/export?format=geotiff", None, "A class map needs one label a row"),
        ("GET", f"{path}/export?format=npy", None, "needs one label a row"),
        ("POST", f"/sessions/{on_scene}/paint", stroke, "Painting needs one label a row"),
        ("POST", f"{path}/next-batch", {}, "A screenful needs one label a row"),
        ("PATCH", path, {"find": "left"}, "needs one label a row"),
        ("PATCH", path, {"reference_from": "given"}, "needs one label a row"),
        ("PATCH", path, {"strategy": "land"}, "gives each row one class"),
        ("POST", f"{path}/classes", {"name": "a;b"}, "semicolon"),
        ("PUT", f"{path}/answers/0", {"labels": ["fine", "a;b"]}, "semicolon"),
        ("PUT", f"/sessions/{plain}/answers/0", {"labels": ["a"]}, "a row takes one label"),
    ]:
        reply = server.api.request(method, url, json=body)
        assert reply.is_client_error and reason in reply.json()["detail"], url
    assert server.session(session)["classes"] == TAGS


def test_every_page_shows_a_session_with_tags(server, dataset):
    session = server.start_session(dataset, multilabel=True, classes=TAGS, suggestions_from="first_pass")
    teach(server, session, 10)
    put(server, session, 3, ["left", "high"], headers={"X-Annotator": "a"})
    put(server, session, 3, [], headers={"X-Annotator": "b"})
    server.api.patch(f"/sessions/{session}", json={"overlap": 1}).raise_for_status()
    put(server, session, 200, ["left"], headers={"X-Annotator": "a"})
    blind = server.api.get(f"{server.url}/sessions/{session}?row=200").text
    assert "data-second" in blind and 'data-guessed="[]"' in blind
    pages = ["", "?row=3", "/explore", "/team", "/results", "/settings", "/classes", "/apply"]
    fragments = ["progress", "second-look", "explore", "explore?view=history", "explore?view=suspects"]
    for path in [f"/sessions/{session}{page}" for page in pages] + [
        f"/fragments/sessions/{session}/{fragment}" for fragment in fragments
    ]:
        assert server.api.get(server.url + path).status_code == 200, path


def test_added_rows_get_tags_and_their_suggestions(server):
    frame = table(150)
    dataset = server.upload("grows.csv", frame[:120].to_csv(index=False).encode(), {"roles": ROLES})
    session = server.start_session(dataset, multilabel=True, classes=TAGS, suggestions_from="first_pass")
    teach(server, session, 12)
    added = {"file": ("more.csv", frame[120:].to_csv(index=False).encode())}
    server.api.post(f"/datasets/{dataset['id']}/rows", files=added).raise_for_status()
    assert server.settled(dataset)["rows"] == 150
    record = server.export(session)[123]
    assert record["land_label"] == record["land_suggested"] == "left; high"
    assert server.api.get(f"{server.url}/fragments/sessions/{session}/uploads/1").status_code == 200


def test_added_suggestions_follow_a_tag_that_was_renamed_or_deleted(server):
    """The added rows join the tags in ways that no earlier row did."""
    frame = table(64).assign(first_pass=["left; high; old"] * 60 + ["left", "high; old", "old", "left; new"])
    dataset = server.upload("grows.csv", frame[:60].to_csv(index=False).encode(), {"roles": ROLES})
    session = server.start_session(dataset, multilabel=True, suggestions_from="first_pass")
    path, ids = f"/sessions/{session}/classes", class_ids(server, session)
    server.api.patch(f"{path}/{ids['left']}", json={"name": "west"}).raise_for_status()
    server.api.delete(f"{path}/{ids['old']}").raise_for_status()
    added = {"file": ("more.csv", frame[60:].to_csv(index=False).encode())}
    server.api.post(f"/datasets/{dataset['id']}/rows", files=added).raise_for_status()
    assert server.settled(dataset)["rows"] == 64
    suggested = [record["land_suggested"] for record in server.export(session)[59:]]
    assert suggested == ["high; west", "west", "high", "", "west; new"]
    assert list(class_ids(server, session)) == ["high", "west", "new"]


def test_a_scene_with_tags_has_results_and_a_report_but_no_class_map(server):
    cube = table(48)[list("xyz")].to_numpy().reshape(6, 8, 3)
    session = server.start_session(server.upload("scene.npy", npy(cube)), multilabel=True, classes=TAGS)
    teach(server, session, 8)
    server.api.post(f"/sessions/{session}/audits", json={"size": 3}).raise_for_status()
    teach(server, session, 3)
    assert "Class shares" in server.api.get(f"/sessions/{session}/report").raise_for_status().text
    page = server.api.get(f"{server.url}/sessions/{session}/results").raise_for_status().text
    assert 'id="scene-figure"' not in page


def test_the_preview_of_an_import_refuses_too_many_tags(server, session):
    lines = "land_row,label\n" + "".join(f"{row},a{row}; b{row}\n" for row in range(200))
    sent = {"files": {"file": ("tags.csv", lines.encode())}, "params": {"dry_run": True}}
    reply = server.api.post(f"/sessions/{session}/imports", **sent)
    assert reply.status_code == 413 and "300 tags" in reply.json()["detail"]


def test_a_line_plot_has_the_mean_of_all_rows_with_each_tag(server):
    """The tag “left” never comes alone."""
    dataset = server.upload("lines.npy", npy(table(40)[list("xyz")].to_numpy()))
    tagged, plain = (server.start_session(dataset, multilabel=each) for each in (True, False))
    for session, names in ((tagged, ["left; high", "left; rare", ""]), (plain, ["left", "left", "other"])):
        answers = [{"row": row, "label": names[row % 3]} for row in range(40)]
        server.api.post(f"/sessions/{session}/answers", json={"answers": answers}).raise_for_status()
    means, usual = (
        server.api.get(f"{server.url}/fragments/sessions/{each}/rows/0/means").json()
        for each in (tagged, plain)
    )
    assert ([line["name"] for line in means["lines"]], means["others"]) == (TAGS, 0)
    assert means["lines"][0]["path"] == usual["lines"][0]["path"]
