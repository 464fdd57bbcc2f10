"""How much the labels still change, to tell when more answers stop paying."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from land_core.learner import Learner

SAMPLE_ROWS = 2000
CURVE_POINTS, FIRST_POINT = 8, 6  # the curve's length, and the number of answers at which it begins
# docs/how-it-works/accuracy.md gives the accuracy still to be gained under each verdict.
FEWEST_ANSWERS = 20
SLOWING_BELOW = 0.08
SETTLED_BELOW = 0.02

Verdict = Literal["go_on", "slowing", "settled"]
Reason = Literal[
    "sample", "one_class", "few_answers", "unanswered_classes", "isolated_classes", "new_rows", "moving"
]


class Step(NamedTuple):
    """A point on the curve of changes."""

    answers: int
    window: int  # the last third of those answers
    changed: float  # the share of rows to which the window gave another label


@dataclass(frozen=True)
class Coverage:
    """How many classes the answers reach. Stable labels say nothing about a class that the answers miss."""

    met: int  # classes with an answer
    unanswered: int = 0  # classes without one
    isolated: int = 0  # classes whose only rows are their own answers

    @classmethod
    def of(cls, answers: Mapping[int, Any], sizes: Mapping[Any, int]) -> "Coverage":
        """`sizes` maps every known class to its number of rows, answered and propagated."""
        own = Counter(answers.values())
        if sum(sizes.values()) <= len(answers):  # no row is left for any class to gain
            return cls(len(own))
        isolated = sum(sizes[label] <= count for label, count in own.items())
        return cls(len(own), len(sizes.keys() - own.keys()), isolated)


@dataclass(frozen=True)
class Stability:
    """How much the labels still change, and whether more answers are worth giving.

    Attributes
    ----------
    curve : tuple of Step
        The changes over time, oldest first. It is empty while there are too few answers.
    coverage : Coverage
        How many classes the answers reach.
    new_rows : bool
        Whether added rows form a group that no question has met.
    on_sample : bool
        Whether the labels are of a sample, with most rows still to come.
    """

    curve: tuple[Step, ...]
    coverage: Coverage = Coverage(0)
    new_rows: bool = False
    on_sample: bool = False

    @property
    def changed(self) -> float | None:
        """The share of rows whose label the last third of the answers changed, or None without a curve."""
        return self.curve[-1].changed if self.curve else None

    @property
    def reason(self) -> Reason | None:
        """Why to go on, if that is the verdict."""
        if self.on_sample:
            return "sample"
        if self.coverage.met == 1:
            return "one_class"
        if not self.curve or self.curve[-1].answers < FEWEST_ANSWERS:
            return "few_answers"
        if self.coverage.unanswered:
            return "unanswered_classes"
        if self.coverage.isolated:
            return "isolated_classes"
        if self.new_rows:
            return "new_rows"
        return "moving" if self.curve[-1].changed >= SLOWING_BELOW else None

    @property
    def verdict(self) -> Verdict:
        """Whether to "go_on", or the changes are "slowing", or the labels are "settled"."""
        if self.reason:
            return "go_on"
        return "slowing" if self.curve[-1].changed >= SETTLED_BELOW else "settled"


def _window_start(answers: int) -> int:
    # The window grows, because later answers each change fewer labels: a fixed one would soon look stable.
    return 2 * answers // 3


def _curve_points(answers: int) -> list[int]:
    """Answer counts where each window starts at the point before, and then the present."""
    points, point = [], FIRST_POINT
    while point < answers:
        points.append(point)
        point = (3 * point + 1) // 2
    return [*points, answers][-CURVE_POINTS:] if answers >= FIRST_POINT else []


class StabilityMeter:
    """Measures how much the labels of 2,000 random rows changed as the answers came in.

    Keep the meter between calls: one more answer then costs only two predictions of those rows.

    Parameters
    ----------
    learner : Learner
        The meter replays answers on its own copy of it.
    """

    def __init__(self, learner: Learner) -> None:
        self._learner = learner.copy()
        rows = learner.geometry.rows
        self._sample = np.sort(np.random.default_rng(0).choice(rows, min(rows, SAMPLE_ROWS), replace=False))
        self._answers: list[tuple[int, Hashable]] = []
        self._background: dict[int, Hashable] = {}
        self._labels: dict[int, NDArray[np.object_]] = {}  # of the sample, by number of answers

    def measure(
        self, answers: Mapping[int, Hashable], background: Mapping[int, Hashable] | None = None
    ) -> Stability:
        """Replay the answers, and measure the changes. The result depends on no earlier call.

        Parameters
        ----------
        answers : mapping of int to hashable
            The label of each answered row, oldest first.
        background : mapping of int to hashable, optional
            Answers that train the model throughout but are not counted, such as confirmed screenfuls. They
            seldom change a label, so counting them would make the labels look stable.

        Returns
        -------
        Stability
            Its `coverage` counts only the classes met. `Coverage.of` gives the rest, from every row's label.
        """
        background = dict(background or {})
        if list(background.items()) != list(self._background.items()):
            self._background, self._labels = background, {}
        given, points = list(answers.items()), _curve_points(len(answers))
        labels = {
            count: self._labels_after(given[:count])
            for count in sorted({*points, *map(_window_start, points)})
        }
        self._answers, self._labels = given, labels
        spans = [(_window_start(end), end) for end in points]
        return Stability(
            tuple(
                Step(end, end - start, float(np.mean(labels[start] != labels[end]))) for start, end in spans
            ),
            Coverage(len({*answers.values(), *background.values()})),
        )

    def _labels_after(self, given: list[tuple[int, Hashable]]) -> NDArray[np.object_]:
        if len(given) in self._labels and given == self._answers[: len(given)]:
            return self._labels[len(given)]
        self._learner.restore(self._background | dict(given))
        return self._learner.predict(self._sample).labels()
