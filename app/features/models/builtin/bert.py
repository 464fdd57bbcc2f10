"""A BERT's layers as a graph, in floats or with its large products in 8-bit integers."""

from typing import NamedTuple

import numpy as np

from app.features.models.builtin.graph import RUNTIME_DOMAIN, FloatTransformer, Graph, Operand
from app.features.models.builtin.weights import Affine, Bert, Layer
from app.features.models.networks import Arrays, Window, onnx_session

MIDDLE = np.uint8(128)
GELU_ZERO, GELU_DIP = np.uint8(12), 0.17  # GELU is never below minus this, so it gets few negative codes.
ONE = np.float32(1)
INNER = "inner_state"  # The output that has the states after `Bert.inner_depth` layers.

SAMPLE = (
    "Why was my card charged twice? I paid $25 on 3 May, and it's still not here!",
    "Results: the treatment (n = 120) reduced pain in older patients. Das ist gut. 谢谢。",
    "ok",
)
LEAST_RANGE = 6  # Standard deviations.
MARGIN = 1.25


class Encoder:
    """Runs a BERT's graph. It copies what it needs, so the model's file can be replaced meanwhile."""

    def __init__(self, bert: Bert, graph: bytes) -> None:
        self._words, self._positions = np.array(bert.words), bert.positions
        self._relative = bert.relative
        self.width: int = bert.words.shape[1]
        self._session = onnx_session(graph, optimise=False)

    def __call__(self, inputs: Arrays) -> Arrays:
        """The windows must be of one length: there is no mask."""
        ids = inputs["input_ids"]
        given = {"tokens": self._words[ids] + self._positions[: ids.shape[1]]}
        if self._relative is not None:
            given["bias"] = _relative_bias(self._relative, ids.shape[1])[None]
        last, inner = self._session.run(None, given)
        return {"last_hidden_state": last, INNER: inner}


def _relative_bias(table: np.ndarray, length: int) -> np.ndarray:
    """(heads, length, length). Each side has 16 buckets: 8 for one distance each, then two for a doubling."""
    ahead = np.arange(length) - np.arange(length)[:, None]
    starts = np.concatenate([np.arange(1, 8), 8 * 2 ** (np.arange(8) / 2)])
    return np.take(table.T, np.searchsorted(starts, np.abs(ahead), "right") + 16 * (ahead > 0), axis=1)


def float_graph(bert: Bert) -> bytes:
    graph = FloatTransformer(bert.heads, bert.epsilon, bert.relative is not None)
    states = graph.normalised("tokens", bert.embedding_norm)
    for number, layer in enumerate(bert.layers):
        if number == bert.inner_depth:
            inner = states
        for step, norm in ((graph.attention, layer.attention_norm), (graph.feed_forward, layer.output_norm)):
            states = graph.normalised(graph.node("Add", states, step(states, layer)), norm)
    return graph.finished(states, inner)


def integer_graph(bert: Bert, sample: list[Window]) -> bytes:
    return _Builder(bert, _activation_ranges(bert, sample)).build()


