"""The labelling cycle for rows that take any number of tags."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from land_core.geometry import Geometry
from land_core.labelling.labels import checked_rows
from land_core.labelling.new_rows import Placement
from land_core.learner import Learner, placed_names
from land_core.model.checkpoint import latest_checkpoint
from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.results import Prediction, Suspect
from land_core.strategies import DEFAULT_STRATEGY
from land_core.strategies.base import Evidence, first_unspent
from land_core.suggesting.suggestions import Suggestions
from land_core.tags.calibration import sets_of, unpacked
from land_core.tags.cues import Cues, bits_of
from land_core.tags.model import Answers, TagModel, TagPosterior, Tags
from land_core.tags.predictor import TagPredictor
from land_core.tags.questions import TagQuestions

TAG_STRATEGIES = (DEFAULT_STRATEGY, "random")
SUSPECT_DOUBT = 0.9  # the probability from which the other answers contradict a tag, or the lack of one
MISSED_SHARE = 0.5  # of a tag's threshold. An answer is offered sooner than a row is tagged


def _ordered(tags: Iterable[Hashable]) -> list[Hashable]:
    """A set's own order differs between processes. Numbers sort as such, since an archive renumbers them."""
    return sorted(tags, key=lambda tag: ("", tag) if isinstance(tag, int) else (repr(tag), 0))


