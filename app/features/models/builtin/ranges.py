"""How far each channel of a network's normalised states reaches, as seen on a sample in floats."""

import numpy as np

from app.features.models.builtin.weights import Affine, Bert
from app.features.models.tokens import Window

SAMPLE = (
    "Why was my card charged twice? I paid $25 on 3 May, and it's still not here!",
    "Results: the treatment (n = 120) reduced pain in older patients. Das ist gut. 谢谢。",
    "ok",
)
LEAST_REACH = 6  # Standard deviations.
MARGIN = 1.25


def reaches(bert: Bert, windows: list[Window]) -> list[np.ndarray]:
    """One array for each normalisation, before its gains. A few channels reach far, mostly at stops.

    They are whole numbers, so that another machine's rounding leaves them the same.
    """
    found = []
    owner = np.repeat(np.arange(len(windows)), list(map(len, windows)))
    apart = np.where(owner[:, None] == owner, np.float32(0), np.float32(-np.inf))

    def normalised(states: np.ndarray, norm: Affine) -> np.ndarray:
        states = states - states.mean(axis=1, keepdims=True)
        states /= np.sqrt(states.var(axis=1, keepdims=True) + bert.epsilon)
        found.append(np.maximum(np.ceil(MARGIN * np.abs(states).max(axis=0)), LEAST_REACH))
        return states * norm.weight + norm.bias

    given = np.concatenate([bert.words[list(window)] + bert.places[: len(window)] for window in windows])
    states = normalised(given, bert.first_norm)
    for layer in bert.layers:
        query, key, value = (
            _apply(part, states).reshape(len(states), bert.heads, -1).swapaxes(0, 1)
            for part in (layer.query, layer.key, layer.value)
        )
        scores = query @ key.swapaxes(1, 2) / query.shape[2] ** 0.5 + apart
        shares = np.exp(scores - scores.max(axis=2, keepdims=True))
        context = (shares @ value / shares.sum(axis=2, keepdims=True)).swapaxes(0, 1).reshape(states.shape)
        states = normalised(states + _apply(layer.merge, context), layer.middle_norm)
        wide = _apply(layer.widen, states)
        near_gelu = wide * (1 + np.tanh(wide * (0.79788 + 0.035677 * wide * wide))) / 2
        states = normalised(states + _apply(layer.narrow, near_gelu), layer.last_norm)
    return found


def _apply(part: Affine, states: np.ndarray) -> np.ndarray:
    return states @ part.weight + part.bias
