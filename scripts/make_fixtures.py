"""Keep this version's data for later versions to open: python -m scripts.make_fixtures [NAME [models]]

Run it once for each release. It writes tests/fixtures/NAME, by default the version, and refuses to write
into a folder that exists. Add `models` if the format of a model's file has changed.
"""

import csv
import io
import json
import os
import shutil
import sys
import time
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import httpx
import numpy as np

from app.archive.backup import back_up
from app.settings import ServerSettings
from app.store.folders import Storage
from app.wiring import build_services
from benchmarks.live import live_server
from tests.chat_server import ChatServer
from tests.harness import Server
from tests.model_cases import KINDS, case, labelled_session
from tests.pictures import zipped

FIXTURES = Path(__file__).resolve().parent.parent / "tests" / "fixtures"
NAMES = ("ash", "birch", "cèdre")
TRUTH = np.repeat(np.arange(3), 12)
ADDED = (
    b"id,height,girth,age,suggested,certainty\n"
    b"tree-36,130.5,100.2,99.1,ash,0.9\ntree-37,99.6,129.3,100.4,ash,0.2\ntree-38,100,101,131,,\n"
)
SETTINGS = {"neighbors": 5, "density_neighbors": 5}
HISTORY = ("row", "kind", "label", "annotator", "created_at", "status", "taken_back_by", "taken_back_at")


def uploads() -> dict[str, bytes]:
    """Three groups of twelve rows, as a table and as the stripes of a scene."""
    values = (100 + 30 * np.eye(3)[TRUTH] + np.random.default_rng(0).normal(size=(36, 3))).round(2)
    lines = ["id,height,girth,age,suggested,certainty\n"]
    for row, (a, b, c) in enumerate(values.tolist()):
        lines.append(f"tree-{row},{a},{b},{c},{NAMES[(TRUTH[row] + (row % 5 == 4)) % 3]},0.{9 - row % 5}\n")
    np.save(scene := io.BytesIO(), values.reshape(6, 6, 3))
    return {"table.csv": "".join(lines).encode(), "scene.npy": scene.getvalue()}


def call(api: httpx.Client, method: str, path: str, **request: Any) -> Any:
    reply = api.request(method, path, **request).raise_for_status()
    return reply.json() if reply.content else None


def label(api: httpx.Client, dataset_id: str) -> None:
    """A session with every kind of line in its log, a merged and a deleted class, and an audit."""
    body = {"dataset_id": dataset_id, "classes": [*NAMES, "Ash", "unused"], "budget": 30}
    session = f"/sessions/{call(api, 'POST', '/sessions', json=body)['id']}"
    classes = {each["name"]: each["id"] for each in call(api, "GET", f"{session}/classes")}

    def answer(row: int, name: str | None = None, who: str = "first") -> None:
        body, headers = {"label": name or NAMES[TRUTH[row]]}, {"X-Annotator": who}
        call(api, "PUT", f"{session}/answers/{row}", json=body, headers=headers)

    answer(0, "Ash")
    answer(12, "ash")
    answer(12)
    answer(12, who="second")
    call(api, "PUT", f"{session}/rulings/12", json={"label": "birch"})
    answer(24)
    call(api, "PUT", f"{session}/skips/5")
    call(api, "PUT", f"{session}/classes/{classes['Ash']}/merge", json={"into": classes["ash"]})
    call(api, "DELETE", f"{session}/classes/{classes['unused']}")
    call(api, "POST", f"{session}/audits", json={"size": 3})
    while (question := call(api, "POST", f"{session}/next"))["audit"]:
        answer(question["row"], who="")
    call(api, "PATCH", session, json={"guidelines": "Go by the bark.", "overlap": 0.25})
    answer(question["row"], "birch", who="")
    call(api, "POST", f"{session}/undo")


