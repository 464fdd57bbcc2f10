"""Two blind screeners, reasons and notes, and the report of a search."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from fastapi.routing import iter_route_contexts

from app.main import create_app
from app.settings import ServerSettings
from app.web import access
from tests.harness import Server, blobs, http_client, npy

PASSWORD = "a long enough password"
REASONS = ["Wrong population", "<b>=Not a trial"]
FEATURES, GROUPS = blobs(90)
TRUTH = np.where(GROUPS == 0, "in", "out")
# These delete, lay out a map, count requests, or show no stored data.
LEFT_OUT = ("delete_session", "map_points", "map_place", "metrics", "openapi", "join_page")
PARTS = ("duplicates", "removed", "not_screened", "excluded", "included")


def account(server, path, name):
    client = http_client(server.url, headers={"Origin": server.url})
    assert client.post(path, data={"name": name, "password": PASSWORD}).status_code == 303
    return client


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its `api` is an administrator's, who does not screen. Of the `people`, Cy is an administrator too."""
    with Server(tmp_path_factory.mktemp("data"), "--require-login") as server:
        admin = account(server, re.search(r"/join/\S+", server.process.stdout.readline()).group(), "Admin")
        server.api.headers["Authorization"] = (
            f"Bearer {admin.post('/api/v1/tokens', json={}).json()['token']}"
        )
        server.people = {
            name: account(server, server.api.post("/invitations", json={}).json()["path"], name)
            for name in ("Ann", "Bob", "Cy")
        }
        server.ids = {user["name"]: user["id"] for user in server.api.get("/users").json()}
        server.api.patch(f"/users/{server.ids['Cy']}", json={"admin": True}).raise_for_status()
        yield server


@pytest.fixture(scope="module")
def dataset(server):
    """Its last three rows are copies."""
    return server.upload("papers.npy", npy(np.vstack([FEATURES, FEATURES[:3]])))


class Review:
    def __init__(self, server, dataset, **settings):
        settings = {"find": "in", "classes": ["in", "out"], "blind": True, "reasons": REASONS} | settings
        self.server, self.id = server, server.start_session(dataset, **settings)
        for name in ("Ann", "Bob"):
            server.api.put(f"/sessions/{self.id}/members/{server.ids[name]}").raise_for_status()

    def send(self, name, method, path="", **body):
        address = f"{self.server.url}/api/v1/sessions/{self.id}{path}"
        return self.server.people.get(name, self.server.api).request(method, address, json=body or None)

    def get(self, path, name="Admin"):
        return self.send(name, "GET", path).raise_for_status().json()

    def answer(self, name, row, label, **more):
        return self.send(name, "PUT", f"/answers/{row}", label=str(label), **more).raise_for_status().json()

    def next(self, name):
        return self.send(name, "POST", "/next").raise_for_status().json()["row"]

    def cells(self, row):
        line = self.server.export(self.id, raw=True)[row]
        return {name.removeprefix("land_"): cell for name, cell in line.items()}


@pytest.mark.parametrize("name", ["Bob", "Cy"])
def test_no_route_tells_a_screener_what_the_other_decided(server, dataset, tmp_path, name):
    review, client = Review(server, dataset), server.people[name]
    review.answer("Ann", 1, "out")
    routes = iter_route_contexts(create_app(ServerSettings(data_dir=tmp_path)).routes)
    routes = [route for route in routes if route.methods]
    assert {route.name for route in routes if "{session_id}" in route.path} >= access.WHILE_BLIND
    ids = {"session_id": review.id, "dataset_id": dataset["id"], "row": "1"}
    bodies = {"put_answer": {"label": "in"}, "put_note": {"text": "mine"}, "change_session": {"name": "a"}}
    bodies["post_answers"] = {"answers": [{"row": 1, "label": "in"}], "report": True}
    formats = ("csv", "jsonl", "log", "npy", "parquet", "workbook", "csv&certified=0.9")
    queries = {
        "export_labels": [f"format={each}" for each in formats],
        "dataset_page": [f"session={review.id}"],
    }
    queries |= dict.fromkeys(["labelling_page", "question_fragment"], ("", "row=0", "row=2", "step=check"))

    def everything():
        """Every reply that the screener can get, less the numbers that only count changes."""
        seen = {}
        for row in (0, 1):
            review.send(name, "DELETE", f"/answers/{row}").raise_for_status()
        review.answer(name, 0, "in")
        review.answer(name, 1, "out")
        review.send(name, "POST", "/undo").raise_for_status()  # which makes row 1 the question
        for route in routes:
            in_session = "{session_id}" in route.path
            is_read = "GET" in route.methods
            if not (in_session or is_read) or route.name in LEFT_OUT:
                continue
            path = re.sub(r"\{(\w+).*?\}", lambda match: ids.get(match[1], "0"), route.path)
            for method in route.methods - {"HEAD"}:
                for query in queries.get(route.name, [""]):
                    reply = client.request(method, f"{path}?{query}", json=bodies.get(route.name, {}))
                    if in_session and route.name not in access.WHILE_BLIND:
                        assert reply.status_code == 403, route.name
                    assert reply.status_code < 500, route.name
                    text = re.sub(r'(version|action|action_id|"id)(":|=")\d+', "", reply.text)
                    seen[route.name, query] = reply.status_code, text
        return seen

    everything()  # from now on, each round finds the screener's own work as the last one did
    worlds = []
    for label, reason in (("in", None), ("out", REASONS[1])):
        for row in range(4):
            review.answer("Ann", row, label, reason=reason)
            review.send("Ann", "PUT", f"/notes/{row}", text=f"secret {label}", maybe=label == "in")
        worlds.append(everything())
    logs = [world.pop(("export_labels", "format=log"))[1] for world in worlds]
    assert all(name in log and "Ann" not in log for log in logs)
    for key, (status, text) in worlds[0].items():
        assert (status, text.splitlines()) == (worlds[1][key][0], worlds[1][key][1].splitlines()), key
    assert worlds[0]["labelling_page", ""][0] == worlds[0]["export_labels", "format=csv"][0] == 200
    assert client.get(f"/api/v1/datasets/{dataset['id']}/archive").status_code == 403
    as_machine = client.post(f"/api/v1/sessions/{review.id}/next", headers={"X-Machine": "Ann"})
    assert as_machine.status_code == 403
    assert review.cells(2)["screener_Ann"] == "out"
    server.api.patch(f"/sessions/{review.id}", json={"blind": False}).raise_for_status()
    assert review.get("/conflicts", name)["conflicts"][0]["row"] == 0


