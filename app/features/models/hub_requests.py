"""Sends a request to Hugging Face, again if that can help, and says why if it fails."""

import errno
import math
import os
import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

from app.features.models import hub_cache
from app.features.models.files import NoDownloads, Unavailable
from app.readers.reading import Report

ATTEMPTS = 5
MOST_WAIT_SECONDS = 330  # For one request, over all its attempts.
OR_A_FOLDER = "or set the option “model” to a folder that holds a model."


class _Busy(Exception):
    def __init__(self, seconds: float | None) -> None:
        self.seconds = seconds


def send(request: Callable[..., Any], report: Report, done: float = 0) -> Any:
    """`request` takes the argument `token` of the hub's functions. `done` is the progress while it waits."""
    hooks, waited = _client().event_hooks["response"], 0
    hooks.append(_raise_if_busy)
    try:
        for attempt in range(ATTEMPTS - 1):
            try:
                return _with_or_without_token(request)
            except _Busy as busy:
                seconds = 2**attempt if busy.seconds is None else max(1, math.ceil(busy.seconds))
                if (waited := waited + seconds) > MOST_WAIT_SECONDS:
                    raise
                report(f"Hugging Face is busy. Trying again in {seconds} s", done)
                time.sleep(seconds)
        return _with_or_without_token(request)
    finally:
        hooks.remove(_raise_if_busy)


def _client() -> Any:
    from huggingface_hub import constants, get_session

    if constants.HF_HUB_OFFLINE:
        variable = "HF_HUB_OFFLINE" if os.environ.get("HF_HUB_OFFLINE") else "TRANSFORMERS_OFFLINE"
        raise NoDownloads(
            f"{variable} forbids downloading it. Start LAND without that variable, {OR_A_FOLDER}"
        )
    try:
        return get_session()
    except OSError:
        raise NoDownloads(
            "the certificates that SSL_CERT_FILE or SSL_CERT_DIR names cannot be read. Correct that variable."
        ) from None
    except Exception:  # The error would show the proxy's password.
        names = " or ".join(f"{key.upper()}_PROXY" for key in sorted(getproxies()) if key != "no")
        raise NoDownloads(
            f"LAND cannot use the proxy in {names or 'its settings'}. Give an address that begins with "
            "http://, https:// or socks5://."
        ) from None


def _raise_if_busy(response: Any) -> None:
    """Take over the retries of a busy hub. Its client repeats only some requests, and waits silently."""
    if response.status_code == 429 or (response.status_code == 503 and "Retry-After" in response.headers):
        raise _Busy(_seconds_to_wait(response.headers))


def _seconds_to_wait(headers: Any) -> float | None:
    from huggingface_hub.utils import parse_ratelimit_headers

    after = headers.get("Retry-After", "")
    with suppress(ValueError):
        return int(after) if after.isdigit() else parsedate_to_datetime(after).timestamp() - time.time()
    limit = parse_ratelimit_headers(headers)
    return limit.reset_in_seconds if limit and not limit.remaining else None


def _with_or_without_token(request: Callable[..., Any]) -> Any:
    """Try with the user's token and then without, since an expired one is refused even for a public model."""
    try:
        return request(token=None)
    except Exception as error:
        refusal = _response(error)
        if _status(error) not in (401, 403) or "Authorization" not in refusal.request.headers:
            raise
    try:
        return request(token=False)
    except Exception as error:
        if refusal.status_code == 401 and _status(error) in (401, 403, 404):
            raise Unavailable(
                "Hugging Face refused the token, which may have expired, and offers no such model without "
                "one. Check the name, and renew HF_TOKEN or run hf auth login."
            ) from None
        raise


def explained(error: BaseException, name: str, size: int = 0) -> Unavailable:
    """Why `size` bytes of a model could not be downloaded."""
    from huggingface_hub import errors

    if isinstance(error, Unavailable):
        return error
    if isinstance(error, errors.LocalEntryNotFoundError) and error.__cause__:
        error = error.__cause__
    code, elsewhere = getattr(error, "errno", None), "or set HF_HOME to a folder elsewhere."
    if isinstance(error, _Busy):
        minutes = math.ceil((error.seconds or 0) / 60)
        return NoDownloads(
            f"Hugging Face has too many requests. Wait {minutes if minutes > 1 else 'a few'} minutes, "
            f"{OR_A_FOLDER}"
        )
    if isinstance(error, errors.GatedRepoError):
        return Unavailable(
            f"it is gated. Accept its terms on the page of {name} at Hugging Face, and start LAND with "
            "HF_TOKEN set to a token of that account."
        )
    if isinstance(error, errors.RepositoryNotFoundError):
        return Unavailable(f"{hub_cache.NO_SUCH_MODEL} A private model needs HF_TOKEN.")
    if (status := _status(error)) and status != 407:  # That one is a proxy's.
        return Unavailable(
            f"Hugging Face refused the download (HTTP {status}). Check the name, try later, {OR_A_FOLDER}"
        )
    # Xet's errors carry only the system's words.
    if code in (errno.ENOSPC, errno.EDQUOT) or "No space left" in str(error):
        return NoDownloads(
            f"the disk of {hub_cache.root()} is too full for its {size / 1e6:,.0f} MB. Free some space, "
            f"{elsewhere}"
        )
    if code in (errno.EACCES, errno.EROFS, errno.ENOTDIR, errno.EEXIST):
        return NoDownloads(f"LAND cannot write to {hub_cache.root()}. Allow that, {elsewhere}")
    return NoDownloads(f"it could not be downloaded, since {_obstacle(error)}, {OR_A_FOLDER}")


def _obstacle(error: BaseException) -> str:
    """Why the hub is out of reach, and what to do about it."""
    from huggingface_hub import constants

    for cause in _causes(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            reason = getattr(cause, "verify_message", cause)
            return (
                f"the certificate of Hugging Face was not trusted ({reason}). "
                "If your network inspects HTTPS, set SSL_CERT_FILE to a file with its certificate"
            )
    hub, proxies = urlsplit(constants.ENDPOINT), getproxies()
    key = next((key for key in (hub.scheme, "all") if key in proxies), None)
    if key and not proxy_bypass(hub.netloc):
        variable = f"{key.upper()}_PROXY"
        return f"Hugging Face is out of reach through the proxy in {variable}. Check its address and password"
    if hub.hostname != "huggingface.co":
        return "the mirror in HF_ENDPOINT is out of reach. Check its address"
    return "Hugging Face is out of reach. Connect the server to the internet"


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__


def _response(error: BaseException) -> Any:
    return getattr(error, "response", None) or getattr(error.__cause__, "response", None)


def _status(error: BaseException) -> int | None:
    return getattr(_response(error), "status_code", None)
