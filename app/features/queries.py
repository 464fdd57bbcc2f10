"""What the server asks of a stored dataset's texts: a short text's features, and the rows' words."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa

from app.features import text_model, tfidf
from app.features.fitted import Fitted
from app.features.reduction import project
from app.features.texts import PROBE, joined
from app.rows import CELL_STARTS_FILE, CELLS_FILE, Rows


@dataclass(frozen=True)
class _Fit:
    embed: Callable[[list[str]], np.ndarray]
    balance: Fitted
    projection: Fitted | None


_fits: WeakKeyDictionary[Rows, _Fit | None] = WeakKeyDictionary()
_lock = Lock()


def embed_query(rows: Rows, text: str) -> np.ndarray | None:
    """The features of a row that holds only this text. None if no texts are compared, or the model is gone."""
    with _lock:
        if rows not in _fits:
            _fits[rows] = _open(rows)
        fit = _fits[rows]
    if fit is None:
        return None
    vector = fit.embed([text.strip()])[0]
    centre, factor = fit.balance["centre"], fit.balance["factor"]
    end = len(centre) - len(rows.manifest.feature_columns)  # Only the numbers come after the text.
    row = centre.copy()
    row[end - len(vector) : end] = vector
    row = ((row - centre) * factor).astype(np.float32)
    return project(row[None], fit.projection, rows.manifest.metric == "cosine")[0] if fit.projection else row


def texts_of(rows: Rows, wanted: np.ndarray) -> list[str] | None:
    """The joined text columns of these rows, in the order asked for. None if no column holds texts."""
    positions = [at for at, role in enumerate(rows.manifest.roles) if role == "text"]
    if not positions:
        return None
    ascending, places = np.unique(np.asarray(wanted, np.int64), return_inverse=True)
    if len(ascending) and not 0 <= ascending[0] <= ascending[-1] < rows.manifest.rows:
        raise IndexError(f"Rows run from 0 to {rows.manifest.rows - 1}.")
    starts = np.load(rows.folder / CELL_STARTS_FILE)
    bounds = np.searchsorted(ascending, starts)
    texts: list[str] = []
    with pa.memory_map(str(rows.folder / CELLS_FILE)) as file:
        reader = pa.ipc.open_file(file)
        for index in np.flatnonzero(np.diff(bounds)).tolist():
            own = ascending[bounds[index] : bounds[index + 1]] - starts[index]
            batch = reader.get_batch(index).select(positions).take(own)
            texts += joined(batch, list(range(len(positions)))).to_pylist()
    return [texts[place] for place in places.tolist()]


def _open(rows: Rows) -> _Fit | None:
    chosen, balance = _stored(rows.folder, "text_model"), _stored(rows.folder, "balance")
    if not (chosen and balance):
        return None
    if name := str(chosen["model"]):
        try:
            text_model.OFFLINE = True
            now = text_model.embed(name, PROBE)
        except text_model.Unavailable:
            return None
        if now.shape != chosen["probe"].shape or not np.allclose(now, chosen["probe"], atol=0.01):
            return None
        embed = partial(text_model.embed, name)
    else:
        embed = partial(tfidf.embed, str(rows.folder / "fitted_tfidf.npz"))
    return _Fit(embed, balance, _stored(rows.folder, "projection"))


def _stored(folder: Path, name: str) -> Fitted | None:
    if not (path := folder / f"fitted_{name}.npz").exists():
        return None
    with np.load(path) as stored:
        return dict(stored)
