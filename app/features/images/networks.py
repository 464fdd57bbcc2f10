"""Runs DINOv2, ViT and ResNet from their weights, as Hugging Face stores them.

`transformers` would do this, but cannot be installed beside the `tokenizers` that texts need.
"""

import math
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

Weights = dict[str, Tensor]
Config = dict[str, Any]


def transformer(pixels: Tensor, weights: Weights, config: Config) -> Tensor:
    """The class token of a vision transformer."""

    def linear(x: Tensor, name: str) -> Tensor:
        return functional.linear(x, weights[f"{name}.weight"], weights.get(f"{name}.bias"))

    def norm(x: Tensor, name: str) -> Tensor:
        scale, shift = weights[f"{name}.weight"], weights[f"{name}.bias"]
        return functional.layer_norm(x, scale.shape, scale, shift, config["layer_norm_eps"])

    dino = config["model_type"] == "dinov2"
    first, second = ("norm1", "norm2") if dino else ("layernorm_before", "layernorm_after")
    widen, narrow = ("mlp.fc1", "mlp.fc2") if dino else ("intermediate.dense", "output.dense")
    x = _tokens(pixels, weights, config["patch_size"])
    for number in range(config["num_hidden_layers"]):
        layer = f"encoder.layer.{number}"
        normed = norm(x, f"{layer}.{first}")
        query, key, value = (
            linear(normed, f"{layer}.attention.attention.{part}")
            .unflatten(2, (config["num_attention_heads"], -1))
            .transpose(1, 2)
            for part in ("query", "key", "value")
        )
        mixed = functional.scaled_dot_product_attention(query, key, value).transpose(1, 2).flatten(2)
        mixed = linear(mixed, f"{layer}.attention.output.dense")
        x = x + mixed * weights.get(f"{layer}.layer_scale1.lambda1", 1)
        hidden = functional.gelu(linear(norm(x, f"{layer}.{second}"), f"{layer}.{widen}"))
        x = x + linear(hidden, f"{layer}.{narrow}") * weights.get(f"{layer}.layer_scale2.lambda1", 1)
    return norm(x[:, 0], "layernorm")


def _tokens(pixels: Tensor, weights: Weights, patch: int) -> Tensor:
    name = "embeddings.patch_embeddings.projection"
    patches = functional.conv2d(pixels, weights[f"{name}.weight"], weights[f"{name}.bias"], stride=patch)
    places = weights["embeddings.position_embeddings"]
    # The positions were learnt on a grid that may be of another size.
    grid = places[:, 1:].transpose(1, 2).unflatten(2, (math.isqrt(places.shape[1] - 1), -1))
    patches = patches + functional.interpolate(grid, patches.shape[2:], mode="bicubic")
    summary = (weights["embeddings.cls_token"] + places[:, :1]).expand(len(pixels), -1, -1)
    return torch.cat([summary, patches.flatten(2).transpose(1, 2)], dim=1)


def resnet(pixels: Tensor, weights: Weights, config: Config) -> Tensor:
    """The mean of a residual network's last feature map."""

    def convolve(x: Tensor, name: str, stride: int) -> Tensor:
        kernel = weights[f"{name}.convolution.weight"]
        x = functional.conv2d(x, kernel, stride=stride, padding=kernel.shape[-1] // 2)
        parts = ("running_mean", "running_var", "weight", "bias")
        mean, variance, scale, shift = (weights[f"{name}.normalization.{part}"] for part in parts)
        return functional.batch_norm(x, mean, variance, scale, shift)

    steps = 3 if config["layer_type"] == "bottleneck" else 2
    strided_step = 1 if steps == 3 and not config.get("downsample_in_bottleneck") else 0
    x = functional.max_pool2d(convolve(pixels, "embedder.embedder", 2).relu(), 3, 2, 1)
    for stage, depth in enumerate(config["depths"]):
        for number in range(depth):
            block = f"encoder.stages.{stage}.layers.{number}"
            stride = 2 if number == 0 and (stage or config.get("downsample_in_first_stage")) else 1
            projects = f"{block}.shortcut.convolution.weight" in weights
            shortcut = convolve(x, f"{block}.shortcut", stride) if projects else x
            for step in range(steps):
                x = convolve(x, f"{block}.layer.{step}", stride if step == strided_step else 1)
                x = (x + shortcut if step == steps - 1 else x).relu()
    return x.mean(dim=(2, 3))


NETWORKS: dict[str, Callable[[Tensor, Weights, Config], Tensor]] = {
    "dinov2": transformer,
    "vit": transformer,
    "resnet": resnet,
}
