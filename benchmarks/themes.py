"""Themes against the true classes, beside k-means and BERTopic on the same embeddings.

python -m benchmarks.themes DATA_FOLDER [--only SET ...] [--keep FOLDER] [--bertopic] [--missing] [--speed]
"""

import argparse
import time

import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_mutual_info_score

from app.features.texts.queries import texts_of
from benchmarks import work
from benchmarks.datasets import vector_paths, vector_sets
from land_core import Geometry, Learner, Settings, ThemeTree, fit_geometry
from land_core.exploring.themes import misfits
from land_core.stages.views import unit

SPEED_ROWS = 100_000
ANSWERS, SHOWN, DRAWS = 200, 6, 3


def bertopic(texts: list[str], embeddings: np.ndarray, count: int) -> list[np.ndarray]:
    """With k-means as its clustering, and then with its defaults and its outliers given to topics."""
    from bertopic import BERTopic
    from bertopic.dimensionality import BaseDimensionalityReduction
    from umap import UMAP

    reduction = UMAP(n_neighbors=15, n_components=5, min_dist=0, metric="cosine", random_state=0)
    free = BERTopic(umap_model=reduction)
    topics = free.fit_transform(texts, embeddings)[0]
    if -1 in topics:
        topics = free.reduce_outliers(texts, topics, strategy="embeddings", embeddings=embeddings)
    told = BERTopic(umap_model=BaseDimensionalityReduction(), hdbscan_model=KMeans(count, random_state=0))
    return [np.array(told.fit_transform(texts, reduction.embedding_)[0]), np.array(topics)]


def compare(
    name: str, geometry: Geometry, features: np.ndarray, truth: np.ndarray, texts: list[str] | None
) -> None:
    """Adjusted mutual information in percent, and in brackets the number of themes that was chosen."""
    count, tree = len(set(truth)), ThemeTree(geometry)
    features = unit(features) if geometry.settings.metric == "cosine" else features
    found = [KMeans(count, n_init=3, random_state=0).fit_predict(features)]
    found += [tree.cut(count).theme_of, (free := tree.cut()).theme_of]
    found += bertopic(texts, features, count) if texts else []
    cells = [f"{100 * adjusted_mutual_info_score(truth, labels):.1f}" for labels in found]
    for at in range(2, len(found), 2):
        cells[at] += f" ({len(set(found[at]))})"
    cells.insert(3, f"{free.sizes[0] / len(truth):.0%}")
    print(f"| `{name}` | {count} | {' | '.join(cells)} |", flush=True)


def missing_classes(name: str, geometry: Geometry, truth: np.ndarray) -> None:
    """Someone who lacks a tenth of the classes skips their rows. Are those what is pointed out?"""
    classes, tree = np.unique(truth), ThemeTree(geometry)
    themes = tree.cut(min(max(tree.suggested_count, 2 * len(classes)), tree.most))
    shown, right, shares = 0, 0, []
    for draw in range(DRAWS):
        lacking = np.random.default_rng(draw).choice(classes, max(len(classes) // 10, 1), replace=False)
        missing, learner = np.isin(truth, lacking), Learner(geometry)
        skipped = []
        for _ in range(ANSWERS):
            if (row := learner.ask()) is None:
                break
            if missing[row]:
                learner.skip(row)
                skipped.append(row)
            else:
                learner.answer(row, truth[row])
        pointed = misfits(geometry, themes, learner.predict(), skipped=skipped)[:SHOWN]
        shown += len(pointed)
        right += sum(missing[themes.theme_of == theme].mean() > 0.5 for theme in pointed)
        shares.append(missing.mean())
    print(f"| `{name}` | {np.mean(shares):.0%} | {shown} | {right} |", flush=True)


def speed() -> None:
    """Processor seconds, on groups in few dimensions and on groups like embedded texts."""
    print("| Features | Geometry | Themes | Ratio |\n| --- | ---: | ---: | ---: |")
    random = np.random.default_rng(0)
    for width, settings in ((8, Settings()), (384, Settings(metric="cosine"))):
        latent = 2 * random.normal(size=(40, 24))[random.integers(40, size=SPEED_ROWS)]
        rows = (latent + random.normal(size=latent.shape)) @ random.normal(size=(24, width))
        start = time.process_time()
        geometry = fit_geometry((rows + random.normal(size=rows.shape)).astype(np.float32), settings)
        fitted = time.process_time()
        ThemeTree(geometry).cut()
        before, after = fitted - start, time.process_time() - fitted
        print(f"| {width} | {before:.1f} s | {after:.1f} s | {after / before:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    work.add_arguments(parser)
    parser.add_argument("--bertopic", action="store_true", help="also run BERTopic on the texts")
    parser.add_argument("--missing", action="store_true", help="instead, test the themes that fit no class")
    parser.add_argument("--speed", action="store_true", help=f"instead, time {SPEED_ROWS:,} made-up rows")
    args = parser.parse_args()
    if args.speed:
        speed()
        return

    def score(
        name: str, geometry: Geometry, rows: np.ndarray, truth: np.ndarray, texts: list[str] | None
    ) -> None:
        if args.missing:
            missing_classes(name, geometry, truth)
        else:
            compare(name, geometry, rows, truth, texts if args.bertopic else None)

    if args.missing:
        print("| Set | Rows of the missing classes | Themes pointed out | Mostly of a missing class |")
    else:
        print("| Set | Classes | k-means | LAND, told | Not told | Largest | BERTopic, told | Not told |")
    if not args.only or set(args.only) - set(vector_paths(args.data)):
        with work.served_jobs(args.data, args.only, args.keep, "work", "tables") as (_, jobs):
            for job in jobs:
                texts = texts_of(job.rows, np.arange(len(job.truth)))
                score(job.name, job.geometry, np.array(job.rows.features), job.truth, texts)
    for name, rows, truth in vector_sets(args.data, args.only):
        score(name, fit_geometry(rows), rows, truth, None)


if __name__ == "__main__":
    main()
