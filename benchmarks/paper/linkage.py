"""The purity of LUND's clusters against single and average linkage."""

from pathlib import Path

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from benchmarks.paper.common import (
    LONG_TIME,
    SEEDS,
    SHAPES,
    Sample,
    panels,
    percent,
    print_table,
    sample,
    save,
    scatter,
)
from land_core.lund import find_clusters
from land_core.metrics import purity

COUNTS = range(1, 31)
TABULATED = (4, 10, 30)
METHODS = ("LUND, t = 1e4", "LUND, t = 30", "Single linkage", "Average linkage")


def purities(folder: Path) -> None:
    figure, axes = panels(2, 3)
    rows = []
    for (top, bottom), shape in zip(axes.T, SHAPES, strict=True):
        scatter(top, sample(shape, 0).data, sample(shape, 0).truth, shape.__name__)
        means = np.mean([_purities(sample(shape, seed)) for seed in SEEDS], axis=0)
        bottom.plot(COUNTS, means.T, label=METHODS)
        bottom.set(xlabel="clusters", ylabel="purity", ylim=(0.2, 1.02))
        cells = [" / ".join(percent(mean[COUNTS.index(count)]) for count in TABULATED) for mean in means]
        rows.append([shape.__name__, *cells])
    axes[1, 0].legend()
    print_table(f"Purity at {' / '.join(map(str, TABULATED))} clusters", ["Data", *METHODS], rows)
    save(figure, folder, "purity")


def _purities(one: Sample) -> list[list[float]]:
    families = [[find_clusters(g, count).labels for count in COUNTS] for g in (one.at(LONG_TIME), one.at(30))]
    for method in ("single", "average"):
        merges = linkage(one.data, method)
        families.append([fcluster(merges, count, "maxclust") for count in COUNTS])
    return [[purity(one.truth.tolist(), labels.tolist()) for labels in family] for family in families]
