"""The models in Hugging Face's cache, which other programs share."""

import os
import re
import secrets
from contextlib import suppress
from pathlib import Path

from app.features.models.files import Model, Requirements, Unavailable, best_in

COMMIT = re.compile("[0-9a-f]{40}")
NO_SUCH_MODEL = "it is neither a folder on the server nor a model on Hugging Face. Check the name."


def root() -> Path:
    from huggingface_hub import constants

    return Path(constants.HF_HUB_CACHE)


def repository(name: str) -> Path:
    from huggingface_hub.utils import HFValidationError, validate_repo_id

    try:
        validate_repo_id(name)
    except HFValidationError:
        raise Unavailable(NO_SUCH_MODEL) from None
    return root() / "--".join(["models", *name.split("/")])


def snapshot(name: str, commit: str) -> Path:
    if not COMMIT.fullmatch(commit):  # It becomes a path, and may come from an archive.
        raise Unavailable("it has not been downloaded.")
    return repository(name) / "snapshots" / commit


def find(name: str, revision: str, needs: Requirements) -> Model:
    if not revision:
        with suppress(OSError):
            revision = _main(name).read_text(encoding="utf-8").strip()
    folder = snapshot(name, revision)
    try:
        model = Model.at(name, revision, folder, best_in(folder, needs))
    except OSError:
        raise Unavailable(f"LAND may not read {root()}. Set HF_HOME to another folder.") from None
    _keep(model)
    return model


def is_whole(model: Model) -> bool:
    return _mark(model).exists()


def record(model: Model, is_main: bool) -> None:
    """Note that the model is complete.

    The cache alone cannot tell a file not yet fetched from an absent one.
    """
    _write(_mark(model), model)
    _keep(model)
    if is_main:
        _write(_main(model.name), model)


def _keep(model: Model) -> None:
    """Give the revision a ref, because `hf cache prune` deletes every revision without one."""
    ref = repository(model.name) / "refs" / f"land-{model.revision}"
    if not os.path.lexists(ref):
        _write(ref, model)


def _write(path: Path, model: Model) -> None:
    """Write the revision atomically, since Hugging Face's tools take an empty ref for a damaged cache."""
    draft = _mark(model).with_name(f"draft-{secrets.token_hex(4)}")
    with suppress(OSError):  # A cache that is read-only still serves.
        for folder in (draft.parent, path.parent):
            folder.mkdir(exist_ok=True)
        try:
            draft.write_text(model.revision, encoding="utf-8")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _main(name: str) -> Path:
    return repository(name) / "refs" / "main"


def _mark(model: Model) -> Path:
    return repository(model.name) / ".land" / f"{model.revision}{Path(model.weights).suffix}"
