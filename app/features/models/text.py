"""Applies a sentence model."""

from collections.abc import Iterator

import numpy as np

from app.features.models.files import Model
from app.features.models.loaded import Loaded
from app.features.models.locate import here
from app.features.models.networks import Network, load_network, trying, unit
from app.features.models.text_settings import NEEDS, TOKENIZER, Pooling, TextSettings
from app.features.models.tokens import Windows

BATCH_TOKENS = 1024


def _load(model: Model) -> tuple[Windows, Network]:
    model = here(model, NEEDS)
    with trying("sentence"):
        return Windows(model.folder / TOKENIZER), load_network(model)


_loaded = Loaded(_load)


def embed(model: Model, settings: TextSettings, texts: list[str]) -> np.ndarray:
    """Unit vectors. A long text's is the mean of its windows', weighted by their lengths."""
    cutter, network = _loaded.get(model)
    by_text, opening = cutter.cut(texts, settings)
    windows = [window for text in by_text for window in text]
    lengths = np.array([len(window) for window in windows])
    order = np.argsort(-lengths, kind="stable")
    skipped = opening if settings.prompt and not settings.pool_prompt else 0
    parts = [
        _run(network, [windows[at] for at in batch], settings, skipped) for batch in _batches(order, lengths)
    ]
    vectors = np.concatenate(parts)[np.argsort(order)] * lengths[:, None].astype(np.float32)
    return unit(np.add.reduceat(vectors, np.cumsum([0, *map(len, by_text[:-1])])))


def _batches(longest_first: np.ndarray, lengths: np.ndarray) -> Iterator[np.ndarray]:
    """Windows of about one length, so that little time goes on padding."""
    while len(longest_first):
        longest = lengths[longest_first[0]]
        count = max(1, min(BATCH_TOKENS // longest, int((lengths[longest_first] >= 0.85 * longest).sum())))
        yield longest_first[:count]
        longest_first = longest_first[count:]


def _run(network: Network, windows: list[list[int]], settings: TextSettings, skipped: int) -> np.ndarray:
    lengths = np.array([len(window) for window in windows])[:, None]
    places = np.tile(np.arange(lengths.max(), dtype=np.int64), (len(windows), 1))
    real = places < lengths
    ids = np.zeros_like(places)
    ids[real] = np.concatenate(windows)
    inputs = {"input_ids": ids, "attention_mask": real.astype(np.int64), "position_ids": places}
    outputs = network(inputs | {"token_type_ids": np.zeros_like(ids)})
    pooled = settings.pooled_output and "sentence_embedding" in outputs
    output = np.asarray(outputs["sentence_embedding" if pooled else next(iter(outputs))], np.float32)
    if output.ndim == 2:
        return output
    counted = real & (places >= np.minimum(skipped, lengths - 1))
    return np.hstack([_pool(output, counted, mode) for mode in settings.pooling])


def _pool(tokens: np.ndarray, counted: np.ndarray, mode: Pooling) -> np.ndarray:
    ranks = counted * np.arange(1, counted.shape[1] + 1)
    if mode in ("cls", "lasttoken"):
        return tokens[np.arange(len(tokens)), (counted if mode == "cls" else ranks).argmax(axis=1)]
    if mode == "max":
        return tokens.max(axis=1, where=counted[..., None], initial=-np.inf)
    weights = (ranks if mode == "weightedmean" else counted).astype(np.float32)
    total = weights.sum(axis=1, keepdims=True)
    return np.einsum("btd,bt->bd", tokens, weights) / (np.sqrt(total) if "sqrt" in mode else total)
