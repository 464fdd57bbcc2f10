"""Runs a sentence model, in 8-bit integers where that gives nearly the same vectors as floats."""

from collections.abc import Iterator

import numpy as np

from app.features.models import defaults
from app.features.models.builtin.bert import INNER, SAMPLE, Encoder, float_graph, integer_graph
from app.features.models.builtin.weights import read_bert
from app.features.models.files import SAFETENSORS, Model, Unavailable
from app.features.models.locate import on_this_machine
from app.features.models.networks import (
    LoadCache,
    Network,
    Window,
    explaining_errors,
    load_network,
    unit_vectors,
)
from app.features.models.text_settings import NEEDS, TOKENIZER, Pooling, TextSettings, WindowTokenizer

BATCH_TOKENS = 512  # More would overflow a core's cache.
LEAST_FILL = 0.85  # Of a padded window.

TRIAL = [
    "Where is the nearest station?",
    "I can't log in since the update :( please help!!",
    "Shares fell 4.2% on Tuesday, after the bank cut its forecast for the second time this year.",
    "We describe a method for testing software. It finds more faults than its peers, and takes less time.",
    "Le colis est arrivé cassé, et personne ne répond.",
    "Спасибо, всё работает.",
    "明日の天気はどうですか",
    "refund",
]
MOST_ERROR = 0.1  # As a share of the sentences' distance from their centre.
LEAST_LIKENESS = 0.99


class _Parts:
    """A model's tokenizer, and its network in floats or in integers, whichever is asked for."""

    def __init__(self, model: Model) -> None:
        self._model = on_this_machine(model, NEEDS)
        with explaining_errors("sentence"):
            self.tokenizer = WindowTokenizer(self._model.folder / TOKENIZER)
        self.networks: LoadCache[bool, Network] = LoadCache(self._load)

    def _load(self, quantised: bool) -> Network:
        with explaining_errors("sentence"):
            bert = read_bert(self._model) if quantised or self._model.weights == SAFETENSORS else None
            # A cache that another program filled may lack the config. Floats give nearly the same then.
            if bert is None:
                return load_network(self._model)
            if not quantised:
                return Encoder(bert, float_graph(bert))
            sample, _ = self.tokenizer.cut(list(SAMPLE), TextSettings(window=min(64, len(bert.positions))))
            return Encoder(bert, integer_graph(bert, [windows[0] for windows in sample]))


_loaded = LoadCache(_Parts)


def embed(model: Model, settings: TextSettings, texts: list[str]) -> np.ndarray:
    """Unit vectors. A long text's is the mean of its windows', weighted by their lengths.

    The last `settings.inner` columns hold a second unit vector: the mean of the inner layer.
    """
    parts = _loaded.get(model)
    by_text, opening = parts.tokenizer.cut(texts, settings)
    windows = [window for text in by_text for window in text]
    # Texts that differ only in what the tokenizer drops, such as capitals, are run once.
    distinct = sorted(dict.fromkeys(windows), key=len, reverse=True)
    skipped = opening if settings.prompt and not settings.pool_prompt else 0
    network = parts.networks.get(settings.quantised)
    batches = _batches(distinct, 1 if isinstance(network, Encoder) else LEAST_FILL)
    pooled = np.concatenate([_run(network, settings, skipped, batch) for batch in batches])
    places = {window: at for at, window in enumerate(distinct)}
    lengths = np.array([len(window) for window in windows], np.float32)
    vectors = pooled[[places[window] for window in windows]] * lengths[:, None]
    totals = np.add.reduceat(vectors, np.cumsum([0, *map(len, by_text[:-1])]))
    return np.hstack([unit_vectors(part) for part in np.hsplit(totals, [totals.shape[1] - settings.inner])])


def _batches(longest_first: list[Window], least_fill: float) -> Iterator[list[Window]]:
    """Windows of about one length, so that little time goes on padding."""
    start = 0
    while start < len(longest_first):
        longest = len(longest_first[start])
        fitting = longest_first[start : start + max(1, BATCH_TOKENS // longest)]
        yield (batch := [window for window in fitting if len(window) >= least_fill * longest])
        start += len(batch)


def _run(network: Network, settings: TextSettings, skipped: int, windows: list[Window]) -> np.ndarray:
    lengths = np.array([len(window) for window in windows])[:, None]
    places = np.tile(np.arange(lengths.max(), dtype=np.int64), (len(windows), 1))
    real = places < lengths
    ids = np.zeros_like(places)
    ids[real] = np.concatenate(windows)
    inputs = {"input_ids": ids, "attention_mask": real.astype(np.int64), "position_ids": places}
    outputs = network(inputs | {"token_type_ids": np.zeros_like(ids)})
    pooled = settings.pooled_output and "sentence_embedding" in outputs
    output = np.asarray(outputs["sentence_embedding" if pooled else next(iter(outputs))], np.float32)
    counted = real & (places >= np.minimum(skipped, lengths - 1))
    parts = [output] if output.ndim == 2 else [_pool(output, counted, mode) for mode in settings.pooling]
    if settings.inner:  # Only LAND's own encoder gives it. Zeros stand for an unknown one.
        unknown = np.zeros((len(windows), settings.inner), np.float32)
        parts.append(_pool(outputs[INNER], counted, "mean") if INNER in outputs else unknown)
    return np.hstack(parts)


def _pool(tokens: np.ndarray, counted: np.ndarray, mode: Pooling) -> np.ndarray:
    ranks = counted * np.arange(1, counted.shape[1] + 1)
    if mode in ("cls", "lasttoken"):
        return tokens[np.arange(len(tokens)), (counted if mode == "cls" else ranks).argmax(axis=1)]
    if mode == "max":
        return tokens.max(axis=1, where=counted[..., None], initial=-np.inf)
    weights = (ranks if mode == "weightedmean" else counted).astype(np.float32)
    total = weights.sum(axis=1, keepdims=True)
    return np.einsum("btd,bt->bd", tokens, weights) / (
        np.sqrt(total) if mode == "mean_sqrt_len_tokens" else total
    )


def quantised_if_accurate(model: Model, settings: TextSettings) -> TextSettings:
    """The settings for 8-bit integers if the model then gives nearly the same vectors, else floats."""
    quantised = settings.model_copy(update={"quantised": True})
    if read_bert(model) is None:
        return settings
    if model.revision and defaults.TESTED_WEIGHTS.get(model.name) == model.weights:
        return quantised
    exact = embed(model, settings, TRIAL)
    try:
        rounded = embed(model, quantised, TRIAL)
    except Unavailable:
        return settings
    spread = np.linalg.norm(exact - exact.mean(axis=0))
    close = rounded.shape == exact.shape and np.linalg.norm(rounded - exact) <= MOST_ERROR * spread
    return quantised if close else settings


def with_inner_layer(model: Model, settings: TextSettings) -> TextSettings:
    """The settings that also keep the inner layer, if LAND's own encoder runs the model."""
    network = _loaded.get(model).networks.get(settings.quantised)
    return settings.model_copy(update={"inner": network.width if isinstance(network, Encoder) else 0})


def same_model(one: TextSettings, its_probe: np.ndarray, other: TextSettings, probe: np.ndarray) -> bool:
    """Whether two settings and their vectors of one sentence differ by no more than rounding."""
    if its_probe.shape != probe.shape or one != other.model_copy(update={"quantised": one.quantised}):
        return False
    if one.quantised or other.quantised:  # Another processor's last digit can round to another integer.
        return bool(np.vdot(its_probe, probe) >= LEAST_LIKENESS)
    return np.allclose(its_probe, probe, atol=0.01)
