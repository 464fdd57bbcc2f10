"""A frozen model as one file."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from app.archive import container
from app.archive.checks import check_array_files
from app.archive.container import Damaged, require
from app.errors import Invalid, Refusal
from app.limits import Limits
from app.store.frozen import CARD_FILE, FrozenModel
from app.store.rows import Rows
from app.store.trouble import trouble_behind

SUFFIX = ".landmodel"
MODEL = container.Kind(
    noun="model",
    header="land-model.json",
    format=1,  # raise it with any change that an older version could not read, or would read otherwise
    records=CARD_FILE,
    file_name=re.compile(r"[a-z][a-z0-9_]{0,60}\.(np[yz]|json)"),
    stranger=f"This is not a model of LAND's, whose name ends in {SUFFIX}. Download one on the Apply page.",
)


def pack_model(model: FrozenModel) -> Iterator[bytes]:
    with ExitStack() as stack:  # They are opened at once, since the model may be deleted meanwhile.
        paths = (path for path in sorted(model.folder.iterdir()) if path.name != CARD_FILE)
        files = [(path.name, container.blocks_of(stack.enter_context(path.open("rb")))) for path in paths]
        card = model.card.model_dump_json(indent=1).encode()
        yield from container.pack([(CARD_FILE, [card]), *files], MODEL)


def unpack_model(path: Path, folder: Path, limits: Limits) -> FrozenModel:
    """Open the file at `path` in the empty `folder`."""
    try:
        (folder / CARD_FILE).write_bytes(container.unpack(path, folder, limits, MODEL))
        return checked_model(folder, limits)
    except Damaged as damage:
        raise Invalid(f"The model is damaged: {damage.fault}. Download it again.") from damage


def checked_model(folder: Path, limits: Limits) -> FrozenModel:
    """Try a model from elsewhere on a row. Its arrays meet only NumPy, which checks every index."""
    try:
        check_array_files(folder, limits, MODEL.noun)
        model, rows = FrozenModel(folder), Rows(folder)
        predictor, places = model.predictor, range(len(model.card.classes))
        require(rows.is_model and {*predictor.classes} <= {*places}, "its classes do not match their list")
        width = len(predictor.placement.anchors.frame.centre) - (predictor.placement.metric == "cosine")
        found = predictor.predict(np.ones((1, width)), texts=["a"], scores=True)[0]
        require(found.codes[0] >= 0 and np.isfinite(found.confidence[0]), "it gives no labels")
    except Refusal:
        raise
    except Exception as error:  # NumPy raises all kinds on malformed arrays.
        if isinstance(error, MemoryError) or trouble_behind(error):
            raise
        raise Damaged("the model's parts do not fit together") from error
    return model
