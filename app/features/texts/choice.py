"""Which model a dataset's texts get, and getting that same model back later."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from app.features.extraction import Fitted
from app.features.models import defaults, locate, text
from app.features.models.files import Model, Unavailable
from app.features.models.networks import explaining_errors
from app.features.models.text_settings import NEEDS, TextSettings, settings_of
from app.readers.reading import Report

PROBE = ["The same model gives this sentence the same numbers."]

Embed = Callable[[list[str]], np.ndarray]

MOST_TEXTS = 1000
CHARACTERS = 400  # Of each text.
RUN = 200
FOREIGN_SHARE = 0.1
SURE = 0.5
NOT_FOREIGN = ("en", "pcm", "zxx")  # Informal English passes for Nigerian Pidgin; the last is "no language".
NOT_WORDS = re.compile(r"<[^<>]*>|(https?://|www\.)[!-~]+|[\w.+-]*@[\w.-]+|[#&]\w+|\w*[\d_]\w*", re.ASCII)


class Changed(Unavailable):
    """The model no longer gives the numbers that it gave."""


@dataclass(frozen=True)
class TextModel:
    """A sentence model with its settings. `probe` is its vector for `PROBE`, by which a change is noticed."""

    model: Model
    settings: TextSettings
    probe: np.ndarray

    @property
    def embed(self) -> Embed:
        return partial(text.embed, self.model, _without_inner(self.settings))

    @property
    def embed_with_inner(self) -> Embed:
        """In the same pass, it adds the inner layer as the last `settings.inner` columns."""
        return partial(text.embed, self.model, self.settings)

    def record(self) -> dict[str, Any]:
        """What a dataset stores of it."""
        name, revision, settings = self.model.name, self.model.revision, self.settings.model_dump_json()
        return {"model": name, "revision": revision, "settings": settings, "probe": self.probe}

    def matches(self, stored: Fitted) -> bool:
        return text.same_model(self.settings, self.probe, stored_settings(stored), stored["probe"])


def default_for(sample: list[str]) -> str:
    return defaults.ENGLISH_MODEL if is_english(sample) else defaults.MULTILINGUAL_MODEL


def load(name: str, report: Report) -> TextModel:
    """Download the model if need be, and check that it runs with its own settings. Raises `Unavailable`."""
    model = locate.obtain(name, NEEDS, report)
    with explaining_errors("sentence"):
        settings = text.with_inner_layer(model, text.quantised_if_accurate(model, settings_of(model)))
        text.embed(model, settings, ["a " * (settings.window - 2)])  # It may take less than it claims.
        return _probed(model, settings)


def restore(stored: Fitted, report: Report | None = None) -> TextModel:
    """The model as a dataset used it. Without `report`, nothing is downloaded. Raises `Unavailable`."""
    model = locate.restore(str(stored["model"]), NEEDS, str(stored.get("revision", "")), report)
    with explaining_errors("sentence"):
        found = _probed(model, stored_settings(stored))
        if not found.matches(stored):
            raise Changed("it has changed.")
        return found


def stored_settings(stored: Fitted) -> TextSettings:
    return TextSettings.model_validate_json(str(stored.get("settings", "{}")))


def _without_inner(settings: TextSettings) -> TextSettings:
    return settings.model_copy(update={"inner": 0})


def _probed(model: Model, settings: TextSettings) -> TextModel:
    probe = _probe(model, _without_inner(settings))
    if not np.isfinite(probe).all():
        raise ValueError("The model gives numbers that are not finite.")
    return TextModel(model, settings, probe)


@lru_cache(8)
def _probe(model: Model, settings: TextSettings) -> np.ndarray:
    return text.embed(model, settings, PROBE)


def is_english(texts: list[str]) -> bool:
    """False if a tenth of the texts are clearly in other languages. Names, codes and numbers do not count."""
    distinct = list(dict.fromkeys(text[:CHARACTERS] for text in texts))
    cleaned = (NOT_WORDS.sub(" ", text).strip() for text in distinct[:: 1 + len(distinct) // MOST_TEXTS])
    worded = [text for text in cleaned if any(map(str.isalpha, text))]
    if not worded:
        return True
    enough = FOREIGN_SHARE * len(worded)
    latin = [text for text in worded if not in_other_script(text)]
    if (foreign := len(worded) - len(latin)) >= enough or foreign + sum(map(_foreign, latin)) >= enough:
        return False
    # A word or two seldom shows its language, but many together do.
    runs = list(_runs(latin))
    return sum(map(_foreign, runs)) <= len(runs) / 2


def in_other_script(text: str) -> bool:
    if text.isascii():
        return False
    # NFKC turns the bold and the wide letters of social media into plain ones.
    letters = [each for each in unicodedata.normalize("NFKC", text) if each.isalpha()]
    other = [each for each in letters if not unicodedata.name(each, "").startswith("LATIN")]
    # A Chinese, Japanese or Korean character says as much as a few letters.
    weight = sum(3 if unicodedata.east_asian_width(each) == "W" else 1 for each in other)
    return weight > len(letters) - len(other)


def _foreign(text: str) -> bool:
    language, probability = _identifier().classify(unicodedata.normalize("NFKC", text))
    return language not in NOT_FOREIGN and probability > SURE


def _runs(texts: list[str]) -> Iterator[str]:
    run = ""
    for each in texts:
        if len(run) >= RUN:
            yield run
            run = ""
        run += f"{each} "
    yield run


@cache
def _identifier() -> Any:
    from py3langid.langid import MODEL_FILE, LanguageIdentifier

    return LanguageIdentifier.from_model_file(MODEL_FILE, norm_probs=True)
