"""Diffusion coordinates λᵗψ, whose Euclidean distances are the diffusion distances Dₜ."""

import numpy as np

from land_core.numerics.arrays import Floats
from land_core.stages.spectrum import Spectrum


def diffusion_coordinates(spectrum: Spectrum, t: float) -> Floats:
    """Return (points, pairs) coordinates at time `t`, which need not be whole and may be as large as 1e9."""
    # Distances depend on λ²ᵗ alone, so the sign of λ can go.
    logarithms = np.log(np.maximum(np.abs(spectrum.values), np.finfo(float).tiny))
    # Below e⁻³⁰⁰ the squares underflow, and such a column could only add rounding noise.
    weights = np.where(t * logarithms > -300, np.exp(np.maximum(t * logarithms, -300)), 0)
    return spectrum.vectors * weights


def decay_rate(spectrum: Spectrum, groups: int) -> float:
    """1/t for the time t at which about `groups` groups are still apart: 1 - λ of that eigenpair."""
    return max(1 - float(spectrum.values[min(groups, len(spectrum.values) - 1)]), 1e-4)


def mixed_time_coordinates(spectrum: Spectrum, groups: int) -> Floats:
    """Unit rows of ψ·(1 - λ + rate)⁻², which is λᵗψ summed over all times with weights t·exp(-rate·t)."""
    mixed = spectrum.vectors * (1 - spectrum.values + decay_rate(spectrum, groups)) ** -2
    return (mixed / np.linalg.norm(mixed, axis=1, keepdims=True)).astype(np.float32)