class TagLearner(Learner):
    """A `Learner` for rows that take any number of tags. A label is the frozenset of all of a row's tags.

    The confidence of a label is the probability that the whole set is right.

    Parameters
    ----------
    geometry : Geometry
        The result of `fit_geometry`.
    strategy : {"adaptive", "random"}, default "adaptive"
        How questions are chosen. `adaptive` seeks out the tags that have fewest answers.
    seed : int, default 0
        Seeds the questions of `random`.
    names : mapping of hashable to array-like of shape (features,) or (names, features), optional
        Each tag's name or description, embedded like a row. They label every row before the first answer.
    wordings : mapping of hashable to str, optional
        The same as text, so that the rows which share its words count too.
    suggestions : sequence of Suggestions, optional
        A first pass, whose labels are frozensets. The learner weighs each source by the answers.

    Examples
    --------
    >>> learner = TagLearner.fit([[0.0], [0.1], [5.0], [5.1]])
    >>> learner.answer(0, {"low", "even"})
    >>> sorted(learner.labels()[0])
    ['even', 'low']
    """

    def __init__(
        self,
        geometry: Geometry,
        strategy: str = DEFAULT_STRATEGY,
        *,
        seed: int = 0,
        names: Mapping[Any, ArrayLike] | None = None,
        wordings: Mapping[Any, str] | None = None,
        suggestions: Sequence[Suggestions] = (),
    ) -> None:
        super().__init__(geometry, strategy, seed=seed)
        if strategy not in TAG_STRATEGIES:
            others = " or ".join(TAG_STRATEGIES)
            raise ValueError(f"The strategy {strategy!r} gives each row one class. With tags, use {others}.")
        names, texts, sources = names or {}, dict(wordings or {}), tuple(suggestions)
        placed = dict(zip(names, placed_names([*names.values()], geometry), strict=True)) if names else {}
        suggested = {tag for source in sources for label in source.labels for tag in self._checked(label)}
        self._prior_tags = tuple(dict.fromkeys([*placed, *texts, *_ordered(suggested)]))  # before any answer
        self._sources = sources
        self._model_of = lru_cache(2)(lambda tags: TagModel(Cues(geometry, tags, placed, texts, sources)))
        self._questions = TagQuestions()

    @property
    def tags(self) -> tuple[Hashable, ...]:
        """The tags that have a name, a suggestion or an answer."""
        given = frozenset().union(*self._sets(), *self._painted.labels).difference(self._prior_tags)
        return (*self._prior_tags, *_ordered(given))

    def chances(self, rows: Iterable[int] | None = None) -> Floats:
        """Say how likely each tag is, going by the model alone.

        Parameters
        ----------
        rows : iterable of int, optional
            By default, all rows.

        Returns
        -------
        ndarray of shape (rows, tags)
            The probabilities of `tags`.
        """
        wanted = np.arange(self.geometry.rows) if rows is None else checked_rows(self.geometry, rows)
        if not (tags := self.tags):
            return np.zeros((len(wanted), 0), np.float32)
        return self._fit(tags).chances(wanted) * self.geometry.usable[wanted, None]

    def missed(self, tag: Hashable, rows: Iterable[int]) -> list[tuple[int, float]]:
        """Find the answers that probably lack a tag only because it did not exist yet.

        Parameters
        ----------
        tag : hashable
        rows : iterable of int
            The rows that were answered before it was added.

        Returns
        -------
        list of (int, float)
            Rows with the probability that the later answers and the tag's name give it, likeliest first.
        """
        earlier = checked_rows(self.geometry, rows)
        earlier = earlier[self.geometry.usable[earlier]]
        if tag not in (tags := self.tags) or not len(earlier):
            return []
        left_out, column = set(earlier.tolist()), tags.index(tag)
        later = tuple(answer for answer in self._taught() if answer[0] not in left_out)
        # A model of its own, so that the session's cached fits stay.
        posterior = TagModel(self._model_of(tags).cues).posterior(later)
        chances = posterior.chances(earlier)[:, column]
        likely = np.flatnonzero(chances > MISSED_SHARE * posterior.thresholds[column])
        likely = likely[np.argsort(-chances[likely], kind="stable")]
        return list(zip(earlier[likely].tolist(), chances[likely].tolist(), strict=True))

    def _choose(self, evidence: Evidence, code_of: Mapping[Hashable, int], pending: Ints) -> int | None:
        if not self._strategy.follows_model:
            return super()._choose(evidence, code_of, pending)
        point = None
        if tags := self.tags:
            model, answers = self._model_of(tags), self._taught()
            at_checkpoint = model.posterior(answers[: latest_checkpoint(len(answers))])
            point = self._questions.ask(model.posterior(answers), at_checkpoint, evidence, pending)
        if point is None:
            point = first_unspent(self.geometry.atlas.tree.order, evidence.spent(pending))
        return None if point is None else int(self.geometry.points.first_row[point])

    def _choose_in_turn(self, held: Ints) -> Iterable[int]:
        return ()

    def _guess(
        self, evidence: Evidence, code_of: dict[Hashable, int], wanted: Ints | slice
    ) -> tuple[Ints, Floats]:
        rows, tags = np.arange(self.geometry.rows)[wanted], self.tags
        codes, confidence = np.full(len(rows), -1, np.int32), np.full(len(rows), np.nan, np.float32)
        if not ((answers := len(evidence.answered)) or self._prior_tags):
            return codes, confidence
        if not tags:  # every answer has none, so Laplace's rule of succession applies
            codes[:], confidence[:] = code_of[frozenset()], (answers + 1) / (answers + 2)
            return codes, confidence
        posterior, known = self._fit(tags), dict[bytes, int]()
        for block in blocks(len(rows), len(tags) // 10):
            codes[block], confidence[block] = sets_of(
                posterior.chances(rows[block]), posterior.thresholds, known
            )
        sets = (frozenset(tags[at] for at in unpacked(key)) for key in known)
        numbers = np.array([code_of.setdefault(each, len(code_of)) for each in sets], np.int32)
        return numbers[codes], confidence

    def _leading(self, prediction: Prediction, row: int) -> list[tuple[Hashable, float]]:
        """Each tag alone, as a set of one."""
        chances, tags = self.chances([row])[0], self.tags
        if prediction.answered[0]:
            chances = bits_of(prediction.labels(), tags)[0].astype(np.float32)
        return [(frozenset([tags[at]]), float(chances[at])) for at in np.argsort(-chances, kind="stable")]

    def predictor(self) -> TagPredictor:
        """Freeze what the answers have taught. The predictor's `classes` are the tags."""
        placement, tags = Placement.of(self.geometry), self.tags
        if not tags or not (self._prior_tags or self._by_point()):
            return TagPredictor((), placement)
        model = self._model_of(tags)
        model = TagModel(model.cues, for_new_rows=True) if self._sources else model
        return TagPredictor(tags, placement, tags=model.posterior(self._taught()).frozen())

    def _contradicted(self, evidence: Evidence, code_of: Mapping[Hashable, int]) -> Iterable[Suspect]:
        if not (tags := self.tags) or not len(evidence.answered):
            return
        rows, bits, chances = self._fit(tags).held_out_chances()
        # A tag is seldom given by a slip, but the model often misses one. So only sure tags are doubted.
        doubts = np.where(bits, 0, chances)
        for at in np.flatnonzero(doubts.max(axis=1) >= SUSPECT_DOUBT).tolist():
            row, suggested = int(rows[at]), bits[at] | (doubts[at] >= SUSPECT_DOUBT)
            label = frozenset(tags[column] for column in np.flatnonzero(suggested))
            yield Suspect(row, self._answers[row], label, float(doubts[at].max()))

    def _chances_of(self, source: Suggestions, rows: Ints) -> Floats:
        prediction, tags = self.predict(rows), self.tags
        suggested, chances = bits_of(source.labels, tags)[source.codes[rows]], self.chances(rows)
        known = prediction.confidence == 1
        chances[known] = bits_of(prediction.classes, tags)[prediction.codes[known]]
        return np.where(suggested, chances, 1 - chances).prod(axis=1)

    def copy(self) -> Self:
        """Return an independent learner with the same answers, which another thread may use."""
        twin = super().copy()
        twin._questions = TagQuestions()
        return twin

    @staticmethod
    def _checked(label: Any) -> Tags:
        if not isinstance(label, frozenset | set | list | tuple):
            raise ValueError(f"A label is a set of tags, which may be empty, not {label!r}.")
        return frozenset(label)

    def _sets(self) -> Iterable[Any]:
        return self._answers.values()

    def _taught(self) -> Answers:
        return tuple((row, self._checked(self._answers[row])) for row in self._by_point().values())

    def _fit(self, tags: tuple[Hashable, ...]) -> TagPosterior:
        return self._model_of(tags).posterior(self._taught())
