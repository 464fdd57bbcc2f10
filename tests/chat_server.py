"""A stand-in for a chat endpoint on loopback, with the quirks of the real servers."""

import json
import math
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

THOUGHT = 200  # tokens that a thinking model spends before its answer


def error(status, message="", headers=None, **fields):
    return status, {"error": {"message": message, **fields}}, headers or {}


def completion(content, finish="stop", logprobs=None, used=7, **message):
    choice = {"message": {"content": content, **message}, "finish_reason": finish, "logprobs": logprobs}
    return 200, {"choices": [choice], "usage": {"prompt_tokens": 100, "completion_tokens": used}}, {}


def spelt(label, logprob=math.log(0.81) / 2):  # noqa: B008
    """The name takes two tokens, which may split a character. The JSON around it is unlikely."""
    name = json.dumps(label, ensure_ascii=False)[1:-1].encode()
    pieces = [(b'{"label', -3), (b'": "', -3), (name[:1], logprob), (name[1:] + b'"', logprob), (b"}", -3)]
    return {
        "content": [{"token": p.decode(errors="replace"), "bytes": [*p], "logprob": at} for p, at in pieces]
    }


def plain(body, label):
    return completion(json.dumps({"label": label}), logprobs=spelt(label) if body.get("logprobs") else None)


def openai(body, label):
    for name in ("chat_template_kwargs", "reasoning_effort"):
        if name in body:
            return error(400, f"Unrecognized request argument supplied: {name}", param=None)
    return plain(body, label)


def openai_reasoning(body, label):
    for name in ("chat_template_kwargs", "max_tokens", "temperature", "reasoning_effort"):
        if name in body:
            return error(400, "Unsupported. Use 'max_completion_tokens' instead.", param=name)
    if "logprobs" in body:
        return error(403, "You are not allowed to request logprobs from this model")
    if body["max_completion_tokens"] < THOUGHT:
        return completion("", "length", used=body["max_completion_tokens"])
    return completion(json.dumps({"label": label}), used=THOUGHT + 7)


def ollama(body, label):
    if body.get("reasoning_effort") != "none" or "max_tokens" not in body:
        return completion("", "length", reasoning="Let me see")
    return plain(body, label)


def llama_cpp(body, label):
    if body.get("chat_template_kwargs") != {"enable_thinking": False}:
        return completion("", "length", reasoning_content="Let me see")
    return plain(body, label)


def vllm(body, label):
    if body.get("reasoning_effort") == "none":
        return 400, {"object": "error", "message": "[{'loc': ('body', 'reasoning_effort')}]"}, {}
    thinking = spelt("a first thought", -5)["content"]
    logprobs = {"content": thinking + spelt(label)["content"]}
    return completion(json.dumps({"label": label}), logprobs=logprobs, reasoning="Let me see")


def lm_studio(body, label):
    if body["max_tokens"] < THOUGHT:
        return completion("<think>Let me", "length")
    return completion('Or {"label": "other"}?</think>\n```json\n' + json.dumps({"label": label}) + "\n```")


def without_schemas(body, label):
    if "response_format" in body:
        return 400, {"error": "'response_format.type' must be 'text'"}, {}
    return completion(label.upper())


def first_class(body):
    return body["response_format"]["json_schema"]["schema"]["properties"]["label"]["enum"][0]


class ChatServer:
    """`script` holds replies to give first. After `hold_after(n)`, later requests wait for `release()`."""

    def __init__(self):
        self._open, self._lock = threading.Event(), threading.Lock()
        self.reset()
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                status, reply, headers = outer._reply(self.path, self.headers, body)
                content = reply if isinstance(reply, bytes) else json.dumps(reply).encode()
                with suppress(OSError):  # the client has gone
                    self.send_response(status)
                    for name, value in ({"Content-Length": len(content)} | headers).items():
                        self.send_header(name, str(value))
                    self.end_headers()
                    self.wfile.write(content)

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/v1"

    def reset(self):
        self.release()
        self.kind, self.label, self.script = plain, first_class, []
        self.bodies, self.paths, self.authorizations = [], [], []

    def hold_after(self, count):
        self._open, self._free = threading.Event(), count

    def release(self):
        self._free = math.inf
        self._open.set()

    def _reply(self, path, headers, body):
        with self._lock:
            self.bodies.append(body)
            self.paths.append(path)
            self.authorizations.append(headers["Authorization"])
            held, scripted = len(self.bodies) > self._free, self.script and self.script.pop(0)
        if held:
            self._open.wait(60)
        return scripted or self.kind(body, self.label(body))

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.release()
        self._server.shutdown()
        self._server.server_close()
