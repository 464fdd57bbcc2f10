"""Remove folder paths from an archive's model names, so it cannot make a server load a local folder."""

import json
import os
import re
from pathlib import Path

import numpy as np

from app.jobs.messages import Recipe
from app.store.rows import MANIFEST_FILE, Rows

ELSEWHERE = "(a folder on the server that made the archive)"
HUB_NAME = re.compile(r"\w[\w.-]{0,99}(/\w[\w.-]{0,99})?", re.ASCII)
TEXT_MODEL_FILE, PICTURE_MODEL_FILE = "fitted_text_model.npz", "picture_model.json"
WARNING = (
    "The dataset's model was a folder on the server that made the archive. Labelling does not need it. "
    "To label new rows, set the option “model” and prepare the dataset again."
)


def _is_folder(name: str | None) -> bool:
    if not name or name.lower() == "none":
        return False
    return not HUB_NAME.fullmatch(name) or os.path.lexists(name)


def forget_model_folders(recipe: Recipe | None, folder: Path) -> list[str]:
    """Replace such names in the recipe and in the rows at `folder`. Returns a warning if there was one."""
    manifest, found = Rows(folder).manifest, False
    for options in (manifest.options, *([recipe.options] if recipe else ())):
        if _is_folder(options.model):
            options.model, found = ELSEWHERE, True
            (folder / MANIFEST_FILE).write_text(manifest.model_dump_json(), encoding="utf-8")
    if (path := folder / TEXT_MODEL_FILE).exists():
        with np.load(path) as stored:
            fitted = dict(stored)
        if _is_folder(str(fitted["model"])):
            np.savez(path, allow_pickle=False, **fitted | {"model": np.asarray(ELSEWHERE)})
            found = True
    if (path := folder / PICTURE_MODEL_FILE).exists():
        used = json.loads(path.read_bytes())
        if _is_folder(used["name"]):
            path.write_text(json.dumps(used | {"name": ELSEWHERE}), encoding="utf-8")
            found = True
    return [WARNING] if found else []
