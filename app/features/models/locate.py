"""From a model's name, which is a folder or a repository on Hugging Face, to its files."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from app.errors import Invalid
from app.features.models import hub, hub_cache
from app.features.models.defaults import REVISIONS, TESTED_WEIGHTS
from app.features.models.files import Model, Requirements, Unavailable, best_in
from app.readers.reading import Report


def find(name: str, needs: Requirements, revision: str = "") -> Model:
    """The model as it is on disk. The network is not used."""
    if folder := _folder(name):
        return Model.at(name, "", folder, best_in(folder, needs))
    return hub_cache.find(name, revision or REVISIONS.get(name, ""), needs)


def obtain(name: str, needs: Requirements, report: Report, revision: str = "") -> Model:
    """The model with all its files of settings, downloaded if that has not been done before."""
    if _folder(name):
        return find(name, needs)
    try:
        found = find(name, needs, revision)
    except Unavailable:
        revision = revision or REVISIONS.get(name, "")
        return hub.download(name, revision, needs, report, TESTED_WEIGHTS.get(name, ""))
    if not hub_cache.is_whole(found):  # Another program fetched it, and may have left out some files.
        with suppress(Unavailable):
            return hub.download(name, found.revision, needs, report, found.weights)
    return found


def restore(name: str, needs: Requirements, revision: str, report: Report | None) -> Model:
    """The model that a stored dataset used.

    The dataset has its own copy of the settings, so any copy of the weights will do. Without `report`,
    nothing is downloaded.
    """
    if report is None:
        return replace(find(name, needs, revision), may_download=False)
    try:
        return find(name, needs, revision)
    except Unavailable:
        return obtain(name, needs, report, revision)


def on_this_machine(model: Model, needs: Requirements) -> Model:
    """The same model on this machine: a worker of a cluster may have a cache of its own."""
    if (model.folder / model.weights).is_file():
        return model
    report = (lambda stage, done: None) if model.may_download else None
    try:
        return restore(model.name, replace(needs, weights=(model.weights,)), model.revision, report)
    except Unavailable as reason:
        raise Invalid(f"A worker cannot use the model “{model.name}”: {reason}") from None


def _folder(name: str) -> Path | None:
    path = os.path.expanduser(name)  # noqa: PTH111  (pathlib raises for an unknown user or an overlong name.)
    return Path(path).absolute() if os.path.isdir(path) else None  # noqa: PTH112
