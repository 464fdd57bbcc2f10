"""Bad requests get a sentence, and change nothing."""

import socket
from contextlib import suppress

import pytest

from tests.harness import Server, blobs, npy

pytestmark = pytest.mark.sql

JSON = {"content-type": "application/json"}
MULTIPART = {"content-type": "multipart/form-data; boundary=b"}
PART = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\nx,y\n1,2\n3,4\n'


@pytest.mark.parametrize(
    ("method", "path", "request_", "status", "cause"),
    [
        ("PUT", "{s}/answers/300", {"json": {"label": "a"}}, 404, "no row 300"),
        ("PUT", "{s}/answers/-1", {"json": {"label": "a"}}, 404, "no row -1"),
        ("PUT", "{s}/skips/" + "9" * 30, {}, 404, "no row"),
        ("PUT", "{s}/answers/x", {"json": {"label": "a"}}, 422, "row"),
        ("PUT", "{s}/answers/1", {"json": {"label": "  "}}, 422, "empty"),
        ("PUT", "{s}/answers/1", {"json": {"label": 3}}, 422, "string"),
        ("PUT", "{s}/answers/1", {"json": {"label": "a" * 201}}, 422, "at most 200"),
        ("PUT", "{s}/answers/1", {"json": {"lable": "a"}}, 422, "no field 'lable'"),
        ("PUT", "{s}/answers/1", {"content": b'{"label": "\\ud800"}', "headers": JSON}, 422, "label"),
        ("PUT", "{s}/answers/1", {"content": b'{"label": ', "headers": JSON}, 422, "not valid JSON"),
        ("PUT", "{s}/answers/1", {"content": b"[" * 200_000, "headers": JSON}, 400, "body"),
        ("PUT", "{s}/answers/1", {"data": {"label": "a"}}, 415, "application/json"),
        ("PUT", "{s}/answers/1", {"json": {"label": "a" * 5_000_000}}, 413, "limit"),
        ("GET", "{s}/export?format=doc", {}, 422, "format"),
        ("PATCH", "{s}", {"json": {"strategy": "guess"}}, 422, "no strategy 'guess'"),
        ("PATCH", "{s}", {"json": {"budget": -1}}, 422, "budget"),
        ("POST", "/sessions/none/next", {}, 404, "no such labelling session"),
        ("POST", "/sessions", {"json": {"dataset_id": "none"}}, 404, "no such dataset"),
        ("POST", "/datasets", {"json": {}}, 422, "multipart"),
        ("POST", "/datasets", {"files": {"file": ("a.csv", b"")}}, 422, "empty"),
        ("POST", "/datasets", {"files": {"data": ("a.csv", b"1")}}, 422, "'data'"),
        ("POST", "/datasets", {"files": {"file": b"1"}, "data": {"options": "{"}}, 422, "not valid JSON"),
        (
            "POST",
            "/datasets",
            {"files": {"file": b"1"}, "data": {"options": '{"x": 1}'}},
            422,
            "no field 'x'",
        ),
        ("POST", "/datasets", {"content": PART, "headers": MULTIPART}, 422, "cut short"),
        ("POST", "/datasets", {"content": b"--b\r\n: ?", "headers": MULTIPART}, 422, "well-formed"),
    ],
)
def test_a_refusal_names_its_cause(server, three_blobs, method, path, request_, status, cause):
    session = server.start_session(three_blobs)
    response = server.api.request(method, path.format(s=f"/sessions/{session}"), **request_)
    assert (response.status_code, cause in response.json()["detail"]) == (status, True), response.text
    assert server.session(session)["class_counts"] == {}
    assert not list((server.data_dir / "incoming").iterdir())


def test_an_unreadable_file_fails_its_dataset_alone(server, three_blobs):
    dataset = server.settled(server.send("cut.npy", npy(blobs()[0])[:-100]).json())
    assert dataset["status"] == "failed"
    assert "cut short" in dataset["error"] or "truncated" in dataset["error"]
    refusal = server.api.post("/sessions", json={"dataset_id": dataset["id"]})
    assert (refusal.status_code, dataset["error"] in refusal.json()["detail"]) == (409, True)
    assert server.next_row(server.start_session(three_blobs)) is not None


def test_long_headers_pass_and_endless_ones_are_cut_off(server):
    def reply(kibibytes):
        head = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nCookie: " + b"a" * kibibytes * 1024
        address = "127.0.0.1", int(server.port)
        with socket.create_connection(address, timeout=60) as line, suppress(ConnectionError):
            line.sendall(head)
            server.api.get("/datasets")  # by now it has read an unfinished head
            line.sendall(b"\r\n\r\n")
            return line.recv(12)
        return b""

    assert reply(200) == b"HTTP/1.1 200"
    assert reply(2000) in (b"HTTP/1.1 400", b"")


def test_an_upload_past_the_limit_is_refused(tmp_path):
    with Server(tmp_path, LAND_MAX_UPLOAD_BYTES=1000) as server:
        for size in (1001, 3_000_000):
            response = server.send("big.csv", b"1" * size)
            assert (response.status_code, "LAND_MAX_UPLOAD_BYTES" in response.text) == (413, True)
        assert server.api.get("/datasets").json() == []


@pytest.mark.parametrize("host", ["example.org", "localhost.example.org", "a@localhost", "192.0.2.1"])
def test_a_foreign_host_header_is_refused(server, host):
    assert server.api.get("/datasets", headers={"Host": host}).status_code == 400


@pytest.mark.parametrize("host", ["localhost:9", "LOCALHOST", "[::1]:80", "127.0.0.1"])
def test_loopback_host_headers_pass(server, host):
    assert server.api.get("/datasets", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [{"Origin": "http://example.org"}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"},
     {"Sec-Fetch-Site": "cross-site"}, {"Sec-Fetch-Site": "same-site"}],
)  # fmt: skip
def test_a_cross_site_write_is_refused(server, three_blobs, headers):
    path = f"/sessions/{server.start_session(three_blobs)}/skips/0"
    assert server.api.put(path, headers=headers).status_code == 403
    assert server.api.put(path, headers={"Origin": server.url}).json()["action_id"] is not None
