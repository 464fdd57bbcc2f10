"""DINOv2, from the safetensors that transformers writes."""

import math
from functools import cache
from typing import Any

import numpy as np

from app.features.models.builtin.graph import FloatTransformer
from app.features.models.builtin.weights import Layer, Tensors
from app.features.models.files import CONFIG, Model
from app.features.models.networks import Arrays, Network, onnx_session

CLASS_TOKEN = "embeddings.cls_token"
PROJECTION = "embeddings.patch_embeddings.projection"
LAYER_PARTS = (
    *(f"attention.attention.{name}" for name in ("query", "key", "value")),
    *("attention.output.dense", "norm1", "mlp.fc1", "mlp.fc2", "norm2"),
)
CUBIC = -0.75  # The parameter of torch's bicubic kernel. Pillow's is another.


def is_dinov2(config: Any) -> bool:
    return (
        isinstance(config, dict)
        and (config.get("model_type"), config.get("hidden_act")) == ("dinov2", "gelu")
        and not config.get("use_swiglu_ffn")
    )


def read_dinov2(model: Model) -> Network | None:
    """None for any other kind of network."""
    config = model.json(CONFIG)
    if not is_dinov2(config):
        return None
    try:
        tensors = Tensors(model, CLASS_TOKEN)
        return _network(tensors, _graph(tensors, config))
    except (LookupError, ValueError, TypeError):
        return None


def _graph(tensors: Tensors, config: dict[str, Any]) -> bytes:
    graph, states = FloatTransformer(config["num_attention_heads"], float(config["layer_norm_eps"])), "tokens"
    for number in range(config["num_hidden_layers"]):
        prefix = f"encoder.layer.{number}"
        layer = Layer(*(tensors.part(f"{prefix}.{name}") for name in LAYER_PARTS))
        for step, norm, scale in (
            (graph.attention, layer.attention_norm, "layer_scale1"),
            (graph.feed_forward, layer.output_norm, "layer_scale2"),
        ):
            change = step(graph.normalised(states, norm), layer)
            states = graph.node(
                "Add", states, graph.node("Mul", change, tensors.floats(f"{prefix}.{scale}.lambda1"))
            )
    return graph.finished(graph.normalised(states, tensors.part("layernorm")))


def _network(tensors: Tensors, graph: bytes) -> Network:
    """The function that runs DINOv2.

    It copies what it needs, so the model's file can be replaced meanwhile.
    """
    session = onnx_session(graph)
    kernel, bias, positions, first = (
        np.array(tensors.floats(name))
        for name in (
            f"{PROJECTION}.weight",
            f"{PROJECTION}.bias",
            "embeddings.position_embeddings",
            CLASS_TOKEN,
        )
    )
    width, channels, patch, _ = kernel.shape
    trained = math.isqrt(positions.shape[1] - 1)

    @cache
    def patch_places(across: int) -> np.ndarray:
        resize, grid = _bicubic(trained, across), positions[0, 1:].reshape(trained, trained, width)
        return np.einsum("xj,yjd->yxd", resize, np.einsum("yi,ijd->yjd", resize, grid)).reshape(-1, width)

    def run(inputs: Arrays) -> Arrays:
        """The pictures must be square."""
        pixels = inputs["pixel_values"]
        count, across = len(pixels), pixels.shape[-1] // patch
        cut = pixels[..., : across * patch, : across * patch].reshape(
            count, channels, across, patch, across, patch
        )
        patches = cut.transpose(0, 2, 4, 1, 3, 5).reshape(count, across**2, -1)
        tokens = patches @ kernel.reshape(width, -1).T + bias + patch_places(across)
        tokens = np.concatenate([np.repeat(first + positions[:, :1], count, axis=0), tokens], axis=1)
        return {"last_hidden_state": session.run(None, {"tokens": tokens})[0]}

    return run


def _bicubic(old: int, new: int) -> np.ndarray:
    """The matrix that resizes one axis as torch does, with no antialiasing."""
    centres = (np.arange(new)[:, None] + 0.5) * old / new - 0.5
    taps = np.floor(centres).astype(int) + np.arange(-1, 3)
    gap = np.abs(taps - centres)
    near, far = ((CUBIC + 2) * gap - CUBIC - 3) * gap**2 + 1, CUBIC * (((gap - 5) * gap + 8) * gap - 4)
    matrix = np.zeros((new, old), np.float32)
    np.add.at(matrix, (np.arange(new)[:, None], taps.clip(0, old - 1)), np.where(gap <= 1, near, far))
    return matrix
