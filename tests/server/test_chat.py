"""The chat client against a stand-in for each kind of server."""

import json
import threading
import time
from base64 import b64encode
from contextlib import closing
from email.utils import formatdate

import pytest

from app.chat.choice import choose
from app.chat.client import MOST_REPLY_BYTES, Chat, ChatError, Interrupted
from app.chat.endpoint import Endpoint
from app.errors import Invalid
from app.settings import load_settings
from tests import chat_server as kinds
from tests.chat_server import ChatServer, completion, error, spelt

KEY = "sk-0123456789abcdefghij"
NAMES = ["été", "other", "1", "true"]
ASKED = [{"role": "user", "content": "A row"}]


class Pauses(threading.Event):
    """Notes each wait, instead of waiting."""

    def __init__(self):
        super().__init__()
        self.seconds = []

    def wait(self, timeout=None):
        self.seconds.append(timeout)


@pytest.fixture(scope="module")
def running():
    with ChatServer() as server:
        yield server


@pytest.fixture
def stand_in(running):
    running.reset()
    running.label = lambda body: NAMES[0]
    return running


@pytest.fixture
def pauses():
    return Pauses()


@pytest.fixture
def chat(stand_in, pauses):
    with closing(Chat(Endpoint("tiny", stand_in.url, KEY), pauses)) as client:
        yield client


@pytest.mark.parametrize(
    ("kind", "certainty"),
    [
        (kinds.openai, 0.81),
        (kinds.openai_reasoning, None),
        (kinds.ollama, 0.81),
        (kinds.llama_cpp, 0.81),
        (kinds.vllm, 0.81),
        (kinds.lm_studio, None),
        (kinds.without_schemas, None),
    ],
)
def test_each_server_gives_a_label_and_its_quirks_are_learnt_once(stand_in, chat, kind, certainty):
    stand_in.kind = kind
    first, before = choose(chat, ASKED, NAMES), len(stand_in.bodies)
    assert first[:3] == ("été", pytest.approx(certainty), None)
    assert choose(chat, ASKED, NAMES)[:3] == first[:3]
    assert len(stand_in.bodies) == before + 1
    assert {*stand_in.paths, *stand_in.authorizations} == {"/v1/chat/completions", f"Bearer {KEY}"}


def test_the_schema_allows_only_the_names_and_wasted_tokens_are_counted(stand_in, chat):
    stand_in.script = [completion("", "length", used=30)]
    assert choose(chat, ASKED, NAMES)[3:] == (200, 37)
    shape = stand_in.bodies[0]["response_format"]["json_schema"]
    assert shape["strict"] and shape["schema"]["properties"]["label"]["enum"] == NAMES


@pytest.mark.parametrize(
    ("reply", "label", "problem"),
    [
        (completion('{"label": 1}'), "1", None),
        (completion("true"), "true", None),
        (completion([{"type": "text", "text": '"Other"'}]), "other", None),
        (completion('{"label": "other"}', logprobs=spelt("other", -9999)), "other", None),
        (completion('{"label": "other"}', logprobs={"content": [{"logprob": None}]}), "other", None),
        ((200, {"choices": [{"message": {"content": "other"}}], "usage": None}, {}), "other", None),
        (completion('{"label": "a new class"}'), None, "names no class"),
        (completion('{"label": ["other"]}'), None, "names no class"),
        (completion("It is not other\0\ud800"), None, "names no class: “It is not other”"),
        (completion("[" * 100_000), None, "names no class"),
        (completion(None), None, "empty"),
        (completion(None, refusal="I cannot."), None, "declined: “I cannot.”"),
        (completion("", "content_filter"), None, "content filter"),
        (error(400, "The context is too long", param="messages"), None, "The context is too long"),
    ],
)
def test_a_reply_can_only_name_a_class(stand_in, chat, reply, label, problem):
    stand_in.script = [reply]
    choice = choose(chat, ASKED, NAMES)
    assert choice[:2] == (label, None)
    assert problem in choice.problem if problem else choice.problem is None


def test_an_error_about_one_row_does_not_change_later_requests(stand_in, chat):
    stand_in.script = [error(400, "'max_tokens' or 'max_completion_tokens' is too large")] * 3
    assert "too large" in choose(chat, ASKED, NAMES).problem
    choose(chat, ASKED, NAMES)
    assert "max_tokens" in stand_in.bodies[-1]


