"""Which model a dataset's texts get, and getting that same model back later."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from app.features import language
from app.features.fitted import Fitted
from app.features.models import defaults, locate, precision, text
from app.features.models.files import Model, Unavailable
from app.features.models.networks import trying
from app.features.models.progress import Report
from app.features.models.text_settings import NEEDS, TextSettings, settings_of

PROBE = ["The same model gives this sentence the same numbers."]

Embed = Callable[[list[str]], np.ndarray]


class Changed(Unavailable):
    """The model no longer gives the numbers that it gave."""


@dataclass(frozen=True)
class TextModel:
    model: Model
    settings: TextSettings
    probe: np.ndarray

    @property
    def embed(self) -> Embed:
        return partial(text.embed, self.model, self.settings)

    def record(self) -> dict[str, Any]:
        """What a dataset stores of it."""
        name, revision, settings = self.model.name, self.model.revision, self.settings.model_dump_json()
        return {"model": name, "revision": revision, "settings": settings, "probe": self.probe}

    def matches(self, stored: Fitted) -> bool:
        return precision.same_model(self.settings, self.probe, stored_settings(stored), stored["probe"])


def default_for(sample: list[str]) -> str:
    return defaults.ENGLISH_MODEL if language.is_english(sample) else defaults.MULTILINGUAL_MODEL


def load(name: str, report: Report) -> TextModel:
    """The model with its own settings, seen to work. Raises `Unavailable`."""
    model = locate.obtain(name, NEEDS, report)
    with trying("sentence"):
        settings = precision.quickest(model, settings_of(model))
        text.embed(model, settings, ["a " * (settings.window - 2)])  # It may take less than it claims.
        return _probed(model, settings)


def restore(stored: Fitted, report: Report | None = None) -> TextModel:
    """The model as a dataset used it. Without `report`, nothing is downloaded. Raises `Unavailable`."""
    model = locate.restore(str(stored["model"]), NEEDS, str(stored.get("revision", "")), report)
    with trying("sentence"):
        found = _probed(model, stored_settings(stored))
        if not found.matches(stored):
            raise Changed("it has changed.")
        return found


def stored_settings(stored: Fitted) -> TextSettings:
    return TextSettings.model_validate_json(str(stored.get("settings", "{}")))


def _probed(model: Model, settings: TextSettings) -> TextModel:
    probe = text.embed(model, settings, PROBE)
    if not np.isfinite(probe).all():
        raise ValueError("The model gives numbers that are not finite.")
    return TextModel(model, settings, probe)
