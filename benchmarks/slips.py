"""How many wrong answers the list of suspects finds, and what second looks at them win back.

python -m benchmarks.slips DATA_FOLDER [--only NAME ...] [--keep FOLDER] [--draws 3] [--answers 300]
"""

import argparse
from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import work
from benchmarks.trust import print_percentages
from land_core import Learner

ANSWERS, WRONG_SHARE = 300, 0.1
LOOK_EVERY = 10  # answers, as on the Label page


class Found(NamedTuple):
    recall: float  # the share of the wrong answers that are listed
    precision: float  # the share of the list that is wrong
    accuracy: float  # of all labels


def play(
    learner: Learner, truth: np.ndarray, count: int, share: float, seed: int, looks: bool = False
) -> dict[int, Hashable]:
    """Spend `count` turns. A `share` of them, at random, give another class at random.

    With `looks`, some turns go to the worst suspect that has had no second look. Those can slip too.
    """
    rng, answers, looked = np.random.default_rng(seed), dict[int, Hashable](), set()
    slips = rng.choice(count, round(share * count), replace=False)
    for turn in range(count):
        due = looks and turn % (LOOK_EVERY + 1) == LOOK_EVERY
        row = next((s.row for s in learner.suspects() if s.row not in looked), None) if due else None
        looked.add(row)
        if row is None and (row := learner.ask()) is None:
            break
        answers[row] = (rng.choice(np.setdiff1d(truth, truth[row])) if turn in slips else truth[row]).item()
        learner.answer(row, answers[row])
    return answers


def slips_found(
    new_learner: Callable[[], Learner], truth: np.ndarray, answers: int = ANSWERS, draws: int = 3
) -> Found:
    """With a tenth of the answers wrong, over all the draws together."""
    hits, listed, wrong, accuracy = 0, 0, 0, []
    for seed in range(draws):
        given = play(learner := new_learner(), truth, answers, WRONG_SHARE, seed)
        slips = {row for row, label in given.items() if label != truth[row]}
        suspects = {suspect.row for suspect in learner.suspects()}
        hits, listed, wrong = hits + len(slips & suspects), listed + len(suspects), wrong + len(slips)
        accuracy.append(np.mean(learner.labels() == truth))
    return Found(hits / wrong, hits / listed if listed else np.nan, float(np.mean(accuracy)))


def measure(new_learner: Callable[[], Learner], truth: np.ndarray, answers: int, draws: int) -> list[float]:
    def accuracy_with_looks(seed: int) -> float:
        play(learner := new_learner(), truth, answers, WRONG_SHARE, seed, looks=True)
        return float(np.mean(learner.labels() == truth))

    found = slips_found(new_learner, truth, answers, draws)
    given = play(careful := new_learner(), truth, answers, 0, 0)
    return [
        found.recall,
        found.precision,
        len(careful.suspects()) / len(given),
        float(np.mean(careful.labels() == truth)),
        found.accuracy,
        float(np.mean([accuracy_with_looks(seed) for seed in range(draws)])),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    work.add_arguments(parser)
    parser.add_argument("--draws", type=int, default=3, help="runs with wrong answers (default: 3)")
    parser.add_argument("--answers", type=int, default=ANSWERS)
    arguments = parser.parse_args()
    if arguments.draws < 1 or arguments.answers < 10:
        parser.error("it needs a draw, and ten answers")
    by_set = {}
    for each in work.labelled_sets(arguments.data, arguments.only, arguments.keep):
        with threadpool_limits(1):
            new_learner = partial(Learner, each.geometry())
            by_set[each.name] = measure(new_learner, each.truth, arguments.answers, arguments.draws)
    head = ["Recall", "Precision", "Listed when none is wrong", "Accuracy, none wrong", "With slips"]
    title = f"Suspects with a tenth of {arguments.answers} answers wrong"
    print_percentages(title, [*head, "With second looks"], by_set)


if __name__ == "__main__":
    main()
