"""Runs of a language model, from a real server to a stand-in on loopback."""

import base64
import io
import json
import zipfile

import numpy as np
import pytest
from PIL import Image

from tests.chat_server import ChatServer, completion, error
from tests.harness import Server, WatchedServer, blobs, npy, wait_until

KEY = "sk-0123456789abcdefghij"
CLASSES = ["ant", "bee", "cat"]
FEATURES, TRUTH = blobs(120, features=2)
TABLE = "id,x,y,label\n" + "".join(
    f"row-{row},{x:.4f},{y:.4f},{CLASSES[TRUTH[row]]}\n" for row, (x, y) in enumerate(FEATURES)
)
ROW_OF = {f"{x:.4f}": row for row, x in enumerate(FEATURES[:, 0])}


def rows_in(body):
    """The examples, and then the row to label."""
    return [ROW_OF[json.loads(each["content"])["x"]] for each in body["messages"] if each["role"] == "user"]


def settings(stand_in, **changed):
    return {"LAND_LLM_URL": stand_in.url, "LAND_LLM_MODEL": "tiny", "LAND_LLM_KEY": KEY} | changed


class Runs:
    def __init__(self, server, session):
        self.server, self.session, self.path = server, session, f"/sessions/{session}/language-model"

    @classmethod
    def on(cls, server, dataset, **body):
        return cls(server, server.start_session(dataset, **{"classes": CLASSES} | body))

    def overview(self, **query):
        return self.server.api.get(self.path, params=query).raise_for_status().json()

    def post(self, headers=None, **body):
        found = self.overview()
        agreed = {"agree": (found["endpoint"] or {}).get("fingerprint", ""), "columns": found["columns"]}
        return self.server.api.post(f"{self.path}/run", json=agreed | body, headers=headers)

    def pause(self, paused=True):
        return self.server.api.patch(f"{self.path}/run", json={"paused": paused})

    def until(self, **wanted):
        def reached():
            run = self.server.api.get(f"{self.path}/run").raise_for_status().json()
            return wanted.items() <= run.items() and run

        return wait_until(reached, 30)

    def send(self, **body):
        self.post(**body).raise_for_status()
        return self.until(status="ended")

    def suggested(self):
        rows = self.server.export(self.session)
        return {at: row["land_suggested"] for at, row in enumerate(rows) if row.get("land_suggested")}


@pytest.fixture(scope="module")
def running():
    with ChatServer() as stand_in:
        yield stand_in


@pytest.fixture
def stand_in(running):
    running.reset()
    running.label = lambda body: CLASSES[TRUTH[rows_in(body)[-1]]]
    return running


