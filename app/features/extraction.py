"""What an extractor of features is given."""

from concurrent.futures import Executor
from dataclasses import dataclass

from app.readers.stage import Stage


@dataclass(frozen=True, kw_only=True)
class Extraction(Stage):
    """One source becoming features. Only extractors see it."""

    # The user's embeddings came too, and will give the geometry: extractors run no model, need write no
    # matrix, and accept a table with nothing to compare.
    own_embeddings: bool = False
    executor: Executor | None = None  # Runs chunks of embedding.
