"""What the diffusion time does to 𝒟ₜ, to the distances, to K̂ and to LAND."""

from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from scipy.spatial.distance import cdist

from benchmarks.paper.common import SEEDS, Sample, panels, percent, print_table, sample, save, scatter
from land_core import Learner
from land_core.lund import cluster_counts, coordinates_at, find_clusters
from land_core.metrics import overall_accuracy
from land_core.numerics.arrays import Floats, Ints
from land_core.synthetic import geometric, hierarchical

BAR = 2  # the geometric data's elongated class


def modes(folder: Path) -> None:
    figure, axes = panels(2, 2)
    samples, rows = [sample(geometric, seed) for seed in SEEDS], []
    for (top, bottom), power in zip(axes.T, (2, 9), strict=True):
        shown, geometry = samples[0], samples[0].at(10**power)
        scores = geometry.density * geometry.tree.rho
        levels = np.log10(np.maximum(scores / scores.max(), 1e-6))[geometry.points.of_row]
        figure.colorbar(top.scatter(*shown.data.T, c=levels, s=3), label=r"log$_{10}$ of share of largest")
        top.scatter(*shown.data[find_clusters(geometry, 3).modes].T, c="red", marker="x")
        top.set(title=rf"$\mathcal{{D}}_t$ and three modes, t = 1e{power}", xticks=[], yticks=[])
        _draw_distances(bottom, shown, power)
        found = [one.truth[find_clusters(one.geometry, 3, t=10**power).modes] for one in samples]
        apart = sum(len(set(classes)) == 3 for classes in found)
        on_bar = sum((classes == BAR).all() for classes in found)
        rows.append([f"1e{power}", apart, on_bar, f"{np.median([_ratio(s, power) for s in samples]):.2g}"])
    header = ["t", "Samples with a mode in each class", "With all three on the bar", "Median D_in / D_btw"]
    print_table("Modes of the geometric data", header, rows)
    save(figure, folder, "modes")


def counts(folder: Path) -> None:
    figure, axes = panels(1, 3)
    powers = np.arange(0, 7.5, 0.5)
    found = np.array([cluster_counts(sample(hierarchical, seed).geometry, 10**powers) for seed in SEEDS])
    for panel, power in zip(axes, (1.5, 5), strict=False):
        _draw_distances(panel, sample(hierarchical, 0), power)
    axes[2].plot(powers, found.T, color="#999999", linewidth=0.6)
    axes[2].plot(powers, np.median(found, axis=0), "o-", label="median")
    axes[2].set(title="Estimated clusters", xlabel="log$_{10}$ t", yticks=range(0, found.max() + 1, 2))
    axes[2].legend()
    tallies = [Counter(column) for column in found.T[2:13].tolist()]
    rows = [[f"Samples with K̂ = {count}", *(tally[count] for tally in tallies)] for count in (4, 2, 1)]
    print_table("K̂ on the hierarchical data", ["log₁₀ t", *(f"{power:g}" for power in powers[2:13])], rows)
    save(figure, folder, "counts")


def four_answers(folder: Path) -> None:
    figure, axes = panels(2, 2)
    rows = []
    for panel, (power, classes) in zip(axes.flat, product((2, 5), (4, 2)), strict=True):
        accuracies = []
        for seed in SEEDS:
            one = sample(hierarchical, seed, classes=classes)
            asked, labels = _play(Learner(one.at(10**power), "land"), one.truth, 4)
            accuracies.append(overall_accuracy(one.truth, labels))
            if seed == 0:
                scatter(panel, one.data, labels, f"t = 1e{power}, {classes} classes", asked)
        right = sum(accuracy >= 0.99 for accuracy in accuracies)
        rows.append([f"1e{power}", classes, right, percent(np.median(accuracies)), percent(min(accuracies))])
    print_table("LAND from four answers", ["t", "Classes", "Samples at 99% or more", "Median", "Worst"], rows)
    save(figure, folder, "four-answers")


def _play(learner: Learner, truth: Ints, answers: int) -> tuple[list[int], Ints]:
    asked: list[int] = []
    while len(asked) < answers and (row := learner.ask()) is not None:
        learner.answer(row, truth[row])
        asked.append(row)
    return asked, learner.labels().astype(int)


def _distances(one: Sample, power: float, rows: Ints) -> Floats:
    coordinates = coordinates_at(one.geometry, 10**power)[one.geometry.points.of_row[rows]]
    return cdist(coordinates, coordinates)


def _ratio(one: Sample, power: float) -> float:
    """The largest diffusion distance within a class, over the smallest between classes."""
    distances = _distances(one, power, np.arange(len(one.truth)))
    same = one.truth[:, None] == one.truth
    return float(distances[same].max() / distances[~same].min())


def _draw_distances(axes: Axes, one: Sample, power: float) -> None:
    by_class = np.lexsort((one.data[:, 0], one.truth))[::5]
    axes.figure.colorbar(axes.imshow(_distances(one, power, by_class), vmin=0))
    axes.set(title=f"Distances, log$_{{10}}$ t = {power:g}", xticks=[], yticks=[])
