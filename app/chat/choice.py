"""Have a model choose one of some names, or make one up. Whatever it replies, only a name comes out."""

import json
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from app.chat.client import Chat, ChatError, Message, Token

FIELD = "label"
PLACEHOLDER = -9999  # stands for a log-probability that the server does not know
SPARE_TOKENS = 32  # for the JSON around the name
LONGEST_NAME = 80  # characters, of one that is made up
_VALUE = re.compile(rf'"{FIELD}"\s*:\s*"((?:[^"\\]|\\.)*)"'.encode())


class Choice(NamedTuple):
    label: str | None
    certainty: float | None
    problem: str | None  # why there is no label
    prompt_tokens: int
    completion_tokens: int


def as_reply(name: str) -> str:
    return json.dumps({FIELD: name}, ensure_ascii=False)


def choose(chat: Chat, messages: Sequence[Message], names: Sequence[str]) -> Choice:
    reply = chat.complete(
        messages, _schema(enum=list(names)), SPARE_TOKENS + max(len(name.encode()) for name in names)
    )
    used = reply.prompt_tokens, reply.completion_tokens
    if (label := _named(reply.text, names)) is not None:
        return Choice(label, _certainty(reply.tokens), None, *used)
    wrong = f"The reply names no class: {chat.quoted(reply.text)}." if reply.text else "The reply is empty."
    return Choice(None, None, reply.problem or wrong, *used)


def make_up(chat: Chat, messages: Sequence[Message]) -> str:
    """A short name on one line. It raises `ChatError` if the reply is anything else."""
    reply = chat.complete(messages, _schema(), SPARE_TOKENS + LONGEST_NAME)
    name = (_value(reply.text) or "").strip()
    if reply.problem or not (0 < len(name) <= LONGEST_NAME and name.isprintable()):
        raise ChatError(reply.problem or f"The reply is not a short name: {chat.quoted(reply.text)}.")
    return chat.endpoint.redacted(name)


def _schema(**limits: list[str]) -> dict[str, Any]:
    return {
        "type": "object",
        "properties": {FIELD: {"type": "string", **limits}},
        "required": [FIELD],
        "additionalProperties": False,
    }


def _value(text: str) -> str | None:
    """The whole reply's one value, in JSON or bare."""
    text = text.removeprefix("```json").strip("`").strip()
    try:
        found = json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError):
        found = text
    found = found.get(FIELD) if isinstance(found, dict) else found if isinstance(found, str) else text
    found = json.dumps(found) if isinstance(found, bool) else found
    return found if isinstance(found, str) else None


def _named(text: str, names: Sequence[str]) -> str | None:
    """The name that is the whole reply. A name within a sentence does not count."""
    if (found := _value(text)) is None:
        return None
    alike = [name for name in names if name.casefold() == found.strip().casefold()]
    return found if found in names else alike[0] if len(alike) == 1 else None


def _certainty(tokens: Sequence[Token]) -> float | None:
    """The probability of the name, which is the product over the tokens that spell it."""
    pieces = [
        bytes(byte % 256 for byte in token.bytes) if token.bytes else token.token.encode(errors="replace")
        for token in tokens
    ]
    if not (values := list(_VALUE.finditer(b"".join(pieces)))):
        return None
    (first, last), at, logs = values[-1].span(1), 0, []  # Earlier ones are the model's thinking.
    for token, piece in zip(tokens, pieces, strict=True):
        if at < last and at + len(piece) > first:
            logs.append(token.logprob)
        at += len(piece)
    return math.exp(min(sum(logs), 0)) if logs and all(log > PLACEHOLDER for log in logs) else None
