"""Learning by Active Nonlinear Diffusion: arrays in, labels out.

The names below are the public interface. The modules hold one stage each, and may change.
"""

from land_core.geometry import Geometry, fit_geometry
from land_core.learner import Learner, Prediction
from land_core.settings import Settings

__all__ = ["Geometry", "Learner", "Prediction", "Settings", "fit_geometry"]
