"""Features of texts: a language model's embeddings, or TF-IDF where there is no model."""

import hashlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.errors import Invalid
from app.features import text_model, tfidf
from app.features.cells import batches
from app.features.encoders import RICH_WEIGHT, Block
from app.features.fitted import fit_once
from app.features.matrix import take_rows, write_matrix
from app.readers.source import Reading, counted, quote
from land_core.chunks import executor_or_threads, in_order

DEFAULT_MODEL = "Xenova/all-MiniLM-L6-v2"
LONGEST_TEXT = 4000  # Characters: more than the model's 256 tokens hold.
CHUNK_TEXTS = 512
PROBE = ["The same model gives this sentence the same numbers."]

Embed = Callable[[list[str]], np.ndarray]


def text_block(positions: list[int], sample: pa.RecordBatch, reading: Reading, notes: list[str]) -> Block:
    """A row's columns of text are read as one text. Each distinct text is embedded once."""
    reading.report("Loading the text model", 0.65)
    embed = _choose_method(joined(sample, positions), reading, notes)
    firsts, of_row = _distinct(positions, reading)
    width, path = embed(PROBE).shape[1], reading.scratch / "texts.npy"
    reading.check_limit("max_unpacked_bytes", 4 * len(of_row) * width, "bytes once unpacked")

    def chunks() -> Iterator[list[str]]:
        for start, batch in batches(reading):
            low, high = np.searchsorted(firsts, [start, start + len(batch)])
            texts = joined(batch.take(firsts[low:high] - start), positions)
            for offset in range(0, len(texts), CHUNK_TEXTS):
                yield texts[offset : offset + CHUNK_TEXTS].to_pylist()

    def parts() -> Iterator[np.ndarray]:
        done = 0
        with executor_or_threads(reading.executor) as executor:
            for part in in_order(executor, embed, chunks()):
                done += len(part)
                reading.report("Reading the texts", 0.65 + 0.3 * done / len(firsts))
                yield part

    write_matrix(path, (len(firsts), width), np.dtype(np.float32), parts())
    vectors = np.load(path, mmap_mode="r")
    return Block(width, lambda start, batch: take_rows(vectors, of_row[start:][: len(batch)]), RICH_WEIGHT)


def _choose_method(sample: pa.Array, reading: Reading, notes: list[str]) -> Embed:
    def choose() -> dict[str, Any]:
        name = reading.options.model or DEFAULT_MODEL
        if name.lower() == "none":
            return {
                "model": "",
                "why": "To compare them by meaning, leave out the option “model”, or name one.",
            }
        try:
            return {"model": name, "probe": text_model.embed(name, PROBE)}
        except text_model.Unavailable as reason:
            why = f"The model {quote(name, 100)}, which compares meanings, was not used: {reason}"
            if reading.options.model:
                reading.warn(why)
            return {"model": "", "why": why}

    chosen = fit_once("text_model", reading, choose)
    if name := str(chosen["model"]):
        if reading.like:
            _check_same(name, chosen["probe"])
        notes.append(
            f"Texts are compared by meaning, with the model {quote(name, 100)}, which reads the first "
            f"{text_model.MOST_TOKENS} tokens of each."
            + (
                " It knows English; for other languages, set the option “model”."
                if name == DEFAULT_MODEL
                else ""
            )
        )
        return partial(text_model.embed, name)
    notes.append(f"Texts are compared by their spelling (TF-IDF). {chosen['why']}")
    fit_once("tfidf", reading, lambda: tfidf.fit(sample.to_pylist()))
    return partial(tfidf.embed, str(reading.folder / "fitted_tfidf.npz"))


def _check_same(name: str, probe: np.ndarray) -> None:
    try:
        now = text_model.embed(name, PROBE)
    except text_model.Unavailable as reason:
        raise Invalid(f"New texts need the dataset's model, {quote(name, 100)}, but {reason}") from None
    if now.shape != probe.shape or not np.allclose(now, probe, atol=0.01):
        raise Invalid(f"The model {quote(name, 100)} has changed. Prepare the dataset again first.")


def joined(batch: pa.RecordBatch, positions: list[int]) -> pa.Array:
    columns = [batch.column(position) for position in positions]
    texts = pc.binary_join_element_wise(*columns, pa.scalar("\n", columns[0].type))
    return pc.utf8_slice_codeunits(pc.utf8_trim_whitespace(texts), 0, LONGEST_TEXT)


def _distinct(positions: list[int], reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """The ascending rows where a text first appears, and each row's place among them."""
    digests, empty = [], 0
    for _, batch in batches(reading):
        texts = joined(batch, positions)
        empty += pc.sum(pc.equal(texts, "")).as_py()
        coded = texts.dictionary_encode()
        each = (
            hashlib.blake2b(text.encode(), digest_size=8).digest() for text in coded.dictionary.to_pylist()
        )
        digests.append(np.frombuffer(b"".join(each), np.uint64)[coded.indices.to_numpy()])
    if empty:
        reading.warn(
            f"The text is missing in {counted(empty, 'row')}. Such rows count as having the same text."
        )
    _, firsts, inverse = np.unique(np.concatenate(digests), return_index=True, return_inverse=True)
    ascending = np.sort(firsts)
    return ascending, np.searchsorted(ascending, firsts)[inverse]
