"""Whether a dataset is offered the larger text model, and how long that would take."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from app.features.extraction import stored_fit
from app.features.models import defaults
from app.features.texts.block import CHARACTERS_A_TEXT
from app.features.texts.queries import texts_of
from app.store.rows import Rows
from land_core.numerics.chunks import local_threads

JUDGED_ROWS = 200
READ_CHARACTERS = 4500  # About as many as the tokens that are read of one text.
CHARACTERS_A_SECOND = 4000  # On one core with AVX2, as benchmarks/text_features.py measures it.


@lru_cache(64)
def larger_model_seconds(folder: Path) -> float | None:
    """The expected time to embed these stored rows here. None unless they have the usual English model."""
    fitted = stored_fit(folder, "text_model")
    if not fitted or str(fitted["model"]) != defaults.ENGLISH_MODEL:
        return None
    rows = Rows(folder)
    count = rows.manifest.rows
    texts = texts_of(rows, np.arange(0, count, count // JUDGED_ROWS + 1)) or [""]
    # A text that occurs twice is embedded once.
    characters = sum(min(len(text), READ_CHARACTERS) + CHARACTERS_A_TEXT for text in set(texts))
    return count * characters / len(texts) / CHARACTERS_A_SECOND / local_threads()
