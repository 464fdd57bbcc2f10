"""Requests that Schemathesis makes from the OpenAPI description get no 5xx, on both databases.

A longer run: pytest tests/server/test_schema.py --examples 200
"""

import json
import re
from contextlib import suppress
from copy import copy
from functools import cache
from random import Random

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode

from tests.harness import Server, blobs, npy

FEATURES, TRUTH = blobs()
PASSWORD = "a long enough password"
PARTS = ("method", "path_parameters", "headers", "cookies", "query", "body")
PARTS += ("media_type", "multipart_content_types")
# The server takes parts of any type, so its description names none, and Schemathesis would then send none.
PART_TYPES = {
    "file": ("application/octet-stream", "text/plain"),
    "options": ("text/plain", "application/json"),
}
MOST_UPLOADS = 15  # each may start a process


def join(server, path, name):
    """The headers of a new account's browser."""
    reply = server.api.post(f"{server.url}{path}", data={"name": name, "password": PASSWORD})
    server.api.cookies.clear()
    return {"Cookie": f"land_login={reply.cookies['land_login']}", "Origin": server.url}


@pytest.fixture(scope="module")
def server(tmp_path_factory, new_database):
    # Offline, so that a generated model name causes no request.
    environment = {"LAND_DATABASE_URL": new_database(), "LAND_PREPARATIONS": 1, "HF_HUB_OFFLINE": 1}
    with Server(tmp_path_factory.mktemp("data"), "--require-login", **environment) as server:
        admin = join(server, re.search(r"/join/\S+", server.process.stdout.readline()).group(), "Admin")
        token = server.api.post("/tokens", json={}, headers=admin).json()["token"]
        server.api.headers["Authorization"] = f"Bearer {token}"
        join(server, server.api.post("/invitations", json={}).json()["path"], "Annotator")
        yield server


def real_values(server, dataset):
    """IDs that get a request past 404, in a labelling session of its own."""
    session = server.start_session(dataset, classes=["unused"])
    path, get = f"/sessions/{session}", lambda path: server.api.get(path).raise_for_status().json()
    server.api.post(
        f"{path}/answers", json={"answers": [{"row": n, "label": str(TRUTH[n])} for n in range(9)]}
    )
    server.api.post(f"{path}/audits", json={"size": 2}).raise_for_status()
    classes = [each["id"] for each in get(f"{path}/classes")]
    return {
        "dataset_id": [dataset["id"]],
        "session_id": [session],
        "class_id": classes,
        "into": classes,
        "row": [0, 1, 150, 299],
        "number": [1],
        "entry_id": [each["id"] for each in get(f"{path}/history")["entries"]],
        "user_id": [each["id"] for each in get("/users") if each["name"] == "Annotator"],
    }


def suited_sessions(server, dataset):
    """By the end of their paths, sessions for the routes that refuse an ordinary one."""
    search, audited = (
        server.start_session(dataset, find="0"),
        server.start_session(dataset, accuracy_target=0.9),
    )
    for session in (search, audited):
        server.label(session, TRUTH, 4)
    server.api.post(f"/sessions/{audited}/audits", json={"size": 3}).raise_for_status()
    server.label(audited, TRUTH, 3)
    return dict.fromkeys(["recall", "screening", "screening/report"], search) | dict.fromkeys(
        ["plan", "shares", "shares/chart", "quality", "certified", "report"], audited
    )


def generate(operation, examples):
    """Both requests that fit the description and ones that do not."""
    cases = []

    @seed(0)
    @settings(
        max_examples=examples,
        phases=[Phase.generate],
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(
        st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode]),
        st.integers(),  # or a route with few different requests would get few, and seldom a real ID
    )
    def keep(case, number):
        cases.append(case)

    with suppress(Unsatisfiable):
        keep()
    return cases


