"""From the classes of points to the labels and confidence of rows."""

import numpy as np

from land_core.arrays import Floats, Ints, blocks
from land_core.model.posterior import confidence
from land_core.strategies.base import Evidence, Strategy


def label_rows(strategy: Strategy, evidence: Evidence, rows: Ints) -> tuple[Ints, Floats]:
    """The class and the confidence of each of `rows`. Copies of an answered row take its answer."""
    posterior = strategy.model.posterior(evidence.answered, evidence.classes)
    points, point_of_row = np.unique(strategy.geometry.points.of_row[rows], return_inverse=True)
    classes = np.empty_like(points) if strategy.follows_model else strategy.classify(evidence)[points]
    sureness = np.empty(len(points))
    for block in blocks(len(points), posterior.class_count):
        scores = posterior.scores(points[block])
        if strategy.follows_model:
            classes[block] = scores.argmax(axis=1)
        sureness[block] = confidence(scores, classes[block])
    _, here, there = np.intersect1d(points, evidence.answered, assume_unique=True, return_indices=True)
    classes[here], sureness[here] = evidence.classes[there], 1
    return classes[point_of_row], sureness[point_of_row]