def test_both_get_every_row_and_the_stop_holds_however_disputes_are_settled(server, dataset):
    review, read = Review(server, dataset, recall_target=0.8), []
    progress = f"/fragments/sessions/{review.id}/progress"
    while "You can pause" not in server.people["Ann"].get(progress).text:
        read.append(review.next("Ann"))
        review.answer("Ann", read[-1], TRUTH[read[-1]])
    assert not review.get("/recall")["can_stop"]
    disputed = [row for row in read if TRUTH[row] == "in"][:2]
    second = {}
    while not review.get("/recall")["can_stop"]:
        for name in ("Bob", "Ann") if len(second) >= len(read) else ("Bob",):
            row = review.next(name)
            said = "out" if row in disputed else TRUTH[row]
            review.answer(name, row, said, reason=REASONS[row % 2] if said == "out" else None)
            second |= {row: said} if name == "Bob" else {}
        for name in ("Bob", "Ann"):
            while len(second) >= len(read) and 'waiting">0<' not in server.people[name].get(progress).text:
                review.answer(name, row := review.next(name), TRUTH[row])
                second |= {row: TRUTH[row]} if name == "Bob" else {}
    assert list(second)[: len(read)] == read
    cells = review.cells(disputed[0])
    assert [cells[name] for name in ("label", "note", "screener_Ann", "screener_Bob", "reason")] == [
        "in", "disputed", "in", "out", ""
    ]  # fmt: skip
    before = review.get("/screening")
    assert (before["flow"]["disputed"], before["settled"], before["read_twice"]) == (2, False, len(second))
    for labels in (("in", "in"), ("out", "out"), ("in", "out")):
        for row, label in zip(disputed, labels, strict=True):
            review.send("Admin", "PUT", f"/rulings/{row}", label=label).raise_for_status()
        assert review.get("/screening")["settled"]

    server.api.patch(f"/sessions/{review.id}", json={"blind": False}).raise_for_status()
    review.answer("Bob", disputed[0], "in")  # having seen Ann's decision, which must not raise κ
    after = review.get("/screening")
    flow, (pair,) = after["flow"], after["pairs"]
    assert sum(flow[part] for part in PARTS) == flow["identified"] == 93
    assert (flow["duplicates"], flow["screened"], flow["not_screened"]) == (3, len(second), 90 - len(second))
    assert sum(count for _, count in flow["reasons"]) == flow["excluded"]
    ann, bob = TRUTH[list(second)] == "in", np.array(list(second.values())) == "in"
    chance = ann.mean() * bob.mean() + (1 - ann.mean()) * (1 - bob.mean())
    assert pair["kappa"] == pytest.approx(((ann == bob).mean() - chance) / (1 - chance))
    assert flow["included"] == ann.sum() - 1
    assert all(
        not line["land_reason"] for line in server.export(review.id) if line["land_source"] != "answered"
    )
    report = " ".join(review.send("Bob", "GET", "/screening/report").text.split())
    assert "Two reviewers screened all of them independently" in report and "<b>=Not" not in report
    diagram = ElementTree.fromstring(review.send("Bob", "GET", "/screening/report?format=svg").text)
    assert f"Records not screened (n = {flow['not_screened']})" in " ".join(
        "".join(diagram.itertext()).split()
    )
    assert 'id="flow"' in server.people["Bob"].get(f"/sessions/{review.id}/results").text


