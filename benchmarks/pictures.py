"""LAND's own DINOv2 beside transformers: speed, the vectors' agreement, and macro-F1 beside plain features.

python -m benchmarks.pictures DATA_FOLDER [--seeds N] [--rounds N]
"""

import argparse
import csv
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image
from threadpoolctl import threadpool_limits

from app.features.images import BATCH, choice
from app.features.models import picture
from app.features.models.networks import unit_vectors
from app.ingest import Upload, ingest
from app.limits import Limits
from app.options.reading import ReadOptions
from app.store.rows import Rows
from benchmarks.embedding import KEPT_SHARE
from land_core import Settings, fit_geometry
from land_core.simulate import simulate

TIMED = 4 * BATCH
BUDGETS = (10, 20, 50, 100)

Embed = Callable[[list[Image.Image]], np.ndarray]


def embedders() -> tuple[Embed, Embed]:
    """LAND's and the peer's, from the same file of weights. Both resize and scale the pictures alike."""
    import torch
    from transformers import AutoModel

    found = choice.load(None, lambda stage, done: None)
    network, settings = AutoModel.from_pretrained(found.model.folder), found.settings
    torch.set_num_threads(1)

    def peer(pictures: list[Image.Image]) -> np.ndarray:
        with torch.inference_mode():
            pixels = torch.from_numpy(picture.pixel_values(settings, pictures))
            return unit_vectors(network(pixels).pooler_output.numpy())

    return lambda pictures: picture.embed(found.model, settings, pictures), peer


def compare_speed(rounds: int) -> None:
    """Each one's best round on one core. They take turns, so that both meet the same load."""
    from sklearn.datasets import load_sample_images

    photos = load_sample_images().images
    pictures = [Image.fromarray(photos[at % 2][5 * at :, 5 * at :]) for at in range(TIMED)]
    pair, seconds, vectors = embedders(), np.empty((rounds, 2)), {}
    with threadpool_limits(1):
        for turn, side in np.ndindex(rounds, 2):
            start = time.process_time()
            vectors[side] = np.vstack(
                [pair[side](pictures[at : at + BATCH]) for at in range(0, TIMED, BATCH)]
            )
            seconds[turn, side] = time.process_time() - start
    ours, theirs = TIMED / seconds.min(axis=0)
    print(f"Pictures a second: LAND {ours:.1f}, transformers {theirs:.1f}, ratio {ours / theirs:.2f}")
    print(f"The largest difference between their unit vectors: {np.abs(vectors[0] - vectors[1]).max():.0e}\n")


def mean_curve(path: Path, model: str | None, truth: np.ndarray, seeds: int) -> np.ndarray:
    """Macro-F1 at each budget, over draws of the rows."""
    with TemporaryDirectory() as folder:
        options = ReadOptions(model=model)
        manifest = ingest(
            [Upload(path.name, path)], options, Limits(), Path(folder), lambda stage, done: None
        )
        features = np.array(Rows(Path(folder)).features)
    curves = []
    for seed in range(seeds):
        rows = np.random.default_rng(seed).permutation(len(truth))[: int(KEPT_SHARE * len(truth))]
        geometry = fit_geometry(features[rows], Settings(metric=manifest.metric))
        curves.append([each.macro_f1 for each in simulate(geometry, truth[rows].tolist(), budgets=BUDGETS)])
    return 100 * np.mean(curves, axis=0)


def compare_scores(data: Path, seeds: int) -> None:
    print(f"| Job | Features | {' | '.join(map(str, BUDGETS))} |\n| --- | --- |{' ---: |' * len(BUDGETS)}")
    for path in sorted(data.glob("work/*.zip")):
        with path.with_suffix(".truth.csv").open(newline="", encoding="utf-8") as file:
            truth = np.array([record[-1] for record in csv.reader(file)][1:])
        for title, model in (("DINOv2", None), ("Plain", "none")):
            cells = " | ".join(f"{figure:.1f}" for figure in mean_curve(path, model, truth, seeds))
            print(f"| `{path.stem}` | {title} | {cells} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", type=int, default=5, help="draws of each job's rows; 0 only times")
    parser.add_argument("--rounds", type=int, default=3, help="timings of each; 0 only labels")
    args = parser.parse_args()
    if args.rounds:
        compare_speed(args.rounds)
    if args.seeds:
        compare_scores(args.data, args.seeds)


if __name__ == "__main__":
    main()
