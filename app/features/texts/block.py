"""Features of texts: a language model's embeddings, or TF-IDF where there is no model."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from app.errors import Invalid
from app.features.cells import EMBEDDING_WEIGHT, Block, first_positions
from app.features.extraction import Extraction, Fitted, fit_once, fit_path, stored_fit
from app.features.matrix import write_matrix
from app.features.models import defaults
from app.features.models.files import Unavailable, scaled_report
from app.features.texts import blanks, choice, tfidf
from app.features.texts.choice import PROBE, Embed
from app.features.texts.preprocessing import Preprocessor
from app.phrases import quote
from app.readers.cells import stored_batches
from app.store.rows import INNER_FILE, Rows, draw_sample, save_sample
from land_core.numerics.arrays import blocks
from land_core.numerics.chunks import executor_or_threads, in_order, take_rows

CHUNK_TEXTS = 512
SAMPLE_CHUNKS = 8  # A sample is split this finely, so that it keeps all cores busy.
EMBEDDING_PROGRESS = 0.75, 0.95
NO_MODEL_WARNING = "No pretrained model could be had, so the texts are compared by spelling, not meaning."

SAMPLE_FIT = "sample_texts"
SLOW_CHARACTERS = 1_000_000  # The default model takes a few seconds for these.
CHARACTERS_A_TEXT = 30  # A model's fixed cost for each text, in characters.


def text_block(
    positions: list[int], sample: pa.RecordBatch, extraction: Extraction, notes: list[str]
) -> Block:
    """A row's columns of text are read as one text. Each distinct text is embedded once."""
    extraction.report("Loading the text model", 0.65)
    chosen = fit_once("text_model", extraction, lambda: _fit(sample, positions, extraction))
    preprocessor = Preprocessor.stored(chosen)
    texts = preprocessor.of(sample, positions).to_pylist()
    embed = (
        _with_model(chosen, extraction, notes)
        if str(chosen["model"])
        else _with_tfidf(chosen, texts, extraction, notes)
    )
    _warn_of_unread(chosen, preprocessor, texts, extraction)
    keys = preprocessor.digests(extraction.folder, positions)
    stored_rows = _stored_rows(keys, preprocessor, extraction)
    outer = (chosen["probe"] if str(chosen["model"]) else embed(PROBE)).shape[1]
    width, path = outer + choice.stored_settings(chosen).inner, extraction.scratch / "texts.npy"
    extraction.check_unpacked(4 * len(keys) * outer)
    early_keys, early = _sampled_vectors(chosen, width, extraction)
    of_early = first_positions(early_keys, keys) if len(early) else np.broadcast_to(-1, keys.shape)
    firsts, of_row = _distinct(keys, (stored_rows < 0) & (of_early < 0))
    of_row, step = np.where(of_early < 0, len(early) + of_row, of_early), CHUNK_TEXTS
    if (drawn := _choose_sample(len(firsts), texts, chosen, extraction)) is not None:
        firsts, step = firsts[drawn], -(-len(drawn) // SAMPLE_CHUNKS)
        # Rows outside the sample borrow a vector, so that the block's weight is estimated as for all rows.
        of_row = np.minimum(np.searchsorted(drawn, of_row), len(drawn) - 1)

    def chunks() -> Iterator[list[str]]:
        for start, batch in stored_batches(extraction.folder):
            low, high = np.searchsorted(firsts, [start, start + len(batch)])
            texts = preprocessor.of(batch.take(firsts[low:high] - start), positions)
            for offset in range(0, len(texts), step):
                yield texts[offset : offset + step].to_pylist()

    parts = chain([early], _embedded(embed, chunks(), len(firsts), extraction))
    write_matrix(path, (len(early) + len(firsts), width), np.dtype(np.float32), parts)
    vectors = np.load(path, mmap_mode="r")
    if drawn is not None:
        _save_sample(firsts, keys[firsts], vectors, extraction)

    def vectors_of(rows: slice) -> np.ndarray:
        own, stored = of_row[rows], stored_rows[rows]
        encoded, known = np.empty((len(own), width), np.float32), stored >= 0
        if not known.all():
            encoded[~known] = take_rows(vectors, own[~known])
        if extraction.like and known.any():
            encoded[known] = _stored_vectors(extraction.like, stored[known], width)
        return encoded

    if outer < width:
        inner = (vectors_of(rows)[:, outer:] for rows in blocks(len(keys), width))
        write_matrix(extraction.folder / INNER_FILE, (len(keys), width - outer), np.dtype(np.float16), inner)
    return Block(
        outer, lambda start, batch: vectors_of(slice(start, start + len(batch)))[:, :outer], EMBEDDING_WEIGHT
    )


def _embedded(
    embed: Embed, chunks: Iterator[list[str]], total: int, extraction: Extraction
) -> Iterator[np.ndarray]:
    done, report = 0, scaled_report(extraction.report, *EMBEDDING_PROGRESS)
    report("Reading the texts", 0)
    with executor_or_threads(extraction.executor) as executor:
        for part in in_order(executor, embed, chunks):
            done += len(part)
            report("Reading the texts", done / total)
            yield part


def _fit(sample: pa.RecordBatch, positions: list[int], extraction: Extraction) -> dict[str, Any]:
    preprocessor = Preprocessor() if extraction.options.boilerplate else Preprocessor.fit(sample, positions)
    texts = preprocessor.of(sample, positions).to_pylist()
    return _choose(texts, extraction) | preprocessor.record() | {blanks.LEFT_OUT: True}


def _warn_of_unread(
    chosen: Fitted, preprocessor: Preprocessor, sample: list[str], extraction: Extraction
) -> None:
    if preprocessor.shared and not extraction.like:
        extraction.options.boilerplate = False
        extraction.warn(
            f"Most texts share a long passage, {quote(preprocessor.shared[0], 60)}, which is shown but "
            "left out when they are compared. If it tells classes apart, turn on the option “boilerplate”."
        )
    if str(chosen["model"]) == defaults.ENGLISH_MODEL and (
        foreign := next(filter(choice.in_other_script, (text[:200] for text in sample)), None)
    ):
        extraction.warn(
            f"The English model cannot tell apart texts in other scripts, such as {quote(foreign)}. If those "
            f"matter, set the option “model” to “{defaults.MULTILINGUAL_MODEL}”."
        )


def _choose(sample: list[str], extraction: Extraction) -> dict[str, Any]:
    named = extraction.options.model
    name = named or choice.default_for(sample)
    if name.lower() == "none":
        return {"model": "", "why": "To compare them by meaning, leave out the option “model”, or name one."}
    why = "They are not all English. " if not named and name == defaults.MULTILINGUAL_MODEL else ""
    try:
        return choice.load(name, scaled_report(extraction.report, 0.65, 0.75)).record() | {"why": why}
    except Unavailable as reason:
        why += f"The model {quote(name, 100)}, which compares meanings, was not used: {reason}"
        why += " Then prepare the dataset again."
        extraction.warn(why if named else NO_MODEL_WARNING)
        return {"model": "", "why": why}


def _with_model(chosen: Fitted, extraction: Extraction, notes: list[str]) -> Embed:
    name = quote(str(chosen["model"]), 100)
    try:
        model = choice.restore(chosen, scaled_report(extraction.report, 0.65, 0.75))
    except choice.Changed:
        raise Invalid(f"The model {name} has changed. Prepare the dataset again first.") from None
    except Unavailable as reason:
        raise Invalid(f"New texts need the dataset's model, {name}, but {reason}") from None
    tokens = max(model.settings.window, model.settings.most_tokens)
    note = (
        f"Texts are compared by meaning, with the model {name}, which reads up to {tokens:,} tokens of each."
    )
    notes.append(f"{note} {chosen.get('why', '')}".strip())
    return model.embed_with_inner


def _with_tfidf(chosen: Fitted, sample: list[str], extraction: Extraction, notes: list[str]) -> Embed:
    """Fit TF-IDF, for texts without a model, and return the function that embeds with it."""
    notes.append(f"Texts are compared by their spelling (TF-IDF). {chosen['why']}")
    fit_once("tfidf", extraction, lambda: tfidf.fit(sample))
    return partial(tfidf.embed, str(fit_path(extraction.folder, "tfidf")))


def _stored_rows(keys: np.ndarray, preprocessor: Preprocessor, extraction: Extraction) -> np.ndarray:
    """For each row, a row of the stored dataset that has the same text and so its vector, or -1."""
    if (like := extraction.like) is None or like.is_model or stored_fit(like.folder, "projection"):
        return np.broadcast_to(-1, keys.shape)
    positions = [at for at, role in enumerate(like.manifest.roles) if role == "text"]
    return first_positions(preprocessor.digests(like.folder, positions), keys)


def _distinct(keys: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ascending rows where a new text first appears, and each new row's place among them."""
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    ascending = np.sort(firsts[new[firsts]])
    return ascending, np.searchsorted(ascending, firsts)[inverse]


def _choose_sample(
    distinct: int, examples: list[str], model: Fitted, extraction: Extraction
) -> np.ndarray | None:
    """Which of the distinct texts to embed first, if all would take long. None means all of them."""
    if not (extraction.workspace.may_sample and str(model["model"])):
        return None
    length = np.mean([len(text) for text in set(examples)]) + CHARACTERS_A_TEXT
    return draw_sample(distinct) if distinct * length >= SLOW_CHARACTERS else None


def _save_sample(rows: np.ndarray, keys: np.ndarray, vectors: np.ndarray, extraction: Extraction) -> None:
    save_sample(extraction.folder, rows)
    np.savez(fit_path(extraction.folder, SAMPLE_FIT), keys=keys, vectors=vectors)


def _sampled_vectors(model: Fitted, width: int, extraction: Extraction) -> tuple[np.ndarray, np.ndarray]:
    """The digests and vectors of the texts that this very model has embedded for the sample."""
    if folder := extraction.workspace.sampled:
        used, texts = stored_fit(folder, "text_model"), stored_fit(folder, SAMPLE_FIT)
        telling = ("model", "settings", "probe")
        if used and texts and all(np.array_equal(used[key], model.get(key, "")) for key in telling):
            return texts["keys"], texts["vectors"]
    return np.empty(0, np.uint64), np.empty((0, width), np.float32)


def _stored_vectors(stored: Rows, rows: np.ndarray, width: int) -> np.ndarray:
    """The model's vectors of some stored rows, recovered from their features by undoing the weighting."""
    balance = stored_fit(stored.folder, "balance")
    assert balance
    end = len(balance["centre"]) - len(stored.manifest.feature_columns)  # only numbers follow the text
    inner = np.empty((len(rows), 0)) if stored.inner is None else take_rows(stored.inner, rows)
    own = slice(end - width + inner.shape[1], end)
    outer = take_rows(stored.features, rows)[:, own] / balance["factor"][own] + balance["centre"][own]
    return np.hstack([outer, inner])
