"""What the server asks of a stored dataset's texts: a short text's features, and the rows' words."""

import logging
import time
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from threading import Lock

import numpy as np
import pyarrow as pa

from app.features.extraction import Fitted, fit_path, stored_fit
from app.features.models.files import Unavailable
from app.features.models.networks import LoadCache
from app.features.numeric.reduction import project
from app.features.texts import choice, tfidf
from app.features.texts.preprocessing import Preprocessor
from app.store.rows import CELL_STARTS_FILE, CELLS_FILE, Rows

log = logging.getLogger(__name__)
RETRY_SECONDS = 300


@dataclass(frozen=True)
class _Fit:
    embed: choice.Embed
    preprocessor: Preprocessor
    balance: Fitted
    projection: Fitted | None


@dataclass
class _Slot:
    """A dataset's loaded text model, or the time at which to try loading it again."""

    fit: _Fit | None = None
    next_try: float = float("-inf")
    lock: Lock = field(default_factory=Lock)


_slots: LoadCache[Path, _Slot] = LoadCache(lambda folder: _Slot(), size=64)


def embed_query(rows: Rows, text: str) -> np.ndarray | None:
    """The features of a row that holds only this text, with any other columns at their centre.

    None if no texts are compared, or if the model is not on disk or has changed. Nothing is downloaded.
    """
    slot = _slots.get(rows.folder)
    try:
        with slot.lock:
            if slot.fit is None and time.monotonic() >= slot.next_try:
                slot.next_try = time.monotonic() + RETRY_SECONDS
                slot.fit = _open(rows.folder)
            fit = slot.fit
        return _features(fit, rows, text) if fit else None
    except Exception as error:  # The fits may be an archive's, and labelling must go on without them.
        reason = error if isinstance(error, Unavailable) else type(error).__name__
        log.warning("The text model of %s cannot be used: %s", rows.folder, reason)
        slot.fit, slot.next_try = None, time.monotonic() + RETRY_SECONDS
        return None


def texts_of(rows: Rows, wanted: np.ndarray) -> list[str] | None:
    """The texts of these rows as they are compared, in that order. None if no column holds texts."""
    positions = [at for at, role in enumerate(rows.manifest.roles) if role == "text"]
    if not positions:
        return None
    ascending, places = np.unique(np.asarray(wanted, np.int64), return_inverse=True)
    if len(ascending) and not 0 <= ascending[0] <= ascending[-1] < rows.manifest.rows:
        raise IndexError(f"Rows run from 0 to {rows.manifest.rows - 1}.")
    starts = np.load(rows.folder / CELL_STARTS_FILE)
    bounds = np.searchsorted(ascending, starts)
    preprocessor = Preprocessor(
        shared=Preprocessor.stored(stored_fit(rows.folder, "text_model") or {}).shared
    )
    texts: list[str] = []
    with pa.memory_map(str(rows.folder / CELLS_FILE)) as file:
        reader = pa.ipc.open_file(file)
        for index in np.flatnonzero(np.diff(bounds)).tolist():
            own = ascending[bounds[index] : bounds[index + 1]] - starts[index]
            batch = reader.get_batch(index).select(positions).take(own)
            texts += preprocessor.of(batch, list(range(len(positions)))).to_pylist()
    return [texts[place] for place in places.tolist()]


def _open(folder: Path) -> _Fit | None:
    chosen, balance = stored_fit(folder, "text_model"), stored_fit(folder, "balance")
    if not (chosen and balance):
        return None
    plain = partial(tfidf.embed, str(fit_path(folder, "tfidf")))
    embed = choice.restore(chosen).embed if str(chosen["model"]) else plain
    return _Fit(embed, Preprocessor.stored(chosen), balance, stored_fit(folder, "projection"))


def _features(fit: _Fit, rows: Rows, text: str) -> np.ndarray:
    vector = fit.embed([fit.preprocessor.of_query(text).encode(errors="replace").decode()])[0]
    centre, factor = fit.balance["centre"], fit.balance["factor"]
    end = len(centre) - len(rows.manifest.feature_columns)  # Only the numbers come after the text.
    row = centre.copy()
    row[end - len(vector) : end] = vector
    row = ((row - centre) * factor).astype(np.float32)
    if fit.projection:
        row = project(row[None], fit.projection, rows.manifest.metric == "cosine")[0]
    if row.shape != rows.features.shape[1:] or not np.isfinite(row).all():
        raise Unavailable("what was fitted does not match the features.")
    return row
