"""Downloads a model from Hugging Face."""

import errno
import shutil
from concurrent.futures import Future
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from threading import Thread
from typing import Any, Self

from app.features.models import hub_cache
from app.features.models.files import Model, NoDownloads, Requirements, Unavailable, data_pattern, runnable
from app.features.models.hub_requests import explained, send
from app.readers.reading import Report

WAIT_SECONDS = 20


def download(name: str, revision: str, needs: Requirements, report: Report, preferred: str = "") -> Model:
    """All files come from one commit: `revision`, or else the newest."""
    hub_cache.repository(name)  # Refuses what cannot be a name, without asking.
    commit, sizes = _listing(name, revision, report)

    def path_of(file: str) -> Path:
        _fetch(name, commit, {file: sizes[file]}, lambda stage, done: None)
        return hub_cache.snapshot(name, commit) / file

    def fetch(weights: str) -> Model:
        patterns = (*needs.required, *needs.settings, data_pattern(weights))
        # The weights come last, so that an interrupted download never passes for a model.
        files = [*(file for file in sizes if any(fnmatchcase(file, each) for each in patterns)), weights]
        _fetch(name, commit, {file: sizes[file] for file in files}, report)
        model = Model.at(name, commit, hub_cache.snapshot(name, commit), weights)
        hub_cache.record(model, is_main=not revision)
        return model

    *better, last = sorted(runnable(sizes.__contains__, path_of, needs), key=lambda each: each != preferred)
    for weights in better:
        try:
            return fetch(weights)
        except NoDownloads:
            raise
        except Unavailable:
            continue
    return fetch(last)


def _listing(name: str, revision: str, report: Report) -> tuple[str, dict[str, int]]:
    from huggingface_hub import HfApi

    def in_time(token: bool | None) -> Any:
        """Asked in a thread: without a network, the client's retries and name look-ups can last minutes."""
        answer: Future[Any] = Future()

        def ask() -> None:
            try:
                found = HfApi().model_info(name, revision=revision or None, files_metadata=True, token=token)
                answer.set_result(found)
            except Exception as error:
                answer.set_exception(error)

        Thread(target=ask, daemon=True).start()
        return answer.result(WAIT_SECONDS)

    try:
        found = send(in_time, report)
        return found.sha, {file.rfilename: file.size or 0 for file in found.siblings}
    except Exception as error:  # The hub's errors and its HTTP client's share no other base.
        raise explained(error, name) from None


def _fetch(name: str, commit: str, sizes: dict[str, int], report: Report) -> None:
    from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url

    def measure(file: str) -> int:  # A mirror's listing may have no sizes.
        url = hf_hub_url(name, file, revision=commit)
        return sizes[file] or send(partial(get_hf_file_metadata, url), report).size or 0

    folder, done = hub_cache.snapshot(name, commit), 0
    try:
        sizes = {file: measure(file) for file in sizes if not (folder / file).is_file()}
        total = sum(sizes.values())
        hub_cache.root().mkdir(parents=True, exist_ok=True)
        if total > shutil.disk_usage(hub_cache.root()).free:
            raise OSError(errno.ENOSPC, "Not enough space")
        for file, size in sizes.items():
            bar = _progress_bar(name, done, total, report)
            request = partial(hf_hub_download, name, file, revision=commit, tqdm_class=bar)
            send(request, report, done / max(total, 1))
            done += size
    except Exception as error:
        raise explained(error, name, sum(sizes.values())) from None


def _progress_bar(name: str, before: int, total: int, report: Report) -> Any:
    """A stand-in for tqdm that turns `huggingface_hub`'s progress into reports.

    It is for one file, which comes after `before` of the model's `total` bytes.
    """

    class Bar:
        written = received = 0.0
        percent = -1

        def __init__(self, **settings: Any) -> None:
            self._tell()

        def __enter__(self) -> Self:
            return self

        def __exit__(self, *error: object) -> None:
            pass

        def update(self, count: float) -> None:
            self.written += count
            self._tell()

        def update_transfer(self, count: float) -> None:
            """Xet writes in large pieces, long after their bytes have come."""
            self.received += count
            self._tell()

        def set_postfix_str(self, *words: Any, **how: Any) -> None:
            pass

        set_transfer_postfix_str = set_postfix_str

        def _tell(self) -> None:
            done = min(before + max(self.written, self.received), total)
            if total and (percent := int(100 * done / total)) > self.percent:
                self.percent = percent
                report(f"Downloading {name}: {done / 1e6:,.0f} of {total / 1e6:,.0f} MB", done / total)

    return Bar
