"""The endpoint that the operator has set, and what may be said of it."""

import re
from base64 import b64encode
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from app.settings import ServerSettings

PATH = "/chat/completions"
FRAGMENT = 8  # characters. So much of a secret, such as an echo that was cut short, is hidden too
HIDDEN = "(hidden)"


@dataclass(frozen=True)
class Endpoint:
    model: str
    base_url: str = field(repr=False)  # It may hold a password, or a key in its query.
    key: str = field(default="", repr=False)
    timeout: float = 120
    parallel: int = 1

    @classmethod
    def of(cls, settings: ServerSettings) -> "Endpoint | None":
        if not (settings.llm_url and settings.llm_model):
            return None
        key = settings.llm_key.get_secret_value() if settings.llm_key else ""
        url = settings.llm_url.get_secret_value()
        return cls(settings.llm_model, url, key, settings.llm_timeout_seconds, settings.llm_parallel)

    @property
    def host(self) -> str:
        return urlsplit(self.base_url).hostname or ""

    @property
    def address(self) -> str:
        """The base address without credentials or query. Only this is ever shown or stored."""
        plain = self._plain
        return plain.replace(self.key, HIDDEN) if len(self.key) >= FRAGMENT else plain

    @property
    def fingerprint(self) -> str:
        """What a request quotes to agree to this address and model, without naming either."""
        return sha256(f"{self.address} {self.model}".encode()).hexdigest()[:16]

    @property
    def url(self) -> str:
        query = urlsplit(self.base_url).query
        return self._plain + PATH + (f"?{query}" if query else "")

    @property
    def headers(self) -> dict[str, str]:
        if self.key:
            return {"Authorization": f"Bearer {self.key}"}
        return {"Authorization": f"Basic {self._basic}"} if self._basic else {}

    def redacted(self, text: str) -> str:
        """The server's words, less each one that holds a piece of a secret."""
        return re.sub(r"\S+", lambda word: HIDDEN if self._is_secret(word[0]) else word[0], text)

    def _is_secret(self, word: str) -> bool:
        return any(piece in word for piece in self._pieces)

    @property
    def _plain(self) -> str:
        parts = urlsplit(self.base_url)
        return (
            f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/').removesuffix(PATH)}"
        )

    @property
    def _login(self) -> list[str]:
        parts = urlsplit(self.base_url)
        return [unquote(parts.username or ""), unquote(parts.password or "")]

    @property
    def _basic(self) -> str:
        return b64encode(":".join(self._login).encode()).decode() if any(self._login) else ""

    @cached_property
    def _pieces(self) -> set[str]:
        in_query = [value for _, value in parse_qsl(urlsplit(self.base_url).query)]
        secrets = [self.key, self._basic, *self._login, *in_query]
        words = [word for secret in secrets for word in (*secret.split(), quote(secret, safe="")) if word]
        return {word[at : at + FRAGMENT] for word in words for at in range(max(len(word) - FRAGMENT, 0) + 1)}