def test_a_busy_server_is_asked_again_when_it_says(stand_in, chat, pauses):
    stand_in.script = [
        error(429, headers={"retry-after-ms": 250, "Retry-After": 9}),
        error(503, headers={"Retry-After": 7}),
        error(409, headers={"Retry-After": formatdate(time.time() + 100, usegmt=True)}),
        error(408, headers={"Retry-After": "soon"}),
        (502, b"<html>Bad gateway</html>", {}),
    ]
    assert choose(chat, ASKED, NAMES).label == "été"
    assert pauses.seconds == [0.25, 7, pytest.approx(90, abs=10), 8, 16]


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([error(429, type="insufficient_quota")], "quota .* is spent"),
        ([error(429, headers={"Retry-After": 3600})], "60 minutes"),
        ([error(503, "It is full")] * 7, "busy or failing .*It is full"),
        ([error(401, f"Incorrect key {KEY[:5]}***{KEY[-4:]}")], r"\(status 401\)\. Check LAND_LLM_KEY"),
        ([error(402, f"No credit for Bearer {KEY}, or {KEY[:12]}")], r"Bearer \(hidden\) or \(hidden\)"),
        ([error(404, "model 'tiny' not found")], "not found.*LAND_LLM_MODEL"),
        ([(307, b"", {"Location": "/elsewhere"})], "follows no redirect"),
        ([(200, b"<html>Welcome</html>", {})], "not a chat completion"),
        ([(200, {"choices": []}, {})], "not a chat completion"),
        ([(200, b" " * (MOST_REPLY_BYTES + 1), {})], "more than 4 MiB"),
        ([(200, b"{", {"Content-Length": 10})] * 3, "cannot be reached"),
    ],
)
def test_what_would_fail_again_stops_with_its_cause(stand_in, chat, replies, message):
    stand_in.script = list(replies)
    with pytest.raises(ChatError, match=message):
        choose(chat, ASKED, NAMES)
    assert len(stand_in.bodies) == len(replies)


def test_a_silent_server_and_a_stop(stand_in, pauses):
    stand_in.hold_after(0)
    with closing(Chat(Endpoint("tiny", stand_in.url, timeout=0.1), pauses)) as chat:
        with pytest.raises(ChatError, match=r"no reply in 0\.1 seconds"):
            choose(chat, ASKED, NAMES)
        pauses.set()
        with pytest.raises(Interrupted):
            choose(chat, ASKED, NAMES)


def test_credentials_in_the_address_are_used_and_never_shown(stand_in, monkeypatch):
    url = stand_in.url.replace("//", "//ann:pass%2Fword@") + "/chat/completions/?code=query-secret"
    endpoint, basic = Endpoint("tiny", url), b64encode(b"ann:pass/word").decode()
    stand_in.script = [completion(json.dumps(f"pass/word pass%2Fword {basic} query-secret"))]
    with ChatServer() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url.removesuffix("/v1"))
        monkeypatch.setenv("no_proxy", "")
        with closing(Chat(endpoint)) as chat:
            problem = choose(chat, ASKED, NAMES).problem
    assert problem == "The reply names no class: “(hidden) (hidden) (hidden) (hidden)”."
    assert (stand_in.paths, proxy.paths) == (["/v1/chat/completions?code=query-secret"], [])
    assert stand_in.authorizations == [f"Basic {basic}"]
    assert endpoint.address == stand_in.url and "pass" not in repr(endpoint)


@pytest.mark.parametrize(
    "setting",
    [
        {"llm_url": "localhost:11434/secret"},
        {"llm_url": "ftp://localhost/secret"},
        {"llm_url": "http://ann:secret/word@localhost/v1"},
        {"llm_url": "http://ann:123/secret@localhost/v1"},
        {"llm_key": "secret\nkey"},
    ],
)
def test_a_bad_setting_is_refused_without_being_quoted(setting):
    with pytest.raises(Invalid, match=next(iter(setting))) as refusal:
        load_settings(**setting)
    assert "secret" not in f"{refusal.value} {refusal.value.__cause__}"
