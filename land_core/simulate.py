"""Play a strategy against known labels, through the same `Learner` as live labelling."""

import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from land_core.geometry import Geometry
from land_core.learner import Learner
from land_core.metrics import Confusion
from land_core.strategies import DEFAULT_STRATEGY

BUDGETS = (10, 20, 50, 100, 200)


@dataclass(frozen=True)
class Score:
    """One point of a learning curve, measured on all rows whose truth is known.

    Attributes
    ----------
    budget : int
        The number of answers allowed.
    answers, skips : int
        The answers given, which are fewer only if the questions ran out, and the questions skipped.
    overall_accuracy, average_accuracy, cohen_kappa, purity, macro_f1 : float
        As `land_core.metrics` defines them.
    """

    budget: int
    answers: int
    skips: int
    overall_accuracy: float
    average_accuracy: float
    cohen_kappa: float
    purity: float
    macro_f1: float = field(default=float("nan"), compare=False)  # a Score built without it stays equal


def simulate(
    geometry: Geometry,
    truth: Iterable[Hashable],
    strategy: str = DEFAULT_STRATEGY,
    budgets: Iterable[int] = BUDGETS,
    *,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
    names: Mapping[Any, ArrayLike] | None = None,
) -> list[Score]:
    """Play one session against known labels, and return its learning curve.

    Parameters
    ----------
    geometry : Geometry
        The result of `fit_geometry`.
    truth : iterable of hashable, length rows
        Each row's label, or None or NaN if it is unknown. A question on such a row is skipped, and spends no
        budget.
    strategy : {"adaptive", "land", "random", "cbal"}, default "adaptive"
        As for `Learner`.
    budgets : iterable of int, default (10, 20, 50, 100, 200)
        The numbers of answers at which to score the labels.
    seed : int, default 0
        As for `Learner`.
    progress : callable, optional
        It gets the answers so far and the largest budget after each question, and may raise to cancel.
    names : mapping of hashable to array-like, optional
        As for `Learner`.

    Returns
    -------
    list of Score
        One for each budget, in rising order.
    """
    return list(play(Learner(geometry, strategy, seed=seed, names=names), truth, budgets, progress))


def play(
    learner: Learner,
    truth: Iterable[Hashable],
    budgets: Iterable[int] = BUDGETS,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[Score]:
    """Answer a learner's questions from known labels, and yield each score as soon as it is known.

    Parameters
    ----------
    learner : Learner
        It keeps the answers.
    truth, budgets, progress
        As for `simulate`.

    Yields
    ------
    Score
        One for each budget, in rising order.
    """
    labels, geometry = list(truth), learner.geometry
    if len(labels) != geometry.rows:
        raise ValueError(f"The data has {geometry.rows:,} rows, but the truth has {len(labels):,} labels.")
    known = {row: label for row, label in enumerate(labels) if label is not None and label == label}
    if not known:
        raise ValueError("The truth has no known label.")
    stops = sorted(set(map(operator.index, budgets)))
    if not stops or stops[0] < 1:
        raise ValueError("Give one or more budgets, each of at least one answer.")

    answers, skips = 0, 0
    for budget in stops:
        while answers < budget and (row := learner.ask()) is not None:
            if row in known:
                learner.answer(row, known[row])
                answers += 1
            else:
                learner.skip(row)
                skips += 1
            if progress:
                progress(answers, stops[-1])
        found = Confusion(known.values(), learner.labels()[list(known)])
        measures = found.overall_accuracy(), found.average_accuracy(), found.cohen_kappa(), found.purity()
        yield Score(budget, answers, skips, *measures, found.macro_f1())
