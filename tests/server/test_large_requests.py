"""Wasteful requests are refused in few words and little memory."""

import json
import re
import sys
import tracemalloc
from collections import defaultdict
from pathlib import Path

import psutil
import pytest
from pydantic import ValidationError

from app.api.datasets import UploadOptions
from tests.harness import Server, blobs, npy

JSON = {"content-type": "application/json"}
FORM = {"content-type": "application/x-www-form-urlencoded"}
MANY = 100_000  # few enough to be parsed
SPARE_BYTES = 60 * 2**20  # to list that many faults takes twice as much


def keys(number):
    return {f"{key:x}": 0 for key in range(number)}


def compact(body):
    return json.dumps(body, separators=(",", ":")).encode()


def resolved(schema, api):
    """The object behind a reference or an optional value."""
    schema = schema.get("anyOf", [schema])[0]
    return api["components"]["schemas"][schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema


def wasteful(schema, api):
    """Bodies with very many faults, in each place that can hold them."""
    if schema.get("type") == "array":
        yield from ([item] * MANY for item in (None, {}))
        yield from ([item] for item in wasteful(resolved(schema.get("items", {}), api), api))
    elif schema.get("type") == "object":
        yield keys(MANY)
        for name, field in schema.get("properties", {}).items():
            yield from ({name: value} for value in wasteful(resolved(field, api), api))


def requests(api):
    """The method, path and content of wasteful requests to every route that takes a body."""
    for path, operations in api["paths"].items():
        for method, operation in operations.items():
            content = operation.get("requestBody", {}).get("content", {})
            if "application/json" in content:
                for body in wasteful(resolved(content["application/json"]["schema"], api), api):
                    yield method, path, {"content": compact(body), "headers": JSON}
            elif content:
                for options in (keys(MANY), {"roles": keys(MANY)}, {"image_shape": [0] * MANY}):
                    yield method, path, {"files": {"file": b"1"}, "data": {"options": compact(options)}}


def peak_bytes(process):
    return 1024 * int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])


@pytest.mark.skipif(sys.platform != "linux", reason="reads the server's memory in /proc")
def test_every_route_refuses_many_faults_in_little_memory(tmp_path):
    with Server(tmp_path) as server:
        dataset = server.upload("blobs.npy", npy(blobs(30)[0]))
        ids = defaultdict(lambda: 1, dataset_id=dataset["id"], session_id=server.start_session(dataset))
        api, tried = server.api.get(f"{server.url}/openapi.json").json(), set()
        process = psutil.Process(server.process.pid)
        process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + 2**30,) * 2)
        for method, path, content in requests(api):
            Path(f"/proc/{process.pid}/clear_refs").write_text("5")  # resets the peak
            before = peak_bytes(process)
            reply = server.api.request(method, server.url + path.format_map(ids), **content)
            assert reply.is_client_error and len(reply.content) < 1000, (path, reply.text[:200])
            assert peak_bytes(process) - before < SPARE_BYTES, (path, reply.text)
            tried.add(path)
        assert {"/api/v1/sessions", "/api/v1/datasets"} < tried


@pytest.mark.parametrize("options", [keys(5000), {"roles": keys(5000)}, {"image_shape": [0] * 20_000}])
def test_a_small_body_takes_a_few_dozen_times_its_size_at_most(options):
    text = compact(options)
    tracemalloc.start()
    try:
        with pytest.raises(ValidationError) as refusal:
            UploadOptions.model_validate_json(text)
        assert 1 <= len(refusal.value.errors()) <= 5
        assert tracemalloc.get_traced_memory()[1] < 24 * len(text)
    finally:
        tracemalloc.stop()


def test_too_many_values_are_not_parsed_but_commas_in_a_text_are_no_values(server, three_blobs):
    for body in ({"classes": [0] * 1_900_000}, keys(300_000)):
        reply = server.api.post("/sessions", content=compact(body), headers=JSON)
        assert (reply.status_code, "250,000" in reply.json()["detail"]) == (413, True)
    reply = server.api.post("/sessions", json={"dataset_id": three_blobs["id"], "name": '\\",[' * MANY * 2})
    assert "at most 200 characters" in reply.json()["detail"]


def test_a_large_form_is_not_decoded(server):
    reply = server.api.post(f"{server.url}/login", content=b"name=" + b"%" * MANY, headers=FORM)
    assert (reply.status_code, "for a form" in reply.json()["detail"]) == (413, True)


@pytest.mark.parametrize("sizes", [[257], [400], [100, 100, 100]])
def test_headers_past_the_limit_are_refused_however_they_arrive(server, sizes):
    headers = {f"x-{n}": "a" * 1024 * size for n, size in enumerate(sizes)}
    # The HTTP parser answers 400 if it sees the head unfinished.
    assert server.api.get("/datasets", headers=headers).status_code in (400, 431)
