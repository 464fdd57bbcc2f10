"""What each part of `adaptive` is worth: the change when it alone is taken out.

python -m benchmarks.ablation DATA_FOLDER [--only NAME ...] [--keep FOLDER] [--draws 3]
"""

import argparse
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import work
from benchmarks.datasets import resampled, vector_paths
from land_core import Geometry, fit_geometry
from land_core.model import checkpoint, kernel, tuning
from land_core.simulate import BUDGETS, simulate
from land_core.strategies import adaptive, questions


def without_kind(name: str) -> AbstractContextManager[object]:
    return patch.object(adaptive, "QUESTION_KINDS", [k for k in adaptive.QUESTION_KINDS if k.name != name])


def untuned(geometry: Geometry, *_: object, local: bool) -> kernel.Kernel:
    return kernel.default_kernel(geometry, local=local)


def removals() -> Iterator[tuple[str, AbstractContextManager[object]]]:
    yield "Nothing", nullcontext()
    yield "The paper's order as a prior", patch.object(questions, "ORDER_POWER", 0)
    for name in ("misfit", "small class", "border"):
        yield f"Questions of the kind {name}", without_kind(name)
    yield "Fisher's directions", patch.object(checkpoint, "with_discriminant", lambda _, own, *rest: own)
    yield "Balancing the classes", patch.object(tuning, "BALANCE_POWER", 0)
    yield "Tuning the kernel", patch.object(checkpoint, "tune_kernel", untuned)


def scores(geometry: Geometry, truth: np.ndarray, job: bool) -> list[float]:
    """For each removal: a job's mean macro-F1, or the mean accuracy on vectors."""
    found = []
    for _, removal in removals():
        with removal:
            curve = simulate(geometry, truth.tolist(), budgets=work.BUDGETS if job else BUDGETS)
        found.append(100 * float(np.mean([s.macro_f1 if job else s.overall_accuracy for s in curve])))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    work.add_arguments(parser)
    parser.add_argument("--draws", type=int, default=3, help="of each set of vectors")
    args = parser.parse_args()
    runs: dict[str, list[list[float]]] = {}
    with threadpool_limits(1):
        for each in work.labelled_sets(args.data, args.only, args.keep):
            if each.name not in vector_paths(args.data):
                runs.setdefault("Jobs", []).append(scores(each.geometry(), each.truth, job=True))
                continue
            for rows in (resampled(len(each.truth), draw) for draw in range(args.draws)):
                own = scores(fit_geometry(each.features[rows]), each.truth[rows], job=False)
                runs.setdefault("Vectors", []).append(own)
    print(f"| Taken out | {' | '.join(runs)} |\n| --- |{' ---: |' * len(runs)}")
    changes = [np.array(group) - np.array(group)[:, :1] for group in runs.values()]
    for at, (name, _) in list(enumerate(removals()))[1:]:
        cells = (f"{c[:, at].mean():+.1f} ± {c[:, at].std() / len(c) ** 0.5:.1f}" for c in changes)
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
