"""A transformer's weights, from safetensors or from an ONNX file, with the Protocol Buffers that it needs."""

import json
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from app.features.models.files import CONFIG, GRAPHS, Model

FAMILY = ("bert", "roberta", "xlm-roberta", "camembert", "mpnet")
WORDS = "embeddings.word_embeddings.weight"
ONNX_FLOAT = 1
SAFETENSORS_TYPES = {"F32": "<f4", "F16": "<f2"}


LAYER_PARTS = (
    *(f"attention.self.{name}" for name in ("query", "key", "value")),
    *("attention.output.dense", "attention.output.LayerNorm"),
    *("intermediate.dense", "output.dense", "output.LayerNorm"),
)
MPNET_PARTS = (*(f"attention.attn.{name}" for name in "qkvo"), "attention.LayerNorm", *LAYER_PARTS[5:])

INTEGER, SIZED = 0, 2
FIXED_BYTES = {1: 8, 5: 4}


class Affine(NamedTuple):
    weight: np.ndarray  # Inputs × outputs, or a normalisation's gains.
    bias: np.ndarray


class Layer(NamedTuple):
    query: Affine
    key: Affine
    value: Affine
    attention_output: Affine
    attention_norm: Affine
    intermediate: Affine
    output: Affine
    output_norm: Affine


@dataclass(frozen=True)
class Bert:
    """Its arrays may be views of the mapped file."""

    words: np.ndarray
    positions: np.ndarray  # With the vector of the first token type, if there are types.
    embedding_norm: Affine
    layers: list[Layer]
    heads: int
    epsilon: float
    relative: np.ndarray | None = None  # MPNet's bias of attention: 32 buckets of distance × heads.

    @property
    def inner_depth(self) -> int:
        """The last layers keep a text's topic. Before them, its form and tone still show."""
        return 2 * len(self.layers) // 3


def is_bert(config: Any) -> bool:
    return (
        isinstance(config, dict)
        and config.get("model_type") in FAMILY
        and config.get("hidden_act") == "gelu"
        and config.get("position_embedding_type", "absolute") == "absolute"
        and not config.get("is_decoder")
    )


class Tensors:
    """A model's weights by name.

    A task's head may prefix the names; the weight `known` reveals the prefix.
    """

    def __init__(self, model: Model, known: str) -> None:
        data = np.memmap(model.folder / model.weights, np.uint8, "r").data
        found = _of_graph(data) if model.weights in GRAPHS else _of_safetensors(data)
        (prefix,) = (name.removesuffix(known) for name in found if name.endswith(known))
        self.stored = {name.removeprefix(prefix): found[name] for name in found if name.startswith(prefix)}

    def floats(self, name: str) -> np.ndarray:
        return np.require(self.stored[name], np.float32, "A")

    def part(self, name: str) -> Affine:
        return Affine(self.floats(f"{name}.weight").T, self.floats(f"{name}.bias"))


def read_bert(model: Model) -> Bert | None:
    """None for any other kind of network, and for a graph whose weights have lost their names."""
    config = model.json(CONFIG)
    if not is_bert(config):
        return None
    try:
        tensors = Tensors(model, WORDS)
        floats, part, mpnet = tensors.floats, tensors.part, config["model_type"] == "mpnet"
        first_place = 0 if config["model_type"] == "bert" else 2 if mpnet else config["pad_token_id"] + 1
        positions = floats("embeddings.position_embeddings.weight")[first_place:]
        layers = [
            Layer(
                *(part(f"encoder.layer.{number}.{name}") for name in (MPNET_PARTS if mpnet else LAYER_PARTS))
            )
            for number in range(config["num_hidden_layers"])
        ]
        return Bert(
            tensors.stored[WORDS],
            positions + (0 if mpnet else floats("embeddings.token_type_embeddings.weight")[0]),
            part("embeddings.LayerNorm"),
            layers,
            config["num_attention_heads"],
            float(config["layer_norm_eps"]),
            np.array(floats("encoder.relative_attention_bias.weight")) if mpnet else None,
        )
    except (LookupError, ValueError, TypeError):
        return None


def _of_safetensors(data: memoryview) -> dict[str, np.ndarray]:
    start = 8 + int.from_bytes(data[:8], "little")
    tensors = {}
    for name, entry in json.loads(bytes(data[8:start])).items():
        if kind := SAFETENSORS_TYPES.get(entry.get("dtype")):
            low, high = entry["data_offsets"]
            tensors[name] = np.frombuffer(data[start + low : start + high], kind).reshape(entry["shape"])
    return tensors


def _of_graph(data: memoryview) -> dict[str, np.ndarray]:
    """The weights in an ONNX file.

    The export transposes each matrix and drops its name, so that is recovered from the bias which is added to
    its product.
    """
    graph = fields(fields(data)[7][0])
    tensors = {
        str(tensor[8][0], "utf-8"): np.frombuffer(tensor[9][0], "<f4").reshape(tensor[1])
        for tensor in map(fields, graph[5])
        if tensor[2] == [ONNX_FLOAT] and tensor[9]
    }
    matrix_behind = {}
    for node in map(fields, graph[1]):
        inputs = [str(name, "utf-8") for name in node[1]]
        if node[4] == [b"MatMul"] and inputs[1] in tensors:
            matrix_behind[str(node[2][0], "utf-8")] = tensors[inputs[1]]
        elif node[4] == [b"Add"]:
            for bias, product in (inputs, inputs[::-1]):
                if bias.endswith(".bias") and product in matrix_behind:
                    tensors[bias.removesuffix("bias") + "weight"] = matrix_behind[product].T
    return tensors


def fields(data: memoryview) -> dict[int, list[Any]]:
    """Decode a Protocol Buffers message: for each field's number, its integers or views of its bytes."""
    found: dict[int, list[Any]] = defaultdict(list)
    at = 0
    while at < len(data):
        key, at = _read_integer(data, at)
        number, kind = divmod(key, 8)
        value, at = (FIXED_BYTES[kind], at) if kind in FIXED_BYTES else _read_integer(data, at)
        found[number].append(value if kind == INTEGER else data[at : at + value])
        at += 0 if kind == INTEGER else value
    return found


def message(*values: tuple[int, int | str | bytes]) -> bytes:
    """Encode a Protocol Buffers message, from pairs of a field's number (as in onnx.proto) and a value."""
    parts = []
    for number, value in values:
        if isinstance(value, int):
            parts += [_integer(8 * number + INTEGER), _integer(value)]
        else:
            content = value.encode() if isinstance(value, str) else value
            parts += [_integer(8 * number + SIZED), _integer(len(content)), content]
    return b"".join(parts)


def _read_integer(data: memoryview, at: int) -> tuple[int, int]:
    value = 0
    for place in range(10):
        byte = data[at + place]
        value |= (byte & 127) << 7 * place
        if byte < 128:
            return value, at + place + 1
    raise ValueError("An integer does not end.")


def _integer(value: int) -> bytes:
    value %= 2**64
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _integer(value >> 7)