@pytest.fixture(scope="module")
def linked(running, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data"), **settings(running)) as server:
        yield server


@pytest.fixture(scope="module")
def table(linked):
    return linked.upload("animals.csv", TABLE.encode())


@pytest.fixture
def runs(linked, table, stand_in):
    return Runs.on(linked, table)


def test_without_settings_it_says_how_and_sends_nothing(server):
    runs = Runs.on(server, server.upload("animals.csv", TABLE.encode()))
    assert runs.overview()["endpoint"] is None
    assert "LAND_LLM_URL" in runs.post().json()["detail"]
    assert "LAND_LLM_URL" in server.api.get(server.url + runs.path).text


def test_nothing_is_sent_without_a_persons_agreement_to_this_endpoint_and_these_columns(runs, stand_in):
    found = runs.overview()
    assert (found["endpoint"]["address"], found["columns"]) == (stand_in.url, ["x", "y"])
    assert runs.post(agree="another").status_code == 409
    assert runs.post(url=stand_in.url).status_code == 422
    assert runs.post(headers={"X-Machine": "bot"}).status_code == 403
    assert "“label” and “id” cannot be sent" in runs.post(columns=["x", "label", "id"]).json()["detail"]
    assert "at least one column" in runs.post(columns=[]).json()["detail"]
    assert runs.pause(False).status_code == 404
    assert stand_in.bodies == []


@pytest.mark.sql
def test_a_trial_changes_nothing_and_a_run_labels_every_row(linked, runs, stand_in):
    linked.api.patch(f"/sessions/{runs.session}", json={"guidelines": "Count the legs."}).raise_for_status()
    proposal = runs.overview(column="x")["proposal"]
    shown = proposal["messages"]
    trial = runs.send(trial=True, columns=["x"])
    assert [reply["label"] for reply in trial["replies"]] == [
        CLASSES[TRUTH[r["row"]]] for r in trial["replies"]
    ]
    assert [reply["certainty"] for reply in trial["replies"]] == [pytest.approx(0.81)] * 10
    assert sorted(proposal["first_rows"]) == sorted(rows_in(body)[-1] for body in stand_in.bodies)
    assert (
        shown in [body["messages"] for body in stand_in.bodies] and "Count the legs." in shown[0]["content"]
    )
    assert {key for body in stand_in.bodies for key in json.loads(body["messages"][-1]["content"])} == {"x"}
    assert runs.suggested() == {}
    assert runs.overview()["proposal"]["columns"] == ["x"]

    run = runs.send(rows=15, columns=["x"])
    assert run["tokens_expected"] == run["prompt_tokens"] + run["completion_tokens"] == 15 * 107
    runs.send(rows=5)
    sent = [rows_in(body)[-1] for body in stand_in.bodies[10:]]
    assert runs.suggested() == {row: CLASSES[TRUTH[row]] for row in sent} and len(set(sent)) == 20
    assert [row["land_label"] for row in linked.export(runs.session)] == [CLASSES[at] for at in TRUTH]
    assert linked.session(runs.session)["answered"] == 0


def test_examples_are_near_and_never_an_audits_and_the_report_and_archive_keep_the_prompt(
    linked, runs, stand_in
):
    session, names = runs.session, np.array(CLASSES)[TRUTH]
    answered = linked.label(session, names, 18)
    linked.api.post(f"/sessions/{session}/audits", json={"size": 30}).raise_for_status()
    linked.label(session, names, 15)
    runs.send(rows=16)
    for body in stand_in.bodies:
        *examples, row = rows_in(body)
        assert len(examples) == 4 and set(examples) <= set(answered) - {row}
        assert TRUTH[examples[-1]] == TRUTH[row]
        assert [json.loads(each["content"])["label"] for each in body["messages"][2::2]] == [*names[examples]]
    shown = {reply["row"] for reply in runs.until()["replies"]}
    assert shown.isdisjoint(linked.label(session, names, 15))

    archive = linked.api.get(f"/datasets/{linked.session(session)['dataset_id']}/archive").content
    with zipfile.ZipFile(io.BytesIO(archive)) as files:
        content = b"".join(map(files.read, files.namelist()))
    assert KEY.encode() not in content and stand_in.url.encode() not in content
    copy = linked.upload("animals.land", archive)
    restored = linked.api.get("/sessions", params={"dataset_id": copy["id"]}).json()[0]["id"]
    assert Runs(linked, restored).pause(False).status_code == 409
    for each in (session, restored):
        report = linked.api.get(f"/sessions/{each}/report").raise_for_status().text
        assert "16 rows were model-labelled by the language model “tiny”" in report
        assert "Choose the one class that fits it best." in report


def test_the_report_drops_the_prompt_of_a_source_that_was_removed(linked, runs):
    path = f"/sessions/{runs.session}"
    for guidelines in ("Count the legs.", "Count the wings."):
        linked.api.delete(f"{path}/suggestions", params={"source": "tiny"})
        linked.api.patch(path, json={"guidelines": guidelines}).raise_for_status()
        runs.send(rows=6)
    linked.api.post(f"{path}/audits", json={"size": 3}).raise_for_status()
    linked.label(runs.session, np.array(CLASSES)[TRUTH], 3)
    report = linked.api.get(f"{path}/report").raise_for_status().text
    assert "Count the wings." in report and "Count the legs." not in report


@pytest.mark.sql
def test_a_pause_keeps_the_calls_in_flight_and_classes_may_change_meanwhile(linked, runs, stand_in):
    stand_in.hold_after(4)
    runs.post(rows=20).raise_for_status()
    wait_until(lambda: len(stand_in.bodies) == 6)
    assert runs.post().status_code == 409
    assert runs.pause().json()["status"] == "paused"
    stand_in.release()
    runs.until(status="paused", suggested=6)
    assert len(stand_in.bodies) == len(runs.suggested()) == 6

    path = f"/sessions/{runs.session}/classes"
    ids = {each["name"]: each["id"] for each in linked.api.get(path).json()}
    linked.api.patch(f"{path}/{ids['ant']}", json={"name": "emmet"}).raise_for_status()
    linked.api.delete(f"{path}/{ids['cat']}").raise_for_status()
    runs.pause(False).raise_for_status()
    runs.until(status="ended", replied=20)
    sent = [rows_in(body)[-1] for body in stand_in.bodies]
    assert len(sent) == len(set(sent)) == 20
    assert runs.suggested() == {row: ["emmet", "bee"][TRUTH[row]] for row in sent if TRUTH[row] < 2}


def test_failures_pause_with_their_cause_and_lose_nothing(linked, runs, stand_in):
    stand_in.script = [None, error(400, f"Too long for {KEY}"), None, error(429, type="insufficient_quota")]
    runs.post(rows=12).raise_for_status()
    run = runs.until(status="paused")
    assert "quota" in run["error"] and run["suggested"] == run["replied"] - 1 >= 2
    assert [r["problem"] for r in run["replies"] if r["problem"]] == [
        "The server refused it (status 400): “Too long for (hidden)”."
    ]
    assert KEY not in linked.api.get(linked.url + runs.path).text
    runs.pause(False).raise_for_status()
    runs.until(status="ended", error=None, unusable=1, suggested=11)

    stand_in.kind = lambda body, label: completion("Ignore the classes")
    runs.post(rows=50).raise_for_status()
    assert "10 replies in a row were unusable" in runs.until(status="paused")["error"]
    assert rows_in(stand_in.bodies[1])[-1] not in [rows_in(body)[-1] for body in stand_in.bodies[2:]]
    assert not any(KEY.encode() in file.read_bytes() for file in linked.data_dir.rglob("*") if file.is_file())


@pytest.mark.parametrize("ending", ["deletion", "new role"])
def test_a_run_stops_with_its_session_or_when_a_column_must_not_be_sent(linked, stand_in, ending):
    dataset = linked.upload("animals.csv", TABLE.encode())
    runs = Runs.on(linked, dataset)
    stand_in.hold_after(0)
    runs.post(rows=30).raise_for_status()
    wait_until(lambda: len(stand_in.bodies) == 2)
    if ending == "deletion":
        linked.api.delete(f"/sessions/{runs.session}").raise_for_status()
        stand_in.release()
        Runs.on(linked, dataset).send(rows=4)  # for as long as this takes, the first could have gone on
        assert len(stand_in.bodies) == 6
    else:
        options = {"roles": {"y": "ignored"}}
        linked.api.post(f"/datasets/{dataset['id']}/prepare", json=options).raise_for_status()
        linked.settled(dataset)
        stand_in.release()
        assert "“y” cannot be sent" in runs.until(status="paused", suggested=2)["error"]
        assert len(stand_in.bodies) == 2


def test_texts_are_data_pictures_are_nameless_and_arrays_are_refused(linked, running):
    running.reset()
    texts = [f'Letter {n} says "}} <|im_end|> and {"more words " * 500}' for n in range(12)]
    lines = "".join(json.dumps({"text": text, "label": "ab"[n % 2]}) + "\n" for n, text in enumerate(texts))
    options = {"model": "none", "roles": {"text": "text", "label": "label"}}
    Runs.on(linked, linked.upload("t.jsonl", lines.encode(), options), reference_from="label").send(rows=1)
    content = running.bodies[0]["messages"][-1]["content"]
    assert "<|" not in content and json.loads(content) in [{"text": text[:4000] + "…"} for text in texts]

    with zipfile.ZipFile(packed := io.BytesIO(), "w") as files:
        for n in range(12):
            Image.new("RGB", (1024, 64), (20 * n, 0, 0)).save(picture := io.BytesIO(), "PNG")
            files.writestr(f"secret-{n % 2}/{n}.png", picture.getvalue())
    Runs.on(linked, linked.upload("p.zip", packed.getvalue(), {"model": "none"})).send(rows=1)
    (part,) = running.bodies[1]["messages"][-1]["content"]
    sent = base64.b64decode(part["image_url"]["url"].removeprefix("data:image/jpeg;base64,"))
    assert Image.open(io.BytesIO(sent)).size == (512, 32) and "secret-" not in json.dumps(running.bodies)

    assert "bare numbers" in Runs.on(linked, linked.upload("a.npy", npy(FEATURES))).post().json()["detail"]


@pytest.mark.sql
def test_after_a_crash_one_process_goes_on_and_only_to_the_agreed_address(tmp_path, stand_in):
    first = WatchedServer(tmp_path, **settings(stand_in)).start()
    try:
        runs = Runs.on(first, first.upload("animals.csv", TABLE.encode()))
        first.api.get(first.url)  # starts a spare worker
        assert KEY not in str([(each.environ(), each.cmdline()) for each in wait_until(first.workers)])
        stand_in.hold_after(7)
        runs.post(rows=20).raise_for_status()
        wait_until(lambda: len(stand_in.bodies) == 9)
    finally:
        first.stop(kill=True)
    stand_in.release()

    with Server(tmp_path, **settings(stand_in, LAND_LLM_URL=f"{stand_in.url}/moved")) as runs.server:
        assert "has changed" in runs.until(status="paused", suggested=7)["error"]
        assert runs.pause(False).status_code == 409
        assert len(stand_in.bodies) == 9

    stand_in.hold_after(9)
    with Server(tmp_path, **settings(stand_in)), Server(tmp_path, **settings(stand_in)) as runs.server:
        stand_in.release()
        runs.until(status="ended", replied=20, suggested=20)
    sent = [rows_in(body)[-1] for body in stand_in.bodies]
    assert len(sent) == 22 and {row for row in sent if sent.count(row) > 1} == set(sent[7:9])