@cache
def requests_for(description_text, examples):
    """Each operation with its requests. Making them costs more than sending them to both databases."""
    description = json.loads(description_text)
    for part in (description, *(each for path in description["paths"].values() for each in path.values())):
        part.pop("security", None)  # or many requests would leave out the token, and end at 401
        if form := part.get("requestBody", {}).get("content", {}).get("multipart/form-data"):
            form["encoding"] = {name: {"contentType": ", ".join(types)} for name, types in PART_TYPES.items()}
    schema = schemathesis.openapi.from_dict(description)
    operations = [result.ok() for result in schema.get_all_operations()]
    # Deletions come last, and of those the dataset's.
    operations.sort(key=lambda each: (each.method.upper() == "DELETE", each.path.endswith("{dataset_id}")))

    def count(operation):
        uploads = any("json" not in body.media_type for body in operation.body)
        return min(examples // 4, MOST_UPLOADS) if uploads else examples

    return [(operation, generate(operation, count(operation))) for operation in operations]


def with_real_values(generated, real, chance):
    parts = {name: getattr(generated, name) for name in PARTS}
    case = generated.operation.Case(
        **{name: copy(v) if isinstance(v, dict) else v for name, v in parts.items()}
    )
    # The description cannot say that an answer has either a label or a class_id.
    answer = case.body if isinstance(case.body, dict) else {}
    if case.operation.path.endswith(("/answers/{row}", "/rulings/{row}")) and chance.random() < 0.8:
        case.body = {"label": answer["label"]} if answer.get("label") else {"class_id": 2**63}
    for part in (case.path_parameters, case.query, case.body):
        for name in sorted(real.keys() & part.keys()) if isinstance(part, dict) else ():
            if chance.random() < (0.9 if name in ("session_id", "dataset_id") else 0.6):
                part[name] = chance.choice(real[name])
    return case


def send(server, cases):
    replies, headers = [], {"Authorization": server.api.headers["Authorization"]}
    with requests.Session() as client:
        client.trust_env = False
        for case in cases:
            with suppress(requests.exceptions.InvalidHeader):  # some generated ones cannot be sent at all
                reply = case.call(server.url, client, headers, timeout=120, allow_redirects=False)
                replies.append((reply.status_code, case))
    return replies


def operations_of(server, request):
    description = server.api.get(f"{server.url}/openapi.json").text
    return requests_for(description, request.config.getoption("--examples"))


def test_the_parts_of_uploads_are_sent_with_their_content_types(server, request):
    sent = set()
    for case in (case for _, cases in operations_of(server, request) for case in cases):
        if case.media_type == "multipart/form-data":
            parts = with_real_values(case, {}, Random(0)).as_transport_kwargs(server.url).get("files")
            sent |= {(name, *part[2:]) for name, part in parts or ()}
    # Which of its types a part gets is left to chance.
    assert all(any((name, each) in sent for each in types) for name, types in PART_TYPES.items()), sent


def test_no_request_meets_a_fault(server, request):
    operations = operations_of(server, request)
    dataset = server.upload("blobs.npy", npy(FEATURES))
    real, faults, reached, chance = real_values(server, dataset), [], [], Random(0)
    suited = suited_sessions(server, dataset)
    for operation, cases in operations:
        # The session may have been made blind, or deleted.
        if server.api.get(f"/sessions/{real['session_id'][0]}/classes").status_code in (403, 404):
            real = real_values(server, dataset)
        session = suited.get(operation.path.partition("{session_id}/")[2])
        values = real | {"session_id": [session]} if session else real
        replies = send(server, [with_real_values(case, values, chance) for case in cases])
        assert replies, operation.label
        faults += [
            f"{status} {operation.label} {case.path_parameters} {case.query} {case.body!r:.300}"
            for status, case in replies
            if status >= 500
        ][:3]
        reached.append(any(status < 300 for status, _ in replies))
        request.node.add_report_section("call", operation.label, str(sorted(s for s, _ in replies)))
        if operation.method.upper() == "POST" and "/datasets" in operation.path:
            for each in server.api.get("/datasets").raise_for_status().json():
                server.api.post(f"/datasets/{each['id']}/cancel")
    assert not faults, "\n".join(faults)
    assert sum(reached) > 0.6 * len(operations)
