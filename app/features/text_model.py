"""Runs a sentence model with ONNX Runtime. Only its graph and tokenizer are read: no code or pickles."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from app.features.hub import hub_has

GRAPHS = ("onnx/model.onnx", "model.onnx")
TOKENIZER = "tokenizer.json"
MOST_TOKENS = 256
BATCH_TOKENS = 1024
OFFLINE = False


class Unavailable(Exception):
    """Why a model cannot be used and what to do about it, as the end of a sentence."""


def embed(name: str, texts: list[str]) -> np.ndarray:
    """Unit vectors: the mean over each text's tokens. `name` is a folder or a name on Hugging Face."""
    tokenizer, session = _load(name)
    return _run(tokenizer, session, texts)


def _run(tokenizer: Any, session: Any, texts: list[str]) -> np.ndarray:
    encodings = tokenizer.encode_batch(texts)
    tokens = [encoding.ids or [0] for encoding in encodings]
    lengths = np.array([len(ids) for ids in tokens])
    order = np.argsort(-lengths, kind="stable")
    parts = []
    for batch in _batches(order, lengths):
        mask = (np.arange(lengths[batch[0]]) < lengths[batch, None]).astype(np.int64)
        ids = np.zeros_like(mask)
        ids[mask > 0] = np.concatenate([tokens[text] for text in batch])
        inputs = {"input_ids": ids, "attention_mask": mask, "token_type_ids": np.zeros_like(ids)}
        output = session.run(None, {wanted.name: inputs[wanted.name] for wanted in session.get_inputs()})[0]
        parts.append(output if output.ndim == 2 else np.einsum("btd,bt->bd", output, mask.astype(np.float32)))
    vectors = np.concatenate(parts)[np.argsort(order)]
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)


def _batches(longest_first: np.ndarray, lengths: np.ndarray) -> Iterator[np.ndarray]:
    """Texts of about one length, so that little time goes on padding."""
    while len(longest_first):
        longest = lengths[longest_first[0]]
        count = min(BATCH_TOKENS // longest, int((lengths[longest_first] >= 0.85 * longest).sum()))
        yield longest_first[:count]
        longest_first = longest_first[count:]


@lru_cache(maxsize=1)
def _load(name: str) -> tuple[Any, Any]:
    try:
        import onnxruntime
        from tokenizers import Tokenizer

        tokenizer_path, graph_path = _files(name)
    except ImportError:
        raise Unavailable(
            'the extra “text” is not installed. Run pip install ".[text]" in the clone, then prepare again.'
        ) from None
    settings = onnxruntime.SessionOptions()
    settings.intra_op_num_threads = 1  # The chunks fill the cores.
    settings.log_severity_level = 4
    try:
        tokenizer = Tokenizer.from_file(tokenizer_path)
        tokenizer.no_padding()
        tokenizer.enable_truncation(MOST_TOKENS)
        session = onnxruntime.InferenceSession(graph_path, settings, providers=["CPUExecutionProvider"])
        _run(tokenizer, session, ["A trial."])
    except Exception:  # Both libraries raise plain exceptions.
        raise Unavailable("its files are damaged, or not those of a sentence model. Name another.") from None
    return tokenizer, session


def _files(name: str) -> tuple[str, str]:
    if os.path.isdir(name):  # noqa: PTH112  (Path.is_dir raises for an overlong name.)
        graph = next((Path(name, graph) for graph in GRAPHS if Path(name, graph).is_file()), None)
        if graph and Path(name, TOKENIZER).is_file():
            return str(Path(name, TOKENIZER)), str(graph)
        raise Unavailable(f"its folder needs {TOKENIZER}, and {' or '.join(GRAPHS)}.")
    files = _from_hub(name, cached=True) or (
        not OFFLINE and hub_has(name, TOKENIZER) and _from_hub(name, cached=False)
    )
    if not files:
        raise Unavailable(
            "it is not a folder, and no ONNX model of that name could be downloaded from Hugging Face. "
            "Check the name and the connection, or set the option “model” to a folder, and prepare again."
        )
    return files


def _from_hub(name: str, cached: bool) -> tuple[str, str] | None:
    from huggingface_hub import hf_hub_download

    for graph in GRAPHS:
        with suppress(Exception):  # The hub's errors and its HTTP client's share no other base.
            tokenizer = hf_hub_download(name, TOKENIZER, local_files_only=cached)
            return tokenizer, hf_hub_download(name, graph, local_files_only=cached)
    return None
