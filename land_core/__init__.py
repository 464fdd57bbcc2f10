"""Learning by Active Nonlinear Diffusion: arrays in, labels out.

The names below are the public interface, with the modules `metrics`, `simulate` and `synthetic`. The other
modules may change. Each layer imports only those before it:

1. `stages` and `geometry`: what is learnt of the data once, before any answer.
2. `model`: from the answers to each class's score at any point.
3. `strategies`: which point to ask about next.
4. `labelling`: from the points' scores to the rows' labels. `suggesting` joins them with a first pass.
5. `learner`: the cycle of asking and answering, which joins all of these. It freezes into a `predictor`.
6. `tags`: the same cycle for rows that take several labels.
7. `trust`, `finding` and `simulate`: audits, the search for one class, and learning curves.

A *row* is a row of the data. A *point* is a distinct row, or in large data a landmark among the rows.
"""

from typing import TYPE_CHECKING

from land_core.exploring.nearest import nearest_rows
from land_core.exploring.themes import Themes, ThemeTree
from land_core.finding import Finder, Recall
from land_core.geometry import Geometry, fit_geometry
from land_core.labelling.painting import Painted
from land_core.labelling.screenfuls import Screenful, choose_screenful
from land_core.learner import Learner
from land_core.lund import cluster_counts, find_clusters
from land_core.predictor import Predictor
from land_core.results import Prediction, Suspect
from land_core.settings import Settings
from land_core.stages.scene import scene_features
from land_core.suggesting.suggestions import Suggestions
from land_core.tags import TagLearner
from land_core.trust.audit import Audit
from land_core.trust.certificate import certify_rows
from land_core.trust.estimates import class_quality, class_shares, confusion
from land_core.trust.stability import StabilityMeter

if TYPE_CHECKING:
    from land_core.lund.estimator import LUND

__all__ = [
    "LUND",
    "Audit",
    "Finder",
    "Geometry",
    "Learner",
    "Painted",
    "Prediction",
    "Predictor",
    "Recall",
    "Screenful",
    "Settings",
    "StabilityMeter",
    "Suggestions",
    "Suspect",
    "TagLearner",
    "ThemeTree",
    "Themes",
    "certify_rows",
    "choose_screenful",
    "class_quality",
    "class_shares",
    "cluster_counts",
    "confusion",
    "find_clusters",
    "fit_geometry",
    "nearest_rows",
    "scene_features",
]


def __getattr__(name: str) -> object:
    if name == "LUND":  # on demand, because scikit-learn is slow to import
        from land_core.lund.estimator import LUND

        return LUND
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
