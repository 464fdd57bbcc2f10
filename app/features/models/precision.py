"""Whether a sentence model may be run in integers, and how closely it then repeats itself."""

import numpy as np

from app.features.models import defaults, text
from app.features.models.builtin.weights import read_bert
from app.features.models.files import Model, Unavailable
from app.features.models.text_settings import TextSettings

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


def quickest(model: Model, settings: TextSettings) -> TextSettings:
    """The settings for integers, if the model then gives nearly the vectors that it gives in floats."""
    quantised = settings.model_copy(update={"quantised": True})
    if read_bert(model) is None:
        return settings
    if model.revision and defaults.TESTED_WEIGHTS.get(model.name) == model.weights:
        return quantised
    exact = text.embed(model, settings, TRIAL)
    try:
        rounded = text.embed(model, quantised, TRIAL)
    except Unavailable:
        return settings
    spread = np.linalg.norm(exact - exact.mean(axis=0))
    close = rounded.shape == exact.shape and np.linalg.norm(rounded - exact) <= MOST_ERROR * spread
    return quantised if close else settings


def same_model(one: TextSettings, its_probe: np.ndarray, other: TextSettings, probe: np.ndarray) -> bool:
    """Whether two settings and their vectors of one sentence differ by no more than rounding."""
    if its_probe.shape != probe.shape or one != other.model_copy(update={"quantised": one.quantised}):
        return False
    if one.quantised or other.quantised:  # Another processor's last digit can round to another integer.
        return bool(np.vdot(its_probe, probe) >= LEAST_LIKENESS)
    return np.allclose(its_probe, probe, atol=0.01)
