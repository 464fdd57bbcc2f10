"""One call to a chat endpoint, whichever server is behind it.

Servers differ in the fields that they take. The first request has all that help, and each field that the
server refuses is renamed or dropped. So no server needs to be recognised.
"""

import json
import re
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple

import httpx
from pydantic import BaseModel, Field, ValidationError

from app.chat.endpoint import Endpoint
from app.errors import Conflict
from app.phrases import quote
from app.settings import is_loopback

Message = dict[str, Any]

MOST_REPLY_BYTES = 4 * 2**20
THINKING_TOKENS = 4096  # for a model that thinks although it was asked not to
BUSY_PAUSES = (1, 2, 4, 8, 16, 32)  # seconds before each retry, unless the server names a time
SILENT_PAUSES = (0.5, 2)
LONGEST_WAIT = 300
QUOTED = 300  # characters of a server's message
_PREFERENCES = {
    "temperature": 0,
    "logprobs": True,
    "reasoning_effort": "none",
    "chat_template_kwargs": {"enable_thinking": False},
}


class ChatError(Conflict):
    """The endpoint cannot be used at present, whatever is asked. The message holds no secret."""


class Interrupted(Exception):
    """The caller asked to stop before the call was made, or made again."""


class Token(BaseModel):
    token: str = ""
    logprob: float
    bytes: list[int] | None = None  # A token may be part of a character.


class Reply(NamedTuple):
    text: str = ""  # without any thinking
    problem: str | None = None  # why this one request has no usable text
    tokens: Sequence[Token] = ()  # empty if the server gives no log-probabilities
    prompt_tokens: int = 0
    completion_tokens: int = 0


class _Usage(BaseModel):
    prompt_tokens: int = Field(0, ge=0, le=10**8)
    completion_tokens: int = Field(0, ge=0, le=10**8)


class _Response(NamedTuple):
    status: int
    headers: httpx.Headers
    body: Any  # parsed if it is JSON, and otherwise text

    @property
    def error(self) -> dict[str, Any]:
        """The error in OpenAI's form, from any of the forms that servers use."""
        found = self.body[0] if isinstance(self.body, list) and self.body else self.body
        found = found.get("error") or found if isinstance(found, dict) else found
        return found if isinstance(found, dict) else {"message": found}

    @property
    def message(self) -> str:
        return str(self.error.get("message") or self.error.get("detail") or "")


