"""Requests to a server, with its refusals as exceptions."""

import ipaddress
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import httpx

TIMEOUT = httpx.Timeout(600, connect=10)  # the first labels of a large dataset take a while


class LandError(Exception):
    """The server refused a request, failed, or could not be reached.

    Parameters
    ----------
    message : str
        The cause, usually in the server's own words.
    status : int, optional
        The HTTP status, if there was a reply. It is kept in the attribute `status`.
    """

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Connection:
    """Sends requests to the REST API at `url`, with `token` if it is given. Failures raise `LandError`."""

    def __init__(self, url: str, token: str | None) -> None:
        if not url.startswith(("http://", "https://")):
            raise ValueError(f"A server's URL begins with http:// or https://, unlike {url!r}.")
        self.url = url.rstrip("/")
        self._http = httpx.Client(
            base_url=f"{self.url}/api/v1",
            headers={"Authorization": f"Bearer {token.strip()}"} if token else None,
            timeout=TIMEOUT,
            trust_env=not _is_loopback(httpx.URL(url).host),  # a proxy cannot reach this machine's loopback
        )

    def call(self, method: str, path: str, machine: str | None = None, **request: Any) -> Any:
        """Send a request, as the `machine` if one is named.

        Returns the reply's JSON, or None if it has no body.
        """
        headers = {b"X-Machine": machine.encode()} if machine else None
        with self._reply(method, path, headers=headers, **request) as reply:
            return reply.json() if reply.read() else None

    def find(self, path: str) -> Any:
        """The JSON at `path`, or None if the server replies with 404."""
        try:
            return self.call("GET", path)
        except LandError as error:
            if error.status != 404:
                raise
            return None

    def download(self, path: str, file: IO[bytes]) -> None:
        """Write the body of the reply at `path` into `file`."""
        with self._reply("GET", path) as reply:
            file.writelines(reply.iter_bytes())

    def allows_frames(self) -> bool:
        """Whether the server lets a notebook show its pages in a frame."""
        with self._reply("GET", f"{self.url}/healthz") as reply:
            return "frame-ancestors 'none'" not in reply.headers.get("content-security-policy", "")

    def close(self) -> None:
        """Close the HTTP connections. Any later request raises `LandError`."""
        self._http.close()

    @contextmanager
    def _reply(self, method: str, path: str, **request: Any) -> Iterator[httpx.Response]:
        if self._http.is_closed:
            raise LandError("This client has been closed. Make a new one.")
        try:
            with self._http.stream(method, path, **request) as reply:
                if not reply.is_success:
                    raise LandError(_cause(reply), reply.status_code)
                yield reply
        except httpx.TransportError as error:
            raise LandError(f"LAND at {self.url} cannot be reached: {error}") from error


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _cause(reply: httpx.Response) -> str:
    if reply.status_code == 401:
        return "This server needs a valid token. Make one on your account's page, and set LAND_TOKEN to it."
    reply.read()
    try:
        return str(reply.json()["detail"])
    except (ValueError, KeyError, TypeError):
        return f"{reply.url} replied with {reply.status_code} {reply.reason_phrase}."
