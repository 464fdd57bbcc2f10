"""Writes an ONNX graph, node by node."""

import numpy as np

from app.features.models.builtin.weights import Affine, Layer, message

Operand = str | np.ndarray | np.generic  # A node's output, or a constant. "" leaves an input out.
ELEMENT_TYPES = {"float32": 1, "uint8": 2, "int8": 3, "int64": 7}
RUNTIME_DOMAIN = "com.microsoft"
FLOAT_ATTRIBUTE, INTEGER_ATTRIBUTE = 1, 2


class Graph:
    """A transformer's graph. Its inputs and outputs are floats.

    It takes `tokens` and, if it is `biased`, a `bias` (1, heads, tokens, tokens) for the scores of attention.
    """

    def __init__(self, heads: int, biased: bool = False) -> None:
        inputs = [(11, _floats(name)) for name in ("tokens", "bias")[: 1 + biased]]
        self._fields: list[tuple[int, int | str | bytes]] = [(2, "graph"), *inputs]
        self._heads, self._bias = heads, ("", "", "bias") if biased else ()

    def node(self, operator: str, *operands: Operand, domain: str = "", **attributes: float) -> str:
        """Add a node, and return the name of its output. ONNX Runtime's own operators need a `domain`."""
        inputs = [(1, each if isinstance(each, str) else self._constant(each)) for each in operands]
        settings = [(5, _attribute(*each)) for each in attributes.items()]
        output = f"{operator}_{len(self._fields)}"
        self._fields.append((1, message(*inputs, (2, output), (4, operator), *settings, (7, domain))))
        return output

    def context(self, query: str, key: str, value: str) -> str:
        return self.node(
            "MultiHeadAttention", query, key, value, *self._bias, num_heads=self._heads, domain=RUNTIME_DOMAIN
        )

    def finished(self, *outputs: str) -> bytes:
        results = [(12, _floats(name)) for name in outputs]
        operator_sets = [(8, message((1, name), (2, at))) for name, at in (("", 18), (RUNTIME_DOMAIN, 1))]
        return message((1, 8), (7, message(*self._fields, *results)), *operator_sets)

    def _constant(self, value: np.ndarray | np.generic) -> str:
        name, shape = f"constant_{len(self._fields)}", [(1, size) for size in value.shape]
        kind = ELEMENT_TYPES[value.dtype.name]
        self._fields.append((5, message(*shape, (2, kind), (8, name), (9, value.tobytes()))))
        return name


class FloatTransformer(Graph):
    """The steps of a transformer in floats."""

    def __init__(self, heads: int, epsilon: float, biased: bool = False) -> None:
        super().__init__(heads, biased)
        self._epsilon = epsilon

    def normalised(self, states: str, norm: Affine) -> str:
        return self.node("LayerNormalization", states, *norm, epsilon=self._epsilon)

    def attention(self, states: str, layer: Layer) -> str:
        parts = [self._apply(part, states) for part in (layer.query, layer.key, layer.value)]
        return self._apply(layer.attention_output, self.context(*parts))

    def feed_forward(self, states: str, layer: Layer) -> str:
        return self._apply(
            layer.output, self.node("Gelu", self._apply(layer.intermediate, states), domain=RUNTIME_DOMAIN)
        )

    def _apply(self, part: Affine, states: str) -> str:
        return self.node("Add", self.node("MatMul", states, part.weight), part.bias)


def _floats(name: str) -> bytes:
    return message((1, name), (2, message((1, message((1, ELEMENT_TYPES["float32"]))))))


def _attribute(name: str, value: float) -> bytes:
    if isinstance(value, int):
        return message((1, name), (3, value), (20, INTEGER_ATTRIBUTE))
    four_bytes_in_field_2 = b"\x15" + np.float32(value).tobytes()
    return message((1, name), (20, FLOAT_ATTRIBUTE)) + four_bytes_in_field_2