def test_a_skip_does_not_speak_for_the_other_screener(server, dataset):
    review = Review(server, dataset)
    review.send("Ann", "PUT", f"/skips/{(row := review.next('Ann'))}").raise_for_status()
    for name in ("Bob", "Cy"):  # a refusal would tell of Ann's skip
        assert review.send(name, "DELETE", f"/skips/{row}").status_code == 204
    assert review.next("Ann") != row == review.next("Bob")
    history = f"{server.url}/fragments/sessions/{review.id}/explore?view=history"
    assert server.api.get(history).status_code == 200


def test_a_question_left_on_screen_holds_up_no_other_screener(server, dataset):
    review = Review(server, dataset)
    row = review.next("Bob")
    assert review.next("Ann") == row != review.next("Cy")
    review.answer("Ann", row, "in")
    assert review.next("Bob") == row != review.next("Ann")


def test_a_newcomer_takes_over_the_second_questions_of_a_screener_who_has_left(server, dataset):
    review, read = Review(server, dataset), []
    for _ in range(3):
        read.append(review.next("Ann"))
        review.answer("Ann", read[-1], "in")
    review.answer("Bob", review.next("Bob"), "out")
    server.api.delete(f"/sessions/{review.id}/members/{server.ids['Bob']}").raise_for_status()
    assert review.send("Bob", "POST", "/next").status_code == 403
    for row in read[1:]:
        assert review.next("Cy") == row
        review.answer("Cy", row, "in")
    assert review.next("Cy") not in read
    account = review.get("/screening")
    assert [(pair["screeners"], pair["shared"]) for pair in account["pairs"]] == [
        (["Ann", "Bob"], 1),
        (["Ann", "Cy"], 2),
    ]
    assert (account["read_twice"], account["awaiting_second"], account["flow"]["disputed"]) == (3, 0, 1)


def test_what_would_end_the_blindness_by_the_way_is_refused(server, dataset):
    review = Review(server, dataset, classes=[])
    assert [review.get("")[name] for name in ("classes", "overlap")] == [["in", "other"], 1]
    for change in ({"find": None}, {"overlap": 0.5}):
        assert review.send("Admin", "PATCH", **change).status_code == 409
    review.answer("Ann", 0, "in")
    assert review.send("Ann", "PUT", "/answers/1", label="not a trial").status_code == 409
    assert review.send("Admin", "POST", "/audits", size=2).status_code == 409
    assert server.api.post("/sessions", json={"dataset_id": dataset["id"], "blind": True}).status_code == 409


@pytest.mark.sql
def test_reasons_and_notes_are_found_exported_and_archived(server, dataset):
    review = Review(server, dataset, blind=False)
    assert list(review.cells(0))[-1] == "stamp"
    for label, reason in (("in", REASONS[0]), ("out", "unlisted")):
        assert review.send("Ann", "PUT", "/answers/1", label=label, reason=reason).status_code == 422
    review.answer("Ann", 1, "out", reason=REASONS[0])
    assert review.answer("Ann", 1, "out")["action_id"] is None
    review.answer("Bob", 1, "out", reason=REASONS[1])
    assert (review.get("/conflicts")["total"], review.cells(1)["reason"]) == (0, REASONS[1])
    review.send("Bob", "POST", "/undo").raise_for_status()
    review.send("Bob", "PUT", "/notes/5", text="Ask Émile", maybe=True).raise_for_status()
    review.send("Ann", "PUT", "/notes/6", text="gone").raise_for_status()
    review.send("Ann", "PUT", "/notes/6", text="").raise_for_status()
    for query, rows in (("", [1, 5]), ("q=éMILE", [5]), ("q=population", [1]), ("maybe=true", [5])):
        assert [each["row"] for each in review.get(f"/notes?{query}")["rows"]] == rows
    assert [each["row"] for each in review.get("/search?q=émile")["rows"]] == [5]
    assert review.get("/selection?q=population")["total"] == 1
    assert [review.cells(5)[name] for name in ("comment", "maybe")] == ["Bob: Ask Émile", "maybe"]
    assert list(review.cells(1).items())[-1] == ("reason", REASONS[0])
    for name in ("xlsx", "parquet", "jsonl", "workbook"):
        review.send("Admin", "GET", f"/export?format={name}").raise_for_status()
    exported = server.api.get(f"/sessions/{review.id}/export").content
    imported = server.api.post(f"/sessions/{review.id}/imports", files={"file": ("a.csv", exported)})
    assert imported.json()["changed"] == 0

    server.api.patch(f"/sessions/{review.id}", json={"blind": True, "name": "kept"}).raise_for_status()
    copy = server.upload("copy.land", server.api.get(f"/datasets/{dataset['id']}/archive").content)
    sessions = server.api.get("/sessions", params={"dataset_id": copy["id"]}).json()
    (twin,) = (each["id"] for each in sessions if each["name"] == "kept")
    assert server.export(twin) == server.export(review.id) and server.session(twin)["blind"]
