"""Downloads a model from Hugging Face, and says why if that fails."""

import errno
import shutil
from concurrent.futures import Future
from fnmatch import fnmatchcase
from threading import Thread
from typing import Any

from app.features.models import hub_cache
from app.features.models.files import Model, Needs, NoDownloads, Unavailable, data_pattern, runnable
from app.features.models.progress import Report, bar_class

WAIT_SECONDS = 20
UNREACHABLE = (
    "it could not be downloaded, since Hugging Face is out of reach. Connect the server to the internet, "
    "or set the option “model” to a folder that holds a model."
)


def download(name: str, revision: str, needs: Needs, report: Report, preferred: str = "") -> Model:
    """All files come from one commit: `revision`, or else the newest."""
    hub_cache.repository(name)  # Refuses what cannot be a name, without asking.
    commit, sizes = _listing(name, revision)
    *better, last = sorted(runnable(sizes.__contains__, needs), key=lambda weights: weights != preferred)

    def fetch(weights: str) -> Model:
        patterns = (*needs.required, *needs.settings, data_pattern(weights))
        # The weights come last, so that an interrupted download never passes for a model.
        files = [*(file for file in sizes if any(fnmatchcase(file, each) for each in patterns)), weights]
        _fetch(name, commit, {file: sizes[file] for file in files}, report)
        model = Model.at(name, commit, hub_cache.snapshot(name, commit), weights)
        hub_cache.record(model, is_main=not revision)
        return model

    for weights in better:
        try:
            return fetch(weights)
        except NoDownloads:
            raise
        except Unavailable:
            continue
    return fetch(last)


def _listing(name: str, revision: str) -> tuple[str, dict[str, int]]:
    """Asked in a thread: without a network, the client's retries and name look-ups can last minutes."""
    from huggingface_hub import HfApi

    answer: Future[Any] = Future()

    def ask() -> None:
        try:
            answer.set_result(HfApi().model_info(name, revision=revision or None, files_metadata=True))
        except Exception as error:
            answer.set_exception(error)

    Thread(target=ask, daemon=True).start()
    try:
        found = answer.result(WAIT_SECONDS)
        return found.sha, {file.rfilename: file.size or 0 for file in found.siblings}
    except Exception as error:  # The hub's errors and its HTTP client's share no other base.
        raise _explained(error, name) from None


def _fetch(name: str, commit: str, sizes: dict[str, int], report: Report) -> None:
    from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url

    def measure(file: str) -> int:  # A mirror's listing may have no sizes.
        return sizes[file] or get_hf_file_metadata(hf_hub_url(name, file, revision=commit)).size or 0

    folder, done = hub_cache.snapshot(name, commit), 0
    try:
        sizes = {file: measure(file) for file in sizes if not (folder / file).is_file()}
        total = sum(sizes.values())
        hub_cache.root().mkdir(parents=True, exist_ok=True)
        if total > shutil.disk_usage(hub_cache.root()).free:
            raise OSError(errno.ENOSPC, "Not enough space")
        for file, size in sizes.items():
            hf_hub_download(name, file, revision=commit, tqdm_class=bar_class(name, done, total, report))
            done += size
    except Exception as error:
        raise _explained(error, name, sum(sizes.values())) from None


def _explained(error: BaseException, name: str, size: int = 0) -> Unavailable:
    from huggingface_hub import errors

    if isinstance(error, errors.LocalEntryNotFoundError) and error.__cause__:
        error = error.__cause__
    code, elsewhere = getattr(error, "errno", None), "or set HF_HOME to a folder elsewhere."
    if isinstance(error, errors.GatedRepoError):
        return Unavailable(
            f"it is gated. Accept its terms on the page of {name} at Hugging Face, and start LAND with "
            "HF_TOKEN set to a token of that account."
        )
    if isinstance(error, errors.RepositoryNotFoundError):
        return Unavailable(f"{hub_cache.NO_SUCH_MODEL} A private model needs HF_TOKEN.")
    if isinstance(error, errors.HfHubHTTPError):
        return Unavailable(
            f"Hugging Face refused the download (HTTP {error.response.status_code}). Check the name, try "
            "later, or set the option “model” to a folder that holds a model."
        )
    # Xet's errors carry only the system's words.
    if code in (errno.ENOSPC, errno.EDQUOT) or "No space left" in str(error):
        return NoDownloads(
            f"the disk of {hub_cache.root()} is too full for its {size / 1e6:,.0f} MB. Free some space, "
            f"{elsewhere}"
        )
    if code in (errno.EACCES, errno.EROFS, errno.ENOTDIR, errno.EEXIST):
        return NoDownloads(f"LAND cannot write to {hub_cache.root()}. Allow that, {elsewhere}")
    return NoDownloads(UNREACHABLE)
