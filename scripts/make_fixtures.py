"""Keep this version's data for later versions to open: python -m scripts.make_fixtures

Run it once for each release. It writes tests/fixtures/VERSION, and an earlier release's folder never changes.
"""

import io
import json
import shutil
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

FIXTURES = Path(__file__).resolve().parent.parent / "tests" / "fixtures"
NAMES = ("ash", "birch", "cèdre")
TRUTH = np.repeat(np.arange(3), 12)
SETTINGS = {"neighbors": 5, "density_neighbors": 5}
HISTORY = ("row", "kind", "label", "annotator", "created_at", "status", "taken_back_by", "taken_back_at")


def uploads() -> dict[str, bytes]:
    """Three groups of twelve rows, as a table and as the stripes of a scene."""
    values = (100 + 30 * np.eye(3)[TRUTH] + np.random.default_rng(0).normal(size=(36, 3))).round(2)
    lines = [f"tree-{row},{a},{b},{c}\n" for row, (a, b, c) in enumerate(values.tolist())]
    np.save(scene := io.BytesIO(), values.reshape(6, 6, 3))
    return {"table.csv": "".join(["id,height,girth,age\n", *lines]).encode(), "scene.npy": scene.getvalue()}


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


def observe(api: httpx.Client, dataset_id: str) -> dict[str, Any]:
    """What a user can see of a dataset's only labelling session, less the IDs."""
    (found,) = call(api, "GET", "/sessions", params={"dataset_id": dataset_id})
    session = f"/sessions/{found['id']}"

    def fields(each: dict[str, Any], *names: str) -> dict[str, Any]:
        return {name: each[name] for name in names}

    rows = sorted(call(api, "GET", f"{session}/labels")["rows"], key=lambda each: each["row"])
    classes, audits = call(api, "GET", f"{session}/classes"), call(api, "GET", f"{session}/audits")
    return {
        "dataset": fields(
            call(api, "GET", f"/datasets/{dataset_id}"), "name", "status", "kind", "rows", "columns"
        ),
        "session": fields(
            call(api, "GET", session), "strategy", "budget", "overlap", "guidelines", "answered"
        ),
        "classes": [
            [each["name"], each["colour"], each["position"], [other["name"] for other in each["merged"]]]
            for each in classes
        ],
        "history": [fields(each, *HISTORY) for each in call(api, "GET", f"{session}/history")["entries"]],
        "audits": [fields(each, "number", "status", "size", "answered", "correct") for each in audits],
        "labels": [[each["label"], each["source"], each["skipped"]] for each in rows],
        "next": call(api, "POST", f"{session}/next")["row"],
    }


def add(api: httpx.Client, name: str, content: bytes) -> str:
    form = {"options": json.dumps(SETTINGS | ({"kind": "scene"} if name.endswith(".npy") else {}))}
    dataset = call(api, "POST", "/datasets", files={"file": (name, content)}, data=form)
    while dataset["status"] != "ready":
        if dataset["status"] == "failed":
            raise RuntimeError(dataset["error"])
        time.sleep(0.1)
        dataset = call(api, "GET", f"/datasets/{dataset['id']}")
    return dataset["id"]


def main() -> None:
    target, expected = FIXTURES / version("land-labelling"), {}
    target.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as scratch:
        data, copy = Path(scratch, "data"), Path(scratch, "copy")
        with live_server(data) as server:
            for name, content in uploads().items():
                dataset_id, stem = add(server.api, name, content), Path(name).stem
                label(server.api, dataset_id)
                expected[stem] = observe(server.api, dataset_id)
                (target / f"{stem}.land").write_bytes(
                    server.api.get(f"/datasets/{dataset_id}/archive").content
                )
        services = build_services(ServerSettings(data_dir=data))
        account = services.people.create("first", None, False)
        services.people.give(services.sessions.all()[0].id, account.id, member=True)
        back_up(Storage(data), copy)
        shutil.make_archive(str(target / "data"), "zip", copy)
    (target / "expected.json").write_text(json.dumps(expected, ensure_ascii=False) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
