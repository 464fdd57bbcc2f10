"""Embedding a sample of the texts first, and none of those again."""

import numpy as np

from app.features.extraction import Extraction
from app.features.fitted import Fitted, stored_fit
from app.store.sample import draw_sample, save_sample

NAME = "sample_texts"
SLOW_CHARACTERS = 1_000_000  # The default model takes a few seconds for these.
CHARACTERS_A_TEXT = 30  # What each costs, however short.


def choose(distinct: int, examples: list[str], model: Fitted, extraction: Extraction) -> np.ndarray | None:
    """Which of the distinct texts to embed for now. None for all."""
    if not (extraction.workspace.may_sample and str(model["model"])):
        return None
    length = np.mean([len(text) for text in set(examples)]) + CHARACTERS_A_TEXT
    return draw_sample(distinct) if distinct * length >= SLOW_CHARACTERS else None


def keep(rows: np.ndarray, keys: np.ndarray, vectors: np.ndarray, extraction: Extraction) -> None:
    save_sample(extraction.folder, rows)
    np.savez(extraction.folder / f"fitted_{NAME}.npz", keys=keys, vectors=vectors)


def kept(model: Fitted, width: int, extraction: Extraction) -> tuple[np.ndarray, np.ndarray]:
    """The digests and vectors of the texts that this very model has embedded for the sample."""
    if folder := extraction.workspace.sampled:
        used, texts = stored_fit(folder, "text_model"), stored_fit(folder, NAME)
        telling = ("model", "settings", "probe")
        if used and texts and all(np.array_equal(used[key], model.get(key, "")) for key in telling):
            return texts["keys"], texts["vectors"]
    return np.empty(0, np.uint64), np.empty((0, width), np.float32)
