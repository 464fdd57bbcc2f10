"""Whether new rows of a withheld class are noticed, beside scikit-learn's detectors on the same features.

python -m benchmarks.novelty DATA_FOLDER [--only NAME ...] [--keep FOLDER]
"""

import argparse
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import LocalOutlierFactor
from threadpoolctl import threadpool_limits

from benchmarks import work
from benchmarks.trust import play, print_percentages
from land_core import Learner, Settings, fit_geometry
from land_core.settings import Metric

ANSWERS, MOST_ROWS, MOST_CLASSES = 50, 6000, 10
SURE = 0.9


class Noticed(NamedTuple):
    """Means over the withheld classes. The first three are AUROCs of those rows against ordinary new ones."""

    land: float
    local_outlier_factor: float
    isolation_forest: float
    # The share of the withheld rows that are labelled with a confidence above SURE.
    sure_without_novelty: float
    sure: float
    # The ordinary new rows' accuracy and mean confidence.
    accuracy: float
    confidence_without_novelty: float
    confidence: float


def noticed(rows: np.ndarray, truth: np.ndarray, metric: Metric = "euclidean", seed: int = 0) -> Noticed:
    """Withhold each class in turn, with a quarter of the other rows, and label those from the rest."""
    figures = []
    for known, new, withheld in _splits(truth, seed):
        geometry = fit_geometry(rows[known], Settings(metric=metric))
        (learner := Learner(geometry)).restore(play(geometry, truth[known], ANSWERS))
        prediction, unlike = learner.predict_new(rows[new])
        confidence, novelty = prediction.confidence, np.asarray(prediction.novelty)
        plain = np.where(unlike, 0, confidence / np.maximum(1 - novelty, 1e-9))
        # The peers get the distinct rows too, since copies upset the local outlier factor.
        points, placed = geometry.anchors.coordinates, geometry.anchors.frame.place(rows[new], metric)
        peers = LocalOutlierFactor(novelty=True), IsolationForest(random_state=seed)
        with warnings.catch_warnings(action="ignore"):
            scores = [novelty, *(-peer.fit(points).score_samples(placed) for peer in peers)]
        right = prediction.labels() == truth[new]
        figures.append(
            [roc_auc_score(withheld, score) for score in scores]
            + [np.mean(each[withheld] > SURE) for each in (plain, confidence)]
            + [np.mean(each[~withheld]) for each in (right, plain, confidence)]
        )
    return Noticed(*np.mean(figures, axis=0).tolist())


def _splits(truth: np.ndarray, seed: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The known rows, the new rows, and which of those are of the withheld class."""
    rng = np.random.default_rng(seed)
    rows = rng.permutation(len(truth))[:MOST_ROWS]
    for label in rng.permutation(np.unique(truth[rows]))[:MOST_CLASSES]:
        new = (truth[rows] == label) | (np.arange(len(rows)) % 4 == 0)
        yield rows[~new], rows[new], truth[rows[new]] == label


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    work.add_arguments(parser)
    arguments = parser.parse_args()
    by_set = {}
    for each in work.labelled_sets(arguments.data, arguments.only, arguments.keep):
        if len(set(each.truth)) > 2:
            with threadpool_limits(1):
                by_set[each.name] = list(noticed(each.features, each.truth, each.metric))
    head = [
        "LAND",
        "Local outlier factor",
        "Isolation forest",
        "Withheld and sure, without novelty",
        "With it",
    ]
    head += ["Ordinary rows right", "Their confidence, without novelty", "With it"]
    print_percentages("AUROC and confidence with each class withheld in turn", head, by_set)


if __name__ == "__main__":
    main()
