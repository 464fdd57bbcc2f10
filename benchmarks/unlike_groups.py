"""Whether a withheld class in added rows is shown as a group, beside HDBSCAN on the rows of high novelty.

python -m benchmarks.unlike_groups DATA_FOLDER [--only NAME ...] [--keep FOLDER]
"""

import argparse
import warnings

import numpy as np
from sklearn.cluster import HDBSCAN

from benchmarks import work
from benchmarks.trust import print_percentages
from land_core import Settings, fit_geometry
from land_core.labelling.unlike_groups import FEWEST_ROWS, find_unlike_groups
from land_core.settings import Metric

MOST_ROWS, ADDED_SHARE, MOST_NEW, DRAWS = 3000, 0.2, 50, 8
MORE_COMMON = 4  # how many times as common one known class becomes, in the uploads without a new one


def groupings(rows: np.ndarray, first_added: int, metric: Metric) -> list[np.ndarray]:
    """Each added row's group, from 1: by LAND, and by the peer."""
    geometry = fit_geometry(rows, Settings(metric=metric))
    found = find_unlike_groups(geometry, rows, slice(first_added, len(rows)))
    peer, novel = np.zeros(len(found.rows), int), found.novelty > 0.5
    if novel.sum() >= FEWEST_ROWS:
        placed = geometry.anchors.frame.place(rows[first_added:][novel], metric)
        with warnings.catch_warnings(action="ignore"):
            peer[novel] = HDBSCAN(FEWEST_ROWS, allow_single_cluster=True).fit_predict(placed) + 1
    return [found.group_of, peer]


def score(group_of: np.ndarray, is_new: np.ndarray) -> list[float]:
    """Whether a group is mostly new rows and, if so, the purity and recall of all such groups together."""
    groups = [group for group in np.unique(group_of[group_of > 0]) if is_new[group_of == group].mean() > 0.5]
    shown = np.isin(group_of, groups)
    return [1, is_new[shown].mean(), shown[is_new].mean()] if groups else [0, np.nan, np.nan]


def measure(rows: np.ndarray, truth: np.ndarray, metric: Metric) -> list[float]:
    rng, scores, alarms = np.random.default_rng(1), [], []
    names, sizes = np.unique(truth, return_counts=True)
    for name in np.resize(rng.permutation(names[sizes >= 20]), DRAWS):
        drawn = rng.permutation(len(truth))[:MOST_ROWS]
        earlier, later = np.split(drawn, [round((1 - ADDED_SHARE) * len(drawn))])
        members = rng.permutation(np.flatnonzero(truth == name))[:MOST_NEW]
        known, added = earlier[truth[earlier] != name], np.append(later[truth[later] != name], members)
        found = groupings(rows[np.append(known, added)], len(known), metric)
        scores.append([score(each, truth[added] == name) for each in found])
        known = earlier[(truth[earlier] != name) | (np.arange(len(earlier)) % MORE_COMMON == 0)]
        found = groupings(rows[np.append(known, later)], len(known), metric)
        alarms.append([each.max() > 0 for each in found])
    with warnings.catch_warnings(action="ignore"):
        return np.column_stack([np.nanmean(scores, axis=0), np.mean(alarms, axis=0)]).ravel().tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    work.add_arguments(parser)
    given = parser.parse_args()
    sets = work.labelled_sets(given.data, given.only, given.keep)
    by_set = {
        each.name: measure(each.features, each.truth, each.metric)
        for each in sets
        if len(set(each.truth)) > 2
    }
    figures = ["Found", "Purity", "Recall", "False alarms"]
    print_percentages("Groups in added rows", [*figures, *(f"HDBSCAN: {name}" for name in figures)], by_set)


if __name__ == "__main__":
    main()