def finish(api: httpx.Client, dataset_id: str) -> None:
    """A session with every way of answering and audits that ended in each way. A table then grows."""
    body = {"dataset_id": dataset_id, "name": "Second look", "classes": NAMES}
    session = f"/sessions/{call(api, 'POST', '/sessions', json=body)['id']}"
    is_scene = call(api, "GET", f"/datasets/{dataset_id}")["kind"] == "scene"

    def answer(row: int, error: int = 0, headers: dict[str, str] | None = None) -> None:
        body = {"label": NAMES[(TRUTH[row] + error) % 3]}
        call(api, "PUT", f"{session}/answers/{row}", json=body, headers=headers)

    def asked() -> int:
        return call(api, "POST", f"{session}/next")["row"]

    for row in (0, 12, 24):
        answer(row)
    for row in (13, 25):
        answer(row, headers={"X-Machine": "rule"})
    call(api, "PUT", f"{session}/aside/35")
    call(api, "POST", f"{session}/batches", json={"label": "birch", "rows": [14, 15], "odd": [{"row": 16}]})
    answer(16)
    if is_scene:
        outline = [[1, 0], [4, 0], [4, 2], [1, 2]]
        call(api, "POST", f"{session}/paint", json={"outline": outline, "label": "ash"})
    else:
        call(api, "POST", f"{session}/imports", files={"file": ("fixes.csv", b"id,label\ntree-1,ash\n")})
    call(api, "PATCH", session, json={"find": "birch"})
    answer(asked())
    call(api, "PATCH", session, json={"find": None})

    size = call(api, "POST", f"{session}/audits", json={"size": 8, "per_class": 4})["size"]
    answer(asked(), error=1)
    call(api, "PUT", f"{session}/skips/{asked()}")
    for done in range(2, size):
        if done == size - 1:
            api.get(f"{session}/export").raise_for_status()
        answer(asked())
    call(api, "POST", f"{session}/audits", json={"size": 4})
    answer(asked())
    call(api, "POST", f"{session}/audits/2/end")
    call(api, "POST", f"{session}/audits", json={"size": 3})
    answer(asked())
    if not is_scene:
        ready(api, call(api, "POST", f"/datasets/{dataset_id}/rows", files={"file": ("more.csv", ADDED)}))


def prove(api: httpx.Client, dataset_id: str) -> None:
    """A session whose target is proven after an audit was ended early, and is then amended."""
    body = {"dataset_id": dataset_id, "name": "Proven", "classes": NAMES, "accuracy_target": 0.7}
    session = f"/sessions/{call(api, 'POST', '/sessions', json=body)['id']}"
    truth = [NAMES[code] for code in (*TRUTH, 0, 1, 2)]  # the added rows come last
    for row in (0, 12, 24):
        call(api, "PUT", f"{session}/answers/{row}", json={"label": truth[row]})
    call(api, "POST", f"{session}/proof")
    call(api, "POST", f"{session}/audits/1/end")
    while call(api, "POST", f"{session}/proof")["step"] != "done":
        row = call(api, "POST", f"{session}/next")["row"]
        call(api, "PUT", f"{session}/answers/{row}", json={"label": truth[row]})
    row = call(api, "POST", f"{session}/next")["row"]
    call(api, "PUT", f"{session}/answers/{row}", json={"label": "dogwood"})


def check(api: httpx.Client, dataset_id: str) -> None:
    """A session with suggestions from each kind of source, a removed source, and an audit of them."""
    is_table = call(api, "GET", f"/datasets/{dataset_id}")["kind"] != "scene"
    body = {"dataset_id": dataset_id, "name": "First pass", "classes": NAMES}
    column = {"suggestions_from": "suggested", "certainty_from": "certainty"} if is_table else {}
    session = f"/sessions/{call(api, 'POST', '/sessions', json=body | column)['id']}"

    def suggest(source: str, labels: dict[int, str]) -> None:
        given = [{"row": row, "label": name, "certainty": row / 36} for row, name in labels.items()]
        call(api, "POST", f"{session}/suggestions", json={"source": source, "suggestions": given})

    suggest("rule", {row: NAMES[TRUTH[row]] for row in range(1, 36)})
    suggest("rule", {1: "Ash", 13: "ash"})
    suggest("removed", {2: "elm"})
    call(api, "DELETE", f"{session}/suggestions", params={"source": "removed"})
    classes = {each["name"]: each["id"] for each in call(api, "GET", f"{session}/classes")}
    call(api, "PUT", f"{session}/classes/{classes['Ash']}/merge", json={"into": classes["ash"]})
    for row in (0, 13, 24):
        call(api, "PUT", f"{session}/answers/{row}", json={"label": NAMES[TRUTH[row]]})
    if is_table:
        found = call(api, "GET", model := f"{session}/language-model")
        agreed = {"agree": found["endpoint"]["fingerprint"], "columns": found["columns"], "rows": 8}
        call(api, "POST", f"{model}/run", json=agreed)
        while call(api, "GET", f"{model}/run")["status"] == "running":
            time.sleep(0.1)
    for _ in range(call(api, "POST", f"{session}/audits", json={"size": 12})["size"]):
        row = call(api, "POST", f"{session}/next")["row"]
        call(api, "PUT", f"{session}/answers/{row}", json={"label": NAMES[TRUTH[row]]})


