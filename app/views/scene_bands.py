"""What a scene's wavelengths mean for its picture and its spectra."""

import numpy as np

from app.store.rows import Manifest, SceneFacts
from app.views.scale import Tick

NANOMETRES = {"nm": 1, "µm": 1000}
TRUE_COLOUR = (640, 550, 460)
NEAR_ENOUGH = 45  # nm
TICKS = 5


def colour_bands(manifest: Manifest) -> tuple[int, ...]:
    """The bands shown as red, green and blue: the file's choice, else true colour, else a spread."""
    facts = manifest.scene or SceneFacts()
    if facts.colour_bands and not set(facts.colour_bands) & set(facts.bad_bands):
        return tuple(facts.colour_bands)
    good = np.setdiff1d(np.arange(manifest.features), facts.bad_bands)
    if facts.wavelengths:
        lengths = np.array(facts.wavelengths)[good]
        unstated = 1000 if lengths.max() < 30 else 1
        factor = NANOMETRES.get(facts.wavelength_unit, 0) if facts.wavelength_unit else unstated
        misses = np.abs(lengths[:, None] * factor - TRUE_COLOUR)
        if misses.min(axis=0).max() <= NEAR_ENOUGH:
            return tuple(good[misses.argmin(axis=0)].tolist())
    if len(good) in (3, 4):
        return tuple(good[:3].tolist())
    # In most imaging spectrometers these fall in the short-wave infrared, near infrared and visible.
    return tuple(int(good[int(len(good) * share)]) for share in (0.6, 0.22, 0.08))


def wavelength_ticks(facts: SceneFacts) -> list[Tick]:
    """Bands are drawn evenly though their wavelengths may jump, so each tick names its own band's."""
    last = len(facts.wavelengths) - 1
    bands = np.unique(np.linspace(0, last, TICKS).round().astype(int)).tolist()
    lengths = [facts.wavelengths[band] for band in bands]
    texts = [f"{length:.0f}" if 100 <= length < 1e6 else f"{length:.3g}" for length in lengths]
    return [Tick(band / last if last else 0.5, text) for band, text in zip(bands, texts, strict=True)]
