"""The default strategy. Its labels are the model's, and `QUESTION_KINDS` decides its questions.

To choose a question, it takes these steps:

1. `Model.posterior` fits the model to the answers so far.
2. `candidates.Pools` brings the posterior at a few thousand candidate points up to date.
3. A `Turn` gathers the facts, such as the number of questions so far and the classes' sizes.
4. `next_question` goes down the table, and takes the first kind that is due and has a point to offer.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from land_core.numerics.arrays import Ints
from land_core.strategies import questions
from land_core.strategies.base import Evidence, Strategy, first_unspent
from land_core.strategies.candidates import Pools
from land_core.strategies.turn import Turn

# The multiples of each of these fill the range from 0 to 1 evenly, and the two sequences never lock step.
SILVER, GOLDEN = 2**0.5 - 1, (5**0.5 - 1) / 2


@dataclass(frozen=True)
class QuestionKind:
    """A row of the table: when one kind of question is asked, and how its point is chosen."""

    name: str
    choose: Callable[[Turn], int | None]  # the point to ask about, or None to let the next kind choose
    start: int = 0  # the number of questions before this kind begins
    applies: Callable[[Turn], bool] = lambda turn: True  # whether the session has a use for it
    due: Callable[[Turn], bool] = lambda turn: True  # whether this turn is one of its own
    on_border: bool = False  # whether it chooses from the border pool

    def is_active(self, turn: Turn) -> bool:
        """Whether the kind has begun and applies. It may still not be due on this turn."""
        return turn.asked >= self.start and self.applies(turn)


# In order of precedence.
QUESTION_KINDS = (
    # Added rows that are unlike the earlier ones may be a new class, however sure the model is of them.
    QuestionKind("new group", lambda turn: questions.first_unmet(turn.new_groups, turn.spent)),
    # A class that is too small to shape the geometry shows as misfits. A misfit text is just an odd text.
    QuestionKind(
        "misfit",
        questions.oddest_misfit,
        start=20,
        applies=lambda turn: not turn.geometry.words,
        due=lambda turn: turn.every(turn.misfit_period) and turn.misfits_are_answered,
    ),
    # While all answers are of one class, look far from them for a second.
    QuestionKind(
        "exploration",
        questions.highest_variance,
        start=8,
        applies=lambda turn: turn.classes_met == turn.posterior.class_count == 1,
        due=lambda turn: turn.every(3),
        on_border=True,
    ),
    # A class's name may mislead, so check the rows that it has labelled.
    QuestionKind(
        "named class",
        questions.labelled_by_name_only,
        applies=lambda turn: turn.classes_met < turn.posterior.class_count,
        due=lambda turn: turn.every(6, offset=1),
    ),
    # Modes are weighted by their rows, so they alone would give a small class too few answers.
    QuestionKind(
        "small class",
        questions.likeliest_of_small_class,
        start=20,
        applies=lambda turn: len(turn.small_classes) > 0,
        due=lambda turn: turn.on_share(turn.small_share, SILVER),
        on_border=True,
    ),
    # Linear terms and trees learn most where the classes meet.
    QuestionKind(
        "border",
        questions.most_doubtful,
        start=12,
        applies=lambda turn: turn.border_share > 0,
        due=lambda turn: turn.on_share(turn.border_share, GOLDEN),
        on_border=True,
    ),
    # The diffusion geometry learns most from a mode that stands for many rows in doubt.
    QuestionKind("mode", questions.most_informative_mode),
)


def next_question(turn: Turn) -> int | None:
    """The point to ask about, or None if none is left."""
    active = [kind for kind in QUESTION_KINDS if kind.is_active(turn)]
    if any(kind.on_border for kind in active):
        turn.border_pool.sync(turn.pools.updates)  # on every turn, so that none has much to catch up on
    for kind in active:
        if kind.due(turn) and (point := kind.choose(turn)) is not None:
            return point
    return first_unspent(turn.geometry.atlas.tree.order, turn.spent)  # the pools are used up


class Adaptive(Strategy):
    """Asks by `next_question`, and keeps the pools of the latest checkpoint."""

    follows_model = True
    _pools: Pools | None = None

    def ask(self, evidence: Evidence, held: Ints) -> int | None:
        return next_question(self._turn(evidence, held))

    def ask_in_turn(self, evidence: Evidence, held: Ints) -> Iterator[int]:
        turn = self._turn(evidence, held)
        while (point := next_question(turn)) is not None:
            yield point
            turn.add_pending(point)

    def _turn(self, evidence: Evidence, held: Ints) -> Turn:
        posterior = self.model.posterior(evidence.answered, evidence.classes)
        if self._pools is None or self._pools.checkpoint is not posterior.checkpoint:
            self._pools = Pools(posterior.checkpoint)
        return Turn(posterior, self._pools, evidence, held, self._new_groups)

    @cached_property
    def _new_groups(self) -> list[Ints]:
        return questions.new_groups(self.geometry)
