"""The default: the answers weigh the experts, and the questions follow those that are winning."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from land_core.model import Posterior
from land_core.model.incremental import Updates
from land_core.numerics.arrays import Floats, Ints
from land_core.strategies import questions
from land_core.strategies.base import Evidence, Strategy, first_unspent
from land_core.strategies.candidates import Beliefs, Candidates, Pool, Prospect, border
from land_core.strategies.questions import first_unmet, new_groups

FIRST_SEARCH = 20  # questions before the first one that looks for a rare class
SETTLED_DOUBT = 0.04
SEARCH_EVERY, SEARCH_EVERY_SETTLED = 8, 2
FIRST_WIDE, WIDE_EVERY = 8, 3  # while only one class has been met
CONFIRM_EVERY = 6
SMALL, SMALL_SHARE = 0.2, 0.5  # of the classes' mean size; of the questions
FEW_CLASSES = 30
FIRST_BORDER, LEAST_BORDER_SHARE, MOST_BORDER_SHARE = 12, 0.35, 0.65
LATELY, LATE = 20, 10  # answers; those since the last new class
KEPT_QUESTIONS = 14
# Multiples of these fill the range from 0 to 1 evenly, and unlike each other.
SMALL_TURNS, BORDER_TURNS = 2**0.5 - 1, (5**0.5 - 1) / 2


class Adaptive(Strategy):
    follows_model = True
    _updates: Updates | None = None
    _border: tuple[bytes, Pool] | None = None
    _candidates: Candidates

    def classify(self, evidence: Evidence) -> Ints:
        posterior = self.model.posterior(evidence.answered, evidence.classes)
        classes = posterior.scores(np.arange(len(self.geometry.points))).argmax(axis=1)
        classes[evidence.answered] = evidence.classes
        return classes

    def ask(self, evidence: Evidence, held: Ints) -> int | None:
        """The latest are kept with their posteriors, so that a caller can try out answers in advance."""
        given = evidence.answered, evidence.classes, evidence.skipped, evidence.spent(held), held
        key = tuple(part.astype(np.intp).tobytes() for part in given)
        posterior = self.model.posterior(evidence.answered, evidence.classes)
        found = self._latest.pop(key, None) or (self._turn(posterior, evidence, held).choice(), posterior)
        self._latest[key] = found
        if len(self._latest) > KEPT_QUESTIONS:
            del self._latest[next(iter(self._latest))]
        return found[0]

    @cached_property
    def _latest(self) -> dict[tuple[bytes, ...], tuple[int | None, Posterior]]:
        return {}

    def ask_in_turn(self, evidence: Evidence, held: Ints) -> Iterator[int]:
        turn = self._turn(self.model.posterior(evidence.answered, evidence.classes), evidence, held)
        while (point := turn.choice()) is not None:
            yield point
            turn.hold(point)

    def _turn(self, posterior: Posterior, evidence: Evidence, held: Ints) -> "_Turn":
        if self._updates is None or self._updates.stage is not posterior.stage:
            self._candidates = Candidates(self.geometry, posterior.stage)
            self._updates, self._border = Updates(posterior.stage), None
        self._updates.follow(posterior)
        return _Turn(self, posterior, self._updates, self._candidates, evidence, held)

    @cached_property
    def new_groups(self) -> list[Ints]:
        return new_groups(self.geometry)

    def border(self, evidence: Evidence, posterior: Posterior) -> Pool:
        """Drawn at the checkpoint, and again when a class turns up late, since that moves the border."""
        firsts = np.sort(np.unique(evidence.classes, return_index=True)[1])
        late = firsts[1:][np.diff(firsts) >= LATE] if posterior.class_count <= FEW_CLASSES else firsts[:0]
        stop = max(len(posterior.stage.answered), 1 + int(late.max(initial=-1)))
        answered, classes = evidence.answered[:stop], evidence.classes[:stop]
        key = answered.tobytes() + classes.tobytes()
        if self._border is None or self._border[0] != key:
            self._border = key, border(self.geometry, Posterior(posterior.stage, answered, classes))
        return self._border[1]


class _Turn:
    """Decides which kind of question is due."""

    def __init__(
        self,
        strategy: Adaptive,
        posterior: Posterior,
        updates: Updates,
        candidates: Candidates,
        evidence: Evidence,
        held: Ints,
    ) -> None:
        self._strategy, self._posterior, self._updates = strategy, posterior, updates
        self._candidates, self._evidence, self._held = candidates, evidence, held
        self._spent = evidence.spent(held)
        self._prospects: dict[Pool, Prospect] = {}

    def choice(self) -> int | None:
        point = next((point for point in self._proposals() if point is not None), None)
        order = self._strategy.geometry.atlas.tree.order
        return first_unspent(order, self._spent) if point is None else point

    def hold(self, point: int) -> None:
        self._held, self._spent = np.append(self._held, point), np.append(self._spent, point)
        ties = next(filter(None, (prospect.ties(point) for prospect in self._prospects.values())), None)
        if ties is None:
            self._prospects.clear()
            return
        for prospect in self._prospects.values():
            prospect.hold(point, ties)

    def _proposals(self) -> Iterator[int | None]:
        """Questions in order of precedence."""
        asked, answers = len(self._spent), self._posterior.answers
        of_modes = self._prospect(self._candidates)
        modes = of_modes.beliefs
        met, sizes = np.count_nonzero(answers), self._sizes(modes)
        counts_small = asked >= FIRST_SEARCH and 1 < len(answers) <= FEW_CLASSES
        small = np.flatnonzero((sizes < SMALL * sizes.mean()) & counts_small)
        border_share = self._border_share() if met > 1 else 0
        if asked >= FIRST_BORDER and (len(small) or border_share):
            self._pool.follow(self._updates)  # at every step, so that none has much to catch up on

        yield first_unmet(self._strategy.new_groups, self._spent)
        if self._time_to_search(modes):
            found = self._evidence.classes[np.isin(self._evidence.answered, self._misfits)]
            yield questions.oddest_misfit(modes, self._candidates.misfits, found)
        if met == len(answers) == 1 and asked >= FIRST_WIDE and asked % WIDE_EVERY == 0:
            yield questions.least_known(self._border)
        if met < len(answers) and asked % CONFIRM_EVERY == 1:
            yield questions.to_confirm(modes, answers == 0, sizes)
        if len(small) and asked * SMALL_TURNS % 1 < SMALL_SHARE:
            code = small[np.argmin(answers[small])] if asked % 2 else small[asked // 2 % len(small)]
            yield questions.likeliest_member(self._border, int(code))
        if asked >= FIRST_BORDER and asked * BORDER_TURNS % 1 < border_share:
            yield questions.most_doubtful(self._border, sizes)
        yield questions.most_settling(modes, self._candidates, of_modes.links)

    @property
    def _misfits(self) -> Ints:
        return self._strategy.geometry.atlas.misfits

    @cached_property
    def _pool(self) -> Pool:
        return self._strategy.border(self._evidence, self._posterior)

    @property
    def _border(self) -> Beliefs:
        return self._prospect(self._pool).beliefs

    def _prospect(self, pool: Pool) -> Prospect:
        if pool not in self._prospects:
            questions_so_far = self._evidence.skipped, self._held, self._spent
            self._prospects[pool] = Prospect(pool, self._posterior, self._updates, *questions_so_far)
        return self._prospects[pool]

    def _sizes(self, modes: Beliefs) -> Floats:
        """About how many rows each class has."""
        others, count = self._candidates.other_rows, max(self._posterior.class_count, 2)
        sizes = np.bincount(modes.best, self._candidates.mass, count).astype(float)
        sizes[: len(others)] += others
        return sizes

    def _border_share(self) -> float:
        """Modes suit the diffusion geometry, and any model while new classes keep turning up."""
        posterior = self._posterior
        lately = posterior.classes[-LATELY:]
        new = (posterior.answers[lately] == 1) & (lately >= posterior.stage.experts.name_count)
        others = 1 - posterior.stage.diffusion_share
        return others and float(np.clip(others, LEAST_BORDER_SHARE, MOST_BORDER_SHARE) * (1 - new.mean()))

    def _time_to_search(self, modes: Beliefs) -> bool:
        """Whether to ask about a misfit. Someone who skips most misfits is spared them."""
        mass = self._candidates.mass * modes.answerable
        every = SEARCH_EVERY_SETTLED if mass @ modes.doubts < SETTLED_DOUBT * mass.sum() else SEARCH_EVERY
        # Among texts, a misfit is nearly always just an odd text.
        if (asked := len(self._spent)) < FIRST_SEARCH or asked % every or self._strategy.geometry.words:
            return False
        skipped, answered = self._evidence.skipped, self._evidence.answered
        return np.isin(skipped, self._misfits).sum() <= np.isin(answered, self._misfits).sum() / 2 + 3
