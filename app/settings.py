"""The server's settings. Each is also an environment variable: `port` is LAND_PORT."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.errors import Invalid, explain
from app.limits import Limits

# A named host, or the panes of VS Code. Nothing that would let every site in.
_ANCESTOR = re.compile(r"https?://[a-z0-9.-]+(:(\d{1,5}|\*))?|vscode-(webview|file):")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class ServerSettings(BaseSettings, Limits):
    model_config = SettingsConfigDict(
        env_prefix="LAND_", env_ignore_empty=True, validate_default=True, hide_input_in_errors=True
    )

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    data_dir: Path = Path("land-data")
    database_url: SecretStr | None = None  # None: SQLite in the data folder
    database_timeout_seconds: float = Field(30, gt=0, le=86_400)
    root_path: str = Field("", pattern=r"^(/[\w.~-]+)*$")
    require_login: bool | None = None  # None: whenever the server binds beyond loopback
    allowed_hosts: Annotated[list[str], NoDecode] = []
    frame_ancestors: Annotated[list[str], NoDecode] = []
    log_level: Literal["info", "warning", "error"] = "warning"
    scheduler_address: str | None = Field(
        None, pattern=r"^((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}$"
    )
    cluster_wait_seconds: float = Field(30, gt=0, le=86_400)
    preparations: int = Field(2, ge=1)
    open_sessions: int = Field(16, ge=1)
    lease_seconds: float = Field(600, gt=0)
    max_files: int = Field(100_000, ge=1)
    max_request_bytes: int = Field(4 * 2**20, ge=1)
    llm_url: SecretStr | None = None  # None: no language model, and nothing is ever sent
    llm_model: str | None = Field(None, max_length=100, pattern=r"^\S(.*\S)?$")
    llm_key: SecretStr | None = None
    llm_parallel: int = Field(2, ge=1, le=32)
    llm_timeout_seconds: float = Field(120, gt=0, le=86_400)

    @field_validator("llm_url")
    @classmethod
    def _web_address(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret is None:
            return None
        url = secret.get_secret_value().strip()
        try:
            parts = urlsplit(url)
            # After a bare / or ? in a password, its start would be taken for the host, and shown.
            sound = parts.hostname and parts.port != 0 and url.count("@") == parts.netloc.count("@")
        except ValueError:  # Its message quotes the address.
            sound = False
        if not (sound and re.fullmatch(r"https?://[!-~]+", url)):
            raise ValueError("give an address such as http://localhost:11434/v1")
        return SecretStr(url)

    @field_validator("llm_key")
    @classmethod
    def _fits_a_header(cls, secret: SecretStr | None) -> SecretStr | None:
        key = secret.get_secret_value().strip() if secret else ""
        if not re.fullmatch(r"[!-~]*", key):
            raise ValueError("a key has only ASCII letters, digits and signs, and no spaces")
        return SecretStr(key) if key else None

    @field_validator("allowed_hosts", "frame_ancestors", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        return value.replace(",", " ").lower().split() if isinstance(value, str) else value

    @field_validator("frame_ancestors")
    @classmethod
    def _named_sites(cls, sites: list[str]) -> list[str]:
        if not all(map(_ANCESTOR.fullmatch, sites)):
            raise ValueError("give origins, such as https://hub.example.org or http://localhost:*")
        return sites

    @field_validator("log_level", mode="before")
    @classmethod
    def _lower(cls, value: str) -> str:
        return value.lower()

    @field_validator("root_path", mode="before")
    @classmethod
    def _one_leading_slash(cls, value: str) -> str:
        return f"/{value.strip('/')}".rstrip("/")

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, value: Path) -> Path:
        return value.expanduser().resolve()

    @property
    def login(self) -> bool:
        return not is_loopback(self.host) if self.require_login is None else self.require_login

    @property
    def limits(self) -> Limits:
        return Limits(**self.model_dump(include=set(Limits.model_fields)))


def load_settings(**flags: Any) -> ServerSettings:
    """The flags that were given, over the environment, over the defaults."""
    try:
        return ServerSettings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        raise Invalid(f"A setting cannot be used. {explain(error.errors())}") from error
