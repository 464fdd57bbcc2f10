"""Answers that the other answers contradict."""

import numpy as np
from scipy.special import ndtr

from land_core.learning.model.confidence import lead
from land_core.learning.model.posterior import Posterior
from land_core.numerics.arrays import Floats, Ints

LEAST_DOUBT = 0.7


def contradicted(posterior: Posterior) -> tuple[Ints, Ints, Floats]:
    """The points, worst first; the class that the others suggest for each; and a doubt from 0 to 1."""
    scores, variance = posterior.left_out()
    doubt = ndtr(-lead(scores, posterior.classes) / np.sqrt(variance))
    suggested = scores.argmax(axis=1)
    # Nothing could confirm a class's only answer.
    has_peers = np.bincount(posterior.classes)[posterior.classes] > 1
    found = np.flatnonzero(has_peers & (doubt > LEAST_DOUBT) & (suggested != posterior.classes))
    found = found[np.argsort(-doubt[found], kind="stable")]
    return posterior.support[found], suggested[found], doubt[found]
