"""Tokens, rate limits, proxies and certificates, against stand-ins on the loopback address."""

import os
import select
import socket
import ssl
import threading
from email.utils import formatdate
from socketserver import BaseRequestHandler, ThreadingTCPServer
from types import SimpleNamespace

import pytest
import trustme
from huggingface_hub import close_session, constants

from app.features.models import hub_requests
from app.features.models.files import Unavailable
from app.features.texts import choice
from tests.models.hub import FIRST, Hub
from tests.models.tiny import text_model


@pytest.fixture(autouse=True)
def model(hub, monkeypatch):
    text_model(hub.folder("hub/english"))
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def waits(monkeypatch):
    seconds = []
    monkeypatch.setattr(hub_requests, "time", SimpleNamespace(sleep=seconds.append, time=lambda: 1e9))
    return seconds


@pytest.fixture
def closed_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def download(name="hub/english", report=print):
    return choice.load(name, report).model.revision


def refusal(name="hub/english"):
    with pytest.raises(Unavailable) as raised:
        download(name)
    return str(raised.value)


def test_a_public_model_is_downloaded_without_an_expired_token(hub, monkeypatch):
    monkeypatch.setattr(constants, "HF_HUB_DISABLE_IMPLICIT_TOKEN", False)
    monkeypatch.setenv("HF_TOKEN", "hf_old")
    assert "refused the token" not in refusal("hub/private")
    hub.expired = "hf_old"
    assert download() == FIRST
    assert "refused the token, which may have expired" in refusal("hub/private")


@pytest.mark.parametrize("request_part", ["/api/", "HEAD /hub/english", "GET /hub/english"])
def test_a_busy_hub_is_waited_for_as_long_as_it_asks(hub, waits, request_part):
    hub.busy[request_part] = [
        {},
        {"Retry-After": "7"},
        {"Retry-After": formatdate(1e9 + 30, usegmt=True)},
        {"RateLimit": '"api";r=0;t=55'},
    ]
    stages = []
    assert download(report=lambda stage, done: stages.append(stage)) == FIRST
    assert waits == [1, 7, 30, 55]
    assert "Hugging Face is busy. Trying again in 7 s" in stages


@pytest.mark.parametrize(
    ("after", "waited", "words"), [("3600", [], "Wait 60 minutes"), ("2", [2] * 4, "Wait a few minutes")]
)
def test_a_hub_that_stays_busy_is_given_up(hub, waits, after, waited, words):
    hub.busy["model.onnx"] = [{"Retry-After": after}] * 20
    assert words in refusal()
    assert waits == waited


class Socks(BaseRequestHandler):
    """A SOCKS 5 proxy that leads only to the stand-in for the hub."""

    def handle(self):
        client = self.request
        for reply in (b"\5\0", b"\5\0\0\1" + bytes(6)):
            client.recv(1024)
            client.sendall(reply)
        with socket.create_connection(self.server.hub) as hub:
            while data := (ready := select.select([client, hub], [], [])[0][0]).recv(65536):
                self.server.relayed += data
                (hub if ready is client else client).sendall(data)


def test_a_model_is_downloaded_through_a_socks_proxy(hub, monkeypatch):
    with ThreadingTCPServer(("127.0.0.1", 0), Socks) as proxy:
        proxy.hub, proxy.relayed, proxy.daemon_threads = hub.server_address, b"", True
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{proxy.server_address[1]}")
        assert download() == FIRST
        proxy.shutdown()
    assert b"onnx/model.onnx" in proxy.relayed


@pytest.mark.parametrize(
    ("variable", "scheme", "words"),
    [
        ("ALL_PROXY", "socks5", "out of reach through the proxy in ALL_PROXY"),
        ("HTTP_PROXY", "http", "out of reach through the proxy in HTTP_PROXY"),
        ("ALL_PROXY", "socks4", "cannot use the proxy in ALL_PROXY"),
    ],
)
def test_a_proxy_that_fails_is_named_without_its_password(monkeypatch, closed_port, variable, scheme, words):
    monkeypatch.setenv(variable, f"{scheme}://me:secret@127.0.0.1:{closed_port}")
    assert words in (message := refusal()) and "secret" not in message


def test_a_mirror_that_is_down_is_named(monkeypatch, closed_port):
    monkeypatch.setattr(constants, "ENDPOINT", f"http://127.0.0.1:{closed_port}")
    assert "the mirror in HF_ENDPOINT is out of reach" in refusal()


def test_offline_mode_is_named(hub, monkeypatch):
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    assert "HF_HUB_OFFLINE forbids downloading it" in refusal() and hub.requests == []


def test_an_untrusted_certificate_is_named_and_the_remedy_works(hub, tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    with Hub(hub.root) as secure:
        secure.socket = context.wrap_socket(secure.socket, server_side=True)
        threading.Thread(target=secure.serve_forever, args=(0.01,), daemon=True).start()
        url = secure.url.replace("http", "https")
        monkeypatch.setattr(constants, "ENDPOINT", url)
        monkeypatch.setattr(
            constants, "HUGGINGFACE_CO_URL_TEMPLATE", url + "/{repo_id}/resolve/{revision}/{filename}"
        )
        assert "was not trusted" in (message := refusal()) and "set SSL_CERT_FILE" in message
        close_session()
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
        assert "SSL_CERT_FILE or SSL_CERT_DIR names cannot be read" in refusal()
        authority.cert_pem.write_to_path(tmp_path / "authority.pem")
        assert download() == FIRST
        secure.shutdown()