def quantise_weights(weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A matrix as integers, and each column's step.

    Without VNNI, x86 sums the products of rows 0 and 1, 2 and 3 and so on in 16 bits. So that 255 times
    such a pair fits, its sum must stay within 128.
    """
    pairs = weight[:-1:2] + weight[1::2]
    steps = np.maximum(np.abs(weight).max(axis=0), np.abs(pairs).max(axis=0)).clip(1e-12) / 127
    return np.rint(weight / steps).astype(np.int8), steps


class _State(NamedTuple):
    """The hidden states between two sublayers: `steps` × `gain` + `bias`.

    `codes` are the `steps` as uint8.
    """

    steps: str
    codes: str
    gain: np.ndarray
    bias: np.ndarray


class _Builder:
    """Builds the quantised graph of a BERT, from the `ranges` of its normalised activations."""

    def __init__(self, bert: Bert, ranges: list[np.ndarray]) -> None:
        self._bert, self._ranges = bert, iter(ranges)
        self._graph = Graph(bert.heads, bert.relative is not None)
        self._node = self._graph.node

    def build(self) -> bytes:
        total, norm = "tokens", self._bert.embedding_norm
        for number, layer in enumerate(self._bert.layers):
            state = self._normalised(total, norm)
            if number == self._bert.inner_depth:
                inner = self._node("Add", self._node("Mul", state.steps, state.gain), state.bias)
            total = self._attend(state, layer)
            total, norm = self._feed(self._normalised(total, layer.attention_norm), layer), layer.output_norm
        last = self._node("LayerNormalization", total, *norm, epsilon=self._bert.epsilon)
        return self._graph.finished(last, inner)

    def _normalised(self, total: str, norm: Affine) -> _State:
        step = next(self._ranges) / 127
        steps = self._node("LayerNormalization", total, 1 / step, epsilon=self._bert.epsilon)
        return _State(steps, self._node("QuantizeLinear", steps, ONE, MIDDLE), norm.weight * step, norm.bias)

    def _attend(self, state: _State, layer: Layer) -> str:
        parts = [self._project(state, part) for part in (layer.query, layer.key, layer.value)]
        context = self._graph.context(*parts)
        return self._add(
            state, context, self._largest(self._node("Abs", context), 1e-6), MIDDLE, layer.attention_output
        )

    def _feed(self, state: _State, layer: Layer) -> str:
        wide = self._node("Gelu", self._project(state, layer.intermediate), domain=RUNTIME_DOMAIN)
        least = GELU_DIP * (255 - int(GELU_ZERO)) / int(GELU_ZERO)
        return self._add(state, wide, self._largest(wide, least), GELU_ZERO, layer.output)

    def _largest(self, values: str, least: float) -> str:
        """Each token's largest value, but at least `least`."""
        return self._node("Max", self._node("ReduceMax", values, np.array([-1], np.int64)), np.float32(least))

    def _project(self, state: _State, part: Affine) -> str:
        # Not `@`, since BLAS's sum varies with its threads.
        bias = part.bias + np.einsum("i,io->o", state.bias, part.weight)
        return self._product(state.codes, MIDDLE, state.gain[:, None] * part.weight, bias)

    def _add(self, state: _State, values: str, largest: str, zero: np.uint8, part: Affine) -> str:
        """The state plus `part` of `values`, which have no known range and so are scaled token by token."""
        node = self._node
        step = node("Div", largest, np.float32(255 - int(zero)))
        steps = node("Reshape", step, np.array([-1], np.int64))
        zeros = node("Expand", zero, node("Shape", steps))
        flat = node("Reshape", values, np.array([-1, len(part.weight)], np.int64))
        codes = node("Reshape", node("QuantizeLinear", flat, steps, zeros, axis=0), node("Shape", values))
        change = node("Mul", self._product(codes, zero, part.weight, ""), step)
        return node("Add", node("Add", node("Mul", state.steps, state.gain), state.bias + part.bias), change)

    def _product(self, codes: str, zero: np.uint8, weight: np.ndarray, bias: Operand) -> str:
        rounded, steps = quantise_weights(weight)
        return self._node(
            "MatMulIntegerToFloat", codes, rounded, ONE, steps, zero, "", bias, domain=RUNTIME_DOMAIN
        )


def _activation_ranges(bert: Bert, windows: list[Window]) -> list[np.ndarray]:
    """Each channel's largest activation on a sample, at each layer normalisation and before its gain.

    A few channels are far larger than the rest, mostly at punctuation. The ranges are rounded up to whole
    numbers, so that they are the same on every machine.
    """
    found = []
    owner = np.repeat(np.arange(len(windows)), list(map(len, windows)))
    apart = np.where(owner[:, None] == owner, np.float32(0), np.float32(-np.inf))
    if bert.relative is not None:
        apart = apart + _relative_bias(bert.relative, len(owner))

    def normalised(states: np.ndarray, norm: Affine) -> np.ndarray:
        states = states - states.mean(axis=1, keepdims=True)
        states /= np.sqrt(states.var(axis=1, keepdims=True) + bert.epsilon)
        found.append(np.maximum(np.ceil(MARGIN * np.abs(states).max(axis=0)), LEAST_RANGE))
        return states * norm.weight + norm.bias

    given = np.concatenate([bert.words[list(window)] + bert.positions[: len(window)] for window in windows])
    states = normalised(given, bert.embedding_norm)
    for layer in bert.layers:
        query, key, value = (
            _apply(part, states).reshape(len(states), bert.heads, -1).swapaxes(0, 1)
            for part in (layer.query, layer.key, layer.value)
        )
        scores = query @ key.swapaxes(1, 2) / query.shape[2] ** 0.5 + apart
        shares = np.exp(scores - scores.max(axis=2, keepdims=True))
        context = (shares @ value / shares.sum(axis=2, keepdims=True)).swapaxes(0, 1).reshape(states.shape)
        states = normalised(states + _apply(layer.attention_output, context), layer.attention_norm)
        wide = _apply(layer.intermediate, states)
        near_gelu = wide * (1 + np.tanh(wide * (0.79788 + 0.035677 * wide * wide))) / 2
        states = normalised(states + _apply(layer.output, near_gelu), layer.output_norm)
    return found


def _apply(part: Affine, states: np.ndarray) -> np.ndarray:
    return states @ part.weight + part.bias
