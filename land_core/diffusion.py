"""Diffusion coordinates λᵗψ, whose Euclidean distances are the diffusion distances Dₜ."""

import numpy as np

from land_core.arrays import Floats
from land_core.spectrum import Spectrum


def diffusion_coordinates(spectrum: Spectrum, t: float) -> Floats:
    """Return (points, pairs) coordinates at time `t`, which need not be whole and may be as large as 1e9."""
    # Distances depend on λ²ᵗ alone, so the sign of λ can go.
    logarithms = np.log(np.maximum(np.abs(spectrum.values), np.finfo(float).tiny))
    # Below e⁻³⁰⁰ the squares underflow, and such a column could only add rounding noise.
    weights = np.where(t * logarithms > -300, np.exp(np.maximum(t * logarithms, -300)), 0)
    return spectrum.vectors * weights
