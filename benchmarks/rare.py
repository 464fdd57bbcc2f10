"""Answers needed to meet every class when three of them are cut to 30 rows.

python -m benchmarks.rare DATA_FOLDER
"""

from pathlib import Path

import numpy as np
import typer

from benchmarks.datasets import vector_sets
from land_core import Learner
from land_core.numerics.arrays import Ints

RARE_CLASSES, RARE_ROWS, RANDOM_ORDERS = 3, 30, 200


def answers_to_meet_all(learner: Learner, truth: Ints) -> int:
    unmet, answers = set(truth.tolist()), 0
    while unmet and (row := learner.ask()) is not None:
        learner.answer(row, truth[row])
        unmet.discard(truth[row])
        answers += 1
    return answers


def main(data: Path, draws: int = 10) -> None:
    print("| Set | `adaptive`, mean | Each draw | Random questions, mean | Ratio |\n" + "| --- " * 5 + "|")
    for name, features, classes in vector_sets(data, ("optdigits", "mnist_vae")):
        ours, random = [], []
        for rng in map(np.random.default_rng, range(draws)):
            kept = np.ones(len(classes), bool)
            for rare in rng.choice(np.unique(classes), RARE_CLASSES, replace=False):
                kept[rng.permutation(np.flatnonzero(classes == rare))[RARE_ROWS:]] = False
            truth = classes[kept]
            ours.append(answers_to_meet_all(Learner.fit(features[kept]), truth))
            for _ in range(RANDOM_ORDERS):
                random.append(np.unique(rng.permutation(truth), return_index=True)[1].max() + 1)
        mean, chance = np.mean(ours), np.mean(random)
        print(f"| `{name}` | {mean:.0f} | {', '.join(map(str, ours))} | {chance:.0f} | {mean / chance:.2f} |")


if __name__ == "__main__":
    typer.run(main)