class Chat:
    """Threads may share it. It remembers what the server refused, so that later calls get it right."""

    def __init__(self, endpoint: Endpoint, stop: threading.Event | None = None) -> None:
        self.endpoint, self._stop = endpoint, stop or threading.Event()
        self._refused: frozenset[str] = frozenset()
        self._thinks = False
        self._http = httpx.Client(
            headers=endpoint.headers | {"Accept-Encoding": "identity", "Content-Type": "application/json"},
            timeout=httpx.Timeout(endpoint.timeout, connect=min(endpoint.timeout, 10)),
            follow_redirects=False,  # Rows go only where someone agreed to send them.
            trust_env=not is_loopback(endpoint.host),  # A proxy must not get what is meant for this machine.
        )

    def close(self) -> None:
        self._http.close()

    def complete(self, messages: Sequence[Message], schema: dict[str, Any], most_tokens: int) -> Reply:
        """Ask for JSON that fits the schema. Servers may ignore the schema, so check the reply's text.

        Raises
        ------
        ChatError
            If further calls would fail too.
        Interrupted
            If `stop` is set while it waits to try again.
        """
        refused, thinks, spent = self._refused, self._thinks, (0, 0)
        shape = {"type": "json_schema", "json_schema": {"name": "reply", "strict": True, "schema": schema}}
        while True:
            length = "max_completion_tokens" if "max_tokens" in refused else "max_tokens"
            wanted = {"response_format": shape, length: most_tokens + thinks * THINKING_TOKENS} | _PREFERENCES
            optional = {name: value for name, value in wanted.items() if name not in refused}
            response = self._post({"model": self.endpoint.model, "messages": messages} | optional)
            if response.status != 200:
                if named := _refused_fields(response, list(optional)):
                    refused |= named
                    continue
                return Reply("", self._refusal(response), (), *spent)
            reply, cut_short = self._read(response)
            spent = spent[0] + reply.prompt_tokens, spent[1] + reply.completion_tokens
            if cut_short and not thinks:
                thinks = True
                continue
            # Kept only now, since an error about one long row may name a field too.
            self._refused, self._thinks = refused, self._thinks or (thinks and not cut_short)
            return reply._replace(prompt_tokens=spent[0], completion_tokens=spent[1])

    def quoted(self, text: str) -> str:
        """What the server said, fit to be shown and stored."""
        return quote(self.endpoint.redacted(text[: 100 * QUOTED]), QUOTED)

    def _post(self, body: dict[str, Any]) -> _Response:
        """Send the request, and again while the server is busy or silent."""
        content, busy, silent = json.dumps(body).encode(), iter(BUSY_PAUSES), iter(SILENT_PAUSES)
        while not self._stop.is_set():
            pause: float | None
            try:
                response = self._send(content)
            except httpx.HTTPError as error:
                if (pause := next(silent, None)) is None:
                    raise ChatError(self._silence(error)) from None  # httpx's words may quote the request
            else:
                if "insufficient_quota" in (response.error.get("type"), response.error.get("code")):
                    raise ChatError("The quota of the language model’s account is spent. Add to it first.")
                if response.status not in (408, 409, 429) and response.status < 500:
                    return response
                if (pause := next(busy, None)) is None:
                    raise ChatError(f"The language model is busy or failing{self._said(response)}")
                if (pause := _asked_wait(response.headers, pause)) > LONGEST_WAIT:
                    raise ChatError(f"The language model asks for a wait of {pause / 60:,.0f} minutes.")
            self._stop.wait(pause)
        raise Interrupted

    def _send(self, content: bytes) -> _Response:
        until, received = time.monotonic() + self.endpoint.timeout, bytearray()
        with self._http.stream("POST", self.endpoint.url, content=content) as response:
            for chunk in response.iter_raw():
                received += chunk
                if len(received) > MOST_REPLY_BYTES:
                    raise ChatError(f"The language model sent more than {MOST_REPLY_BYTES // 2**20} MiB.")
                if time.monotonic() > until:
                    raise httpx.ReadTimeout("")
        try:
            body = json.loads(received)
        except (ValueError, RecursionError):
            body = received.decode(errors="replace")
        return _Response(response.status_code, response.headers, body)

    def _silence(self, error: httpx.HTTPError) -> str:
        if isinstance(error, httpx.ReadTimeout):
            return (
                f"The language model gave no reply in {self.endpoint.timeout:g} seconds. For a slow one, "
                "raise LAND_LLM_TIMEOUT_SECONDS or lower LAND_LLM_PARALLEL."
            )
        cause = (
            "Its certificate is not trusted" if "CERTIFICATE" in str(error) else "Check that it is running"
        )
        return f"The language model at {self.endpoint.address} cannot be reached. {cause}."

    def _refusal(self, response: _Response) -> str:
        """Why this one request was turned down. It raises if the cause lies in the settings."""
        status = response.status
        if status in (400, 413, 422):
            return f"The server refused it{self._said(response)}"
        if status in (401, 403):  # These are not quoted: servers repeat a part of the key in them.
            raise ChatError(f"The language model refused access (status {status}). Check LAND_LLM_KEY.")
        if 300 <= status < 400:
            raise ChatError("The address redirects, and LAND follows no redirect. Correct LAND_LLM_URL.")
        if status in (404, 405):
            raise ChatError(
                f"The server has no such model or route{self._said(response)} "
                "Check LAND_LLM_MODEL, and LAND_LLM_URL, which usually ends in /v1."
            )
        raise ChatError(f"The language model refused the request{self._said(response)}")

    def _said(self, response: _Response) -> str:
        return (
            f" (status {response.status}){': ' + self.quoted(response.message) if response.message else ''}."
        )

    def _read(self, response: _Response) -> tuple[Reply, bool]:
        """The reply, and whether it ran out of tokens."""
        try:
            choice = response.body["choices"][0]
            content, refusal = choice["message"].get("content") or "", choice["message"].get("refusal")
            if isinstance(content, list):
                content = "".join(part.get("text", "") for part in content)
            text = content.rpartition("</think>")[2].strip()
        except (LookupError, TypeError, AttributeError):
            raise ChatError(
                f"The reply is not a chat completion{self._said(response)} Check LAND_LLM_URL."
            ) from None
        usage, tokens, problem = _Usage(), [], None
        with suppress(ValidationError):
            usage = _Usage.model_validate(response.body.get("usage"))
        with suppress(ValidationError, LookupError, TypeError):
            tokens = [Token.model_validate(each) for each in choice["logprobs"]["content"]]
        cut_short = choice.get("finish_reason") == "length"
        if refusal:
            problem = f"The model declined: {self.quoted(str(refusal))}."
        elif choice.get("finish_reason") == "content_filter":
            problem = "The server’s content filter withheld the reply."
        elif cut_short:
            problem = "The model ran out of tokens before it had answered."
        return Reply(text, problem, tokens, usage.prompt_tokens, usage.completion_tokens), cut_short


def _refused_fields(response: _Response, sent: list[str]) -> set[str]:
    """Those of the optional fields that the error names: in `param`, or else in its message."""
    if response.status not in (400, 403, 422):
        return set()
    words = re.findall(r"\w+", str(response.error.get("param") or response.message))
    return set(sent).intersection(words)


def _asked_wait(headers: httpx.Headers, otherwise: float) -> float:
    """In seconds."""
    for name, unit in (("retry-after-ms", 1000), ("retry-after", 1)):
        if re.fullmatch(r"\d{1,12}(\.\d+)?", headers.get(name, "")):
            return float(headers[name]) / unit
    try:
        return max(parsedate_to_datetime(headers.get("retry-after", "")).timestamp() - time.time(), 0)
    except (ValueError, OverflowError):
        return otherwise