def tag(api: httpx.Client, dataset_id: str) -> None:
    """A session with several labels a row, an audit of them, a frozen model and a deleted one."""
    body = {"dataset_id": dataset_id, "name": "Tags", "multilabel": True, "classes": [*NAMES, "old"]}
    session = f"/sessions/{call(api, 'POST', '/sessions', json=body)['id']}"

    def answer(row: int) -> None:
        labels = [NAMES[row // 12 % 3], *(["old"] if row % 2 else [])] if row else []
        call(api, "PUT", f"{session}/answers/{row}", json={"labels": labels})

    for row in (0, 1, 12, 13, 24, 25):
        answer(row)
    for _ in range(call(api, "POST", f"{session}/audits", json={"size": 6})["size"]):
        answer(call(api, "POST", f"{session}/next")["row"])
    for name in ("Deleted", "Kept"):
        call(api, "POST", f"{session}/models", json={"name": name})
    call(api, "DELETE", f"{session}/models/1")


def screen(api: httpx.Client, dataset_id: str) -> None:
    """A blind session with a reason, a note and a dispute."""
    body = {"dataset_id": dataset_id, "name": "Blind", "find": "ash", "blind": True, "reasons": ["Too tall"]}
    session = f"/sessions/{call(api, 'POST', '/sessions', json=body)['id']}"
    included, excluded = {"label": "ash"}, {"label": "other", "reason": "Too tall"}
    for who, answers in (("first", (included, excluded)), ("second", (excluded, excluded))):
        for row, answer in zip((0, 12), answers, strict=True):
            call(api, "PUT", f"{session}/answers/{row}", json=answer, headers={"X-Annotator": who})
    call(api, "PUT", f"{session}/notes/3", json={"text": "Measure it again.", "maybe": True})


def observe(api: httpx.Client, dataset_id: str, *, guesses: bool = True) -> dict[str, Any]:
    """What a user can see of a dataset and its labelling sessions, less the IDs.

    Without `guesses` it is only what is stored, which a better engine must not change.
    """
    dataset = call(api, "GET", f"/datasets/{dataset_id}")
    seen: dict[str, Any] = {"dataset": _fields(dataset, "name", "status", "kind", "rows", "columns")}
    for found in call(api, "GET", "/sessions", params={"dataset_id": dataset_id}):
        session = f"/sessions/{found['id']}"
        if found["name"]:
            seen[found["name"]] = _observe_session(api, session, guesses) | _observe_finish(api, session)
            if found["name"] == "First pass":
                seen["suggestions"] = _observe_suggestions(api, session)
            if found["name"] == "Blind":
                flow, notes = (call(api, "GET", f"{session}/{part}") for part in ("screening", "notes"))
                settings = _fields(call(api, "GET", session), "blind", "reasons")
                seen["screening"] = [settings, flow["flow"], notes["rows"]]
            if found["name"] == "Tags":
                new = {"rows": [{"height": 130, "girth": 100, "age": 100}]}
                labelled = call(api, "POST", f"{session}/models/2/predictions", json=new)["rows"][0]["label"]
                seen["models"] = [call(api, "GET", f"{session}/models"), labelled]
            if found["name"] == "Proven":
                proof = call(api, "GET", f"{session}/plan")["proof"]
                seen["proof"] = _fields(proof, "target", "audit", "attempt", "rows", "most_errors")
        else:
            seen |= _observe_session(api, session, guesses)
    return seen


def _fields(found: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: found[name] for name in names}


def _observe_session(api: httpx.Client, session: str, guesses: bool) -> dict[str, Any]:
    rows = sorted(call(api, "GET", f"{session}/labels")["rows"], key=lambda each: each["row"])
    classes, audits = call(api, "GET", f"{session}/classes"), call(api, "GET", f"{session}/audits")
    seen = {
        "session": _fields(
            call(api, "GET", session), "strategy", "budget", "overlap", "guidelines", "answered"
        ),
        "classes": [
            [each["name"], each["colour"], each["position"], [other["name"] for other in each["merged"]]]
            for each in classes
        ],
        "history": [_fields(each, *HISTORY) for each in call(api, "GET", f"{session}/history")["entries"]],
        "audits": [_fields(each, "number", "status", "size", "answered", "correct") for each in audits],
    }
    if not guesses:
        return seen | {"answers": [[e["row"], e["label"]] for e in rows if e["source"] == "answered"]}
    labels = [[each["label"], each["source"], each["skipped"]] for each in rows]
    return seen | {"labels": labels, "next": call(api, "POST", f"{session}/next")["row"]}


def _observe_suggestions(api: httpx.Client, session: str) -> dict[str, Any]:
    sources = call(api, "GET", f"{session}/suggestions")["sources"]
    exported, report = (api.get(f"{session}/{file}").raise_for_status().text for file in ("export", "report"))
    counts = "name", "column", "certainty_column", "rows", "corrected", "confirmed"
    return {
        "sources": [_fields(each, *counts) for each in sources],
        "scores": [each["score"] and _fields(each["score"], "answered", "correct") for each in sources],
        "exported": [line["land_suggested"] for line in csv.DictReader(io.StringIO(exported))],
        "reports_the_prompt": "Choose the one class that fits it best." in report,
    }


def _observe_finish(api: httpx.Client, session: str) -> dict[str, Any]:
    counts = "population", "extra", "skipped", "not_blind", "rows_added_since"
    audits = call(api, "GET", f"{session}/audits")
    return {
        "via": [each["via"] for each in call(api, "GET", f"{session}/history")["entries"]],
        "aside": call(api, "GET", f"{session}/aside")["rows"],
        "audit_counts": [_fields(each, *counts) for each in audits],
        "estimates": [each["estimate"] for each in audits],
    }


def add(api: httpx.Client, name: str, content: bytes) -> str:
    form = {"options": json.dumps(SETTINGS | ({"kind": "scene"} if name.endswith(".npy") else {}))}
    return ready(api, call(api, "POST", "/datasets", files={"file": (name, content)}, data=form))


def ready(api: httpx.Client, dataset: dict[str, Any]) -> str:
    while dataset["status"] != "ready":
        if dataset["status"] == "failed":
            raise RuntimeError(dataset["error"])
        time.sleep(0.1)
        dataset = call(api, "GET", f"/datasets/{dataset['id']}")
    return dataset["id"]


def keep_models(data: Path, target: Path) -> None:
    """For each kind of data: a model, and a zip of a later file with the labels that the server gave it."""
    with Server(data) as server:
        for kind in KINDS:
            path = f"/sessions/{labelled_session(server, job := case(kind))}"
            (target / f"{kind}.landmodel").write_bytes(
                server.api.get(f"{path}/model").raise_for_status().content
            )
            labels = server.api.post(f"{path}/predictions?scores=true", files={"file": (job.name, job.later)})
            members = [(job.name, job.later), ("labels", labels.raise_for_status().content)]
            (target / f"{kind}-later.zip").write_bytes(zipped(members))


def main(release: str = version("land-labelling"), models: str = "") -> None:
    target, expected = FIXTURES / release, {}
    target.mkdir(parents=True)
    with TemporaryDirectory() as scratch, ChatServer() as chat:
        os.environ.update(LAND_LLM_URL=chat.url, LAND_LLM_MODEL="stand-in", LAND_LLM_KEY="")
        data, copy = Path(scratch, "data"), Path(scratch, "copy")
        with live_server(data) as server:
            for name, content in uploads().items():
                dataset_id, stem = add(server.api, name, content), Path(name).stem
                label(server.api, dataset_id)
                check(server.api, dataset_id)
                finish(server.api, dataset_id)
                prove(server.api, dataset_id)
                if stem == "table":
                    tag(server.api, dataset_id)
                    screen(server.api, dataset_id)
                expected[stem] = observe(server.api, dataset_id, guesses=False)
                (target / f"{stem}.land").write_bytes(
                    server.api.get(f"/datasets/{dataset_id}/archive").content
                )
        if models:
            keep_models(Path(scratch, "models"), target)
        services = build_services(ServerSettings(data_dir=data))
        account = services.people.create("first", None, False)
        services.people.set_membership(services.sessions.all()[0].id, account.id, member=True)
        back_up(Storage(data), copy)
        shutil.make_archive(str(target / "data"), "zip", copy)
    (target / "expected.json").write_text(json.dumps(expected, ensure_ascii=False) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
