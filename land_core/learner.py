"""The labelling cycle: ask, answer, read the labels.

A `Learner` keeps the answers by row. It translates them into the points and class numbers that a strategy
and the model work on, and translates their results back.
"""

import copy
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import islice
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from land_core.geometry import Geometry, fit_geometry
from land_core.labelling.labels import (
    RIVALS_SHARPNESS,
    DisputedCopies,
    PointLabels,
    checked_row,
    checked_rows,
    class_chances,
    copy_keys,
    estimate_reach,
    label_between,
    label_points,
)
from land_core.labelling.new_rows import Placement
from land_core.labelling.painting import Painted
from land_core.model import Experts, Model, Posterior
from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.numerics.chunks import Matrix
from land_core.predictor import Predictor
from land_core.results import Prediction, Suspect, no_rows, unlabelled
from land_core.settings import Settings
from land_core.strategies import DEFAULT_STRATEGY, find_strategy
from land_core.strategies.base import Evidence
from land_core.suggesting.blend import Answers, Blend, Blends
from land_core.suggesting.first_pass import FirstPass
from land_core.suggesting.questions import Questions, judge
from land_core.suggesting.suggestions import Suggestions

ASIDE_AS_SKIPS = 50  # so many of the latest rows set aside discourage questions near them, as skips do
SOURCE_SAMPLE = 5000  # the rows over which a source's accuracy is estimated


def _matches(keys: NDArray[Any], given: NDArray[Any]) -> tuple[Ints, Ints]:
    """Where `keys` are among `given`, and for each of those the last position in `given` that it equals."""
    if not len(given):
        return np.empty(0, np.intp), np.empty(0, np.intp)
    order = np.argsort(given, kind="stable")
    last = order[np.searchsorted(given[order], keys, "right") - 1]
    found = np.flatnonzero(given[last] == keys)
    return found, last[found]


def _checked_label(label: Hashable) -> Hashable:
    try:
        hash(label)  # a tuple that holds a list claims to be hashable too
        usable = label is not None and bool(label == label)
    except TypeError:
        usable = False
    if not usable:
        raise ValueError(f"A label is any hashable value but None and NaN, not {label!r}.")
    return label


def placed_names(vectors: list[ArrayLike], geometry: Geometry) -> list[Floats]:
    """Each label's (names, features), in the frame of the geometry's points."""
    try:
        groups = [np.atleast_2d(np.asarray(group)) for group in vectors]
        if not all(map(len, groups)):
            raise ValueError("A label has no name.")
        placed = geometry.anchors.frame.place(np.vstack(groups), geometry.settings.metric)
        return np.split(placed, np.cumsum([*map(len, groups[:-1])], dtype=int))
    except ValueError as error:
        raise ValueError(f"Each of the names must be embedded like a row of the data. {error}") from None


class Learner:
    """Labels all rows of a dataset from answers on a few.

    A label is any hashable value but None and NaN. Questions and labels depend only on the arguments below
    and on the present answers and skips. A learner is for one thread: give each other thread a `copy`.

    Parameters
    ----------
    geometry : Geometry
        The result of `fit_geometry`. Any number of learners can share it.
    strategy : {"adaptive", "land", "random", "cbal"}, default "adaptive"
        How questions are chosen and labels spread.
    seed : int, default 0
        Seeds the questions of `random` and `cbal`.
    names : mapping of hashable to array-like of shape (features,) or (names, features), optional
        Each label's name or description, embedded like a row. A label may have several. With two or more
        labels, `adaptive` labels every row before the first answer.
    suggestions : sequence of Suggestions, optional
        A first pass at the labels, with an entry for each source. The learner weighs them by the answers,
        and labels every row before the first. `adaptive` asks where they are likeliest to be wrong.

    References
    ----------
    Maggioni and Murphy, Learning by Active Nonlinear Diffusion, for `land`, `random` and the geometry.
    Dasgupta and Hsu, Hierarchical Sampling (2008), for `cbal`.

    Examples
    --------
    >>> learner = Learner.fit([[0.0], [0.1], [5.0], [5.1]])
    >>> learner.answer(learner.ask(), "low")
    >>> learner.labels().tolist()
    ['low', 'low', 'low', 'low']
    """

    _checked = staticmethod(_checked_label)

    def __init__(
        self,
        geometry: Geometry,
        strategy: str = DEFAULT_STRATEGY,
        *,
        seed: int = 0,
        names: Mapping[Any, ArrayLike] | None = None,
        suggestions: Sequence[Suggestions] = (),
    ) -> None:
        self.geometry = geometry
        self._strategy = find_strategy(strategy)(geometry, seed)
        self._answers: dict[int, Hashable] = {}
        self._skips: dict[int, None] = {}  # a set that keeps its order
        self._painted, self._aside = Painted(), no_rows()
        self._closed = no_rows()  # the points that are painted or set aside
        self._named: tuple[Hashable, ...] = ()
        if names:
            labels = tuple(map(_checked_label, names))
            placed = placed_names(list(names.values()), geometry)
            if len(labels) > 1 and self._strategy.follows_model:
                self._named, self._strategy.model = labels, Model(Experts(geometry, placed))
        self._sources, self._checking = tuple(suggestions), None
        if self._sources:
            first_pass = FirstPass(self._strategy.model.experts, self._named, self._sources)
            if [*map(_checked_label, first_pass.labels)]:
                self._checking = Questions(Blends(first_pass))

    @classmethod
    def fit(
        cls,
        data: ArrayLike,
        strategy: str = DEFAULT_STRATEGY,
        *,
        texts: Sequence[str] | None = None,
        table: bool = False,
        names: Mapping[Any, ArrayLike] | None = None,
        suggestions: Sequence[Suggestions] = (),
        **settings: Any,
    ) -> Self:
        """Learn the geometry of the data, and return a learner without answers.

        Parameters
        ----------
        data : array-like of shape (rows, features)
            Finite numbers. Columns are not rescaled, so put them in comparable units first.
        strategy : {"adaptive", "land", "random", "cbal"}, default "adaptive"
            How questions are chosen and labels spread.
        texts : sequence of str, optional
            The text that each row embeds. The model then also learns from the words.
        table : bool, default False
            Whether each feature is a column with a meaning of its own. The model then also uses trees.
        names : mapping of hashable to array-like of shape (features,) or (names, features), optional
            Each label's name or description, embedded like a row. A label may have several. With two or more
            labels, `adaptive` labels every row before the first answer.
        suggestions : sequence of Suggestions, optional
            A first pass at the labels, with an entry for each source.
        **settings
            Fields of `Settings`.

        Returns
        -------
        Learner
        """
        find_strategy(strategy)  # refuse a wrong name before the slow part
        geometry = fit_geometry(data, Settings(**settings), texts=texts, table=table)
        return cls(geometry, strategy, seed=geometry.settings.seed, names=names, suggestions=suggestions)

    def ask(self, held: Iterable[int] = ()) -> int | None:
        """Choose the row to answer next. This changes nothing, so asking again gives the same row.

        Parameters
        ----------
        held : iterable of int, optional
            Rows that other people are answering. They are passed over, and `adaptive` avoids rows like them.

        Returns
        -------
        int or None
            None if no row is left.
        """
        held = checked_rows(self.geometry, held)
        row = self._choose(*self._evidence(), self._points(held))
        return self._between_landmarks(held) if row is None else row

    def _choose(self, evidence: Evidence, code_of: Mapping[Hashable, int], pending: Ints) -> int | None:
        if self._checking and self._strategy.follows_model:
            is_open = partial(self._is_open, evidence)
            row = self._checking.ask(
                self._blend(self._checking.blends, evidence, code_of), evidence, pending, is_open
            )
            if row is not None:
                return row
        point = self._strategy.ask(evidence, pending)
        return None if point is None else int(self.geometry.points.first_row[point])

    def _choose_in_turn(self, held: Ints) -> Iterable[int]:
        """Points, where the strategy can share the work between several questions."""
        return () if self._checking else self._strategy.ask_in_turn(self._evidence()[0], self._points(held))

    def _between_landmarks(self, held: Iterable[int]) -> int | None:
        """The first row that may still be asked about, for when no landmark may."""
        if self.geometry.extension is None:
            return None
        fingerprint = self.geometry.extension.fingerprint
        left = self.geometry.usable & ~np.isin(
            fingerprint, fingerprint[[*self._answers, *self._skips, *held]]
        )
        left[self._painted.rows] = left[self._aside] = False
        return int(left.argmax()) if left.any() else None

    def ask_many(
        self, count: int, held: Iterable[int] = (), *, report: Callable[[int], None] = lambda row: None
    ) -> list[int]:
        """Choose several rows to answer, each as if those before it were held.

        Parameters
        ----------
        count : int
            The most rows to choose.
        held : iterable of int, optional
            Rows that other people are answering. They are passed over, and `adaptive` avoids rows like them.
        report : callable, optional
            It is called with each row as soon as that is chosen.

        Returns
        -------
        list of int
            Fewer than `count` only if no more are left.
        """
        held, rows = checked_rows(self.geometry, held), []
        for point in islice(self._choose_in_turn(held), count):
            rows.append(int(self.geometry.points.first_row[point]))
            report(rows[-1])
        while len(rows) < count and (row := self.ask([*held, *rows])) is not None:
            rows.append(row)
            report(row)
        return rows

    def answer(self, row: int, label: Hashable) -> None:
        """Give a row its label, or change it. The row need not have been asked about.

        Parameters
        ----------
        row : int
            Any row, from 0.
        label : hashable
            A new label starts a new class.
        """
        row = checked_row(self.geometry, row)
        if self._answers.get(row) != (label := self._checked(label)):
            self._answers.pop(row, None)
            self._answers[row] = label

    def skip(self, row: int) -> None:
        """Stop asking about a row and its exact copies. `adaptive` also asks less about rows near it.

        Parameters
        ----------
        row : int
            Any row, from 0.
        """
        self._skips[checked_row(self.geometry, row)] = None

    def retract(self, row: int) -> None:
        """Forget a row's answer and its skip.

        Parameters
        ----------
        row : int
            Any row, from 0.
        """
        row = checked_row(self.geometry, row)
        self._answers.pop(row, None)
        self._skips.pop(row, None)

    def restore(
        self,
        answers: Mapping[int, Hashable],
        skips: Iterable[int] = (),
        painted: Painted | None = None,
        *,
        aside: Iterable[int] = (),
    ) -> None:
        """Replace all answers and skips. If any argument is refused, nothing changes.

        Parameters
        ----------
        answers : mapping of int to hashable
            The label of each answered row, oldest first.
        skips : iterable of int, optional
            The skipped rows.
        painted : Painted, optional
            Rows that keep their label and are never asked about. Only those in `answers` train the model.
        aside : iterable of int, optional
            Rows set aside, oldest first. They get no label, are never asked about, and lose their answers.
        """
        checked = {checked_row(self.geometry, row): self._checked(label) for row, label in answers.items()}
        skipped, painted = dict.fromkeys(checked_rows(self.geometry, skips).tolist()), painted or Painted()
        aside = checked_rows(self.geometry, aside)
        if painted is not self._painted or not np.array_equal(aside, self._aside):
            checked_rows(self.geometry, painted.rows), [*map(self._checked, painted.labels)]
            first = self.geometry.points.first_row
            self._closed = np.union1d(painted.among(first)[0], np.flatnonzero(np.isin(first, aside)))
            self._painted, self._aside = painted, aside
        if len(aside):
            for row in aside[np.isin(aside, np.fromiter(checked, np.intp))].tolist():
                checked.pop(row, None)
        self._answers, self._skips = checked, skipped

    def labels(self) -> NDArray[np.object_]:
        """Label every row.

        Returns
        -------
        ndarray of object, shape (rows,)
            It holds None before the first answer, unless there are names or suggestions.
        """
        return self.predict().labels()

    def predict(self, rows: Iterable[int] | None = None) -> Prediction:
        """Label rows, and say how confident each label is and where it comes from.

        Parameters
        ----------
        rows : iterable of int, optional
            The rows to label, in the order wanted. By default, all rows.

        Returns
        -------
        Prediction
        """
        evidence, code_of = self._evidence()
        wanted = slice(None) if rows is None else checked_rows(self.geometry, rows)
        # The steps go from the weakest source of a label to the strongest, and each overwrites the last.
        codes, confidence = self._guess(evidence, code_of, wanted)
        if not code_of:
            return unlabelled(len(codes))
        given = np.fromiter(self._answers, np.intp)
        given_codes = np.array([code_of[label] for label in self._answers.values()], np.intp)
        keys, usable = copy_keys(self.geometry), self.geometry.usable[given]
        copies, source = _matches(keys[wanted], keys[given[usable]])
        codes[copies], confidence[copies] = given_codes[usable][source], 1
        if disputes := self._disputes(code_of):
            disputes.lower_confidence(keys[wanted], codes, confidence)
        blank = ~self.geometry.usable[wanted]
        codes[blank], confidence[blank] = -1, np.nan
        answered, painted = np.zeros(len(codes), bool), self._painted
        own, source = (painted.rows, painted.codes) if isinstance(wanted, slice) else painted.among(wanted)
        painted_codes = np.array([code_of[label] for label in painted.labels], np.intp)
        codes[own], confidence[own], answered[own] = painted_codes[source], 1, True
        own, source = (given, np.arange(len(given))) if isinstance(wanted, slice) else _matches(wanted, given)
        codes[own], confidence[own], answered[own] = given_codes[source], 1, True
        aside = self._aside if isinstance(wanted, slice) else np.isin(wanted, self._aside)
        codes[aside], confidence[aside], answered[aside] = -1, np.nan, False
        return Prediction(tuple(code_of), codes, confidence, answered)

    def _guess(
        self, evidence: Evidence, code_of: dict[Hashable, int], wanted: Ints | slice
    ) -> tuple[Ints, Floats]:
        """The model's codes and confidence for those rows. It may add labels to `code_of`."""
        points, extension = self.geometry.points.of_row[wanted], self.geometry.extension
        if blend := self._useful_blend(evidence, code_of):
            return blend.best_classes(np.arange(self.geometry.rows)[wanted])
        if not (len(evidence.answered) or self._named):
            return np.full(len(points), -1), np.full(len(points), np.nan)
        if extension is None:
            return label_points(self._strategy, evidence, points)
        return label_between(self._strategy, evidence, extension.landmarks[wanted], extension.weights[wanted])

    def likeliest(self, row: int, count: int) -> list[tuple[Hashable, float]]:
        """List the classes that a row may belong to.

        Parameters
        ----------
        row : int
            Any row, from 0.
        count : int
            The most classes to list.

        Returns
        -------
        list of (hashable, float)
            Labels with their probabilities: the row's own, and then the likeliest others. It is empty for
            a row without a label.
        """
        prediction = self.predict([row])
        return [] if prediction.codes[0] < 0 else self._leading(prediction, row)[:count]

    def _leading(self, prediction: Prediction, row: int) -> list[tuple[Hashable, float]]:
        own, confidence = int(prediction.codes[0]), float(prediction.confidence[0])
        found = [(own, confidence)]
        if confidence < 1:
            logits = self._logits(row)
            chances = class_chances(logits[None], prediction.codes, prediction.confidence)[0].tolist()
            found += [(code, chances[code]) for code in np.argsort(-logits, kind="stable") if code != own]
        return [(prediction.classes[code], chance) for code, chance in found]

    def _logits(self, row: int) -> Floats:
        """Return (classes,), by which the classes share the doubt about a row's label."""
        if blend := self._useful_blend(*self._evidence()):
            return np.log(next(blend.of_rows(np.array([row])))[1][0] + 1e-30)
        posterior, extension = self._posterior(), self.geometry.extension
        if extension is None:
            return RIVALS_SHARPNESS * posterior.scores(self._points([row]))[0]
        return RIVALS_SHARPNESS * (extension.weights[row] @ posterior.scores(extension.landmarks[row]))

    def predict_new(
        self,
        data: ArrayLike | Matrix,
        *,
        executor: Executor | None = None,
        texts: Sequence[str] | None = None,
        inner: ArrayLike | None = None,
    ) -> tuple[Prediction, Flags]:
        """Label rows that were not in the data. They do not train the model.

        Parameters
        ----------
        data : array-like of shape (new rows, features)
            With the same features as the fitted data.
        executor : concurrent.futures.Executor, optional
            Reads large data in chunks. By default, local threads do.
        texts : sequence of str, optional
            The text of each new row, if the geometry was fitted with texts.
        inner : array-like of shape (new rows, width), optional
            Their second embedding, if the geometry was fitted with one. By default it is their neighbours'.

        Returns
        -------
        prediction : Prediction
            The labels of the new rows, with each one's `novelty`, which has lowered its confidence.
        unlike : ndarray of bool, shape (new rows,)
            Whether each is unlike anything in the data. The confidence of such a row is 0.
        """
        return self.predictor().predict(data, executor=executor, texts=texts, inner=inner)

    def predictor(self) -> Predictor:
        """Freeze what the answers have taught, for labelling new rows many times.

        Returns
        -------
        Predictor
            Later answers do not change it.
        """
        (evidence, code_of), strategy = self._evidence(), self._strategy
        placement, classes = Placement.of(self.geometry), tuple(code_of)
        if blend := self._useful_blend(evidence, code_of):
            return Predictor(classes, placement, blend=blend.frozen())
        if not (len(evidence.answered) or self._named):
            return Predictor((), placement)
        points, posterior = np.arange(len(self.geometry.points)), self._posterior()
        sees_rows = strategy.follows_model and posterior.checkpoint.diffusion_share < 1
        labels = PointLabels.of(strategy, evidence, points)
        return Predictor(classes, placement, labels, posterior.frozen() if sees_rows else None)

    def suspects(self) -> list[Suspect]:
        """Find the answers that the others contradict, by leave-one-out prediction or among exact copies.

        Returns
        -------
        list of Suspect
            The worst come first.
        """
        evidence, code_of = self._evidence()
        labels, outvoted = [*code_of], self._disputes(code_of).outvoted()
        found = {row: Suspect(row, self._answers[row], labels[code], doubt) for row, code, doubt in outvoted}
        for suspect in self._contradicted(evidence, code_of):
            found.setdefault(suspect.row, suspect)
        return sorted(found.values(), key=lambda suspect: -suspect.doubt)

    def _contradicted(self, evidence: Evidence, code_of: Mapping[Hashable, int]) -> Iterable[Suspect]:
        if len(np.unique(evidence.classes)) > 1:
            row_of, labels = self._by_point(), [*code_of]
            model = self._useful_blend(evidence, code_of) or self._posterior()
            for point, code, doubt in model.contradicted():
                yield Suspect(row_of[point], self._answers[row_of[point]], labels[code], doubt)

    def source_accuracies(self) -> list[float]:
        """Estimate how far each source of suggestions can be trusted. Only an audit measures it.

        Returns
        -------
        list of float
            For each source, the expected share of its suggestions that are right, or NaN if it has none.
        """
        found = []
        for source in self._sources:
            rows = np.flatnonzero((source.codes >= 0) & self.geometry.usable[: len(source.codes)])
            rows = np.setdiff1d(rows, self._aside)
            rows = np.random.default_rng(0).choice(rows, min(len(rows), SOURCE_SAMPLE), replace=False)
            found.append(float(self._chances_of(source, rows).mean()) if len(rows) else np.nan)
        return found

    def _chances_of(self, source: Suggestions, rows: Ints) -> Floats:
        """The probability that each of these rows' suggestions is right."""
        evidence, code_of = self._evidence()
        suggested = np.array([code_of.get(label, -1) for label in source.labels], int)[source.codes[rows]]
        blend, prediction = self._useful_blend(evidence, code_of), self.predict(rows)
        right = (prediction.codes == suggested).astype(float)
        for block, chances in blend.of_rows(rows) if blend else ():
            doubted = prediction.confidence[block] < 1
            right[block][doubted] = chances[doubted, suggested[block][doubted]]
        return right

    def worth_suggesting(self, count: int, among_not: Iterable[int] = ()) -> list[int]:
        """Choose the rows whose suggestions would teach most, where each one costs time or money.

        Parameters
        ----------
        count : int
            The most rows to choose.
        among_not : iterable of int, optional
            Rows to pass over. So are answered rows, those set aside, and the exact copies of all these.

        Returns
        -------
        list of int
            Modes of the density, in the paper's order: each stands for rows that no earlier one does.
        """
        geometry, keys = self.geometry, copy_keys(self.geometry)
        passed = np.concatenate(
            [checked_rows(geometry, among_not), [*self._answers], self._painted.rows, self._aside]
        )
        passed = passed.astype(np.intp)
        modes = geometry.points.first_row[geometry.atlas.tree.order]
        rows = np.concatenate([modes, np.random.default_rng(0).permutation(geometry.rows)])
        rows = rows[geometry.usable[rows] & ~np.isin(keys[rows], keys[passed[geometry.usable[passed]]])]
        return rows[np.sort(np.unique(keys[rows], return_index=True)[1])[:count]].tolist()

    def reach(self, row: int) -> int:
        """Estimate how many rows an answer speaks for.

        Parameters
        ----------
        row : int
            Any row, from 0.

        Returns
        -------
        int
            About how many rows are nearer to `row` than to any other answered row, in diffusion distance.
        """
        own = self._points([checked_row(self.geometry, row)])
        return estimate_reach(self.geometry, int(own[0]), self._evidence()[0].answered) if len(own) else 1

    def copy(self) -> Self:
        """Return an independent learner with the same answers, which another thread may use."""
        twin = copy.copy(self)
        twin._answers, twin._skips = dict(self._answers), dict(self._skips)
        twin._strategy = type(self._strategy)(self.geometry, self._strategy.seed)
        twin._strategy.model = self._strategy.model
        twin._checking = self._checking and Questions(self._checking.blends)
        return twin

    def _disputes(self, code_of: Mapping[Hashable, int]) -> DisputedCopies:
        rows = np.fromiter(self._answers, np.intp)
        codes = np.fromiter(map(code_of.__getitem__, self._answers.values()), np.intp)
        usable = self.geometry.usable[rows]
        return DisputedCopies(rows[usable], copy_keys(self.geometry)[rows[usable]], codes[usable])

    def _posterior(self) -> Posterior:
        evidence = self._evidence()[0]
        return self._strategy.model.posterior(evidence.answered, evidence.classes)

    def _blend(self, blends: Blends, evidence: Evidence, code_of: Mapping[Hashable, int]) -> Blend:
        rows = np.fromiter(self._by_point().values(), np.intp)
        codes = np.array([code_of[label] for label in blends.first_pass.labels])
        return blends.of(Answers(rows, evidence.classes, codes, len(code_of)))

    def _useful_blend(self, evidence: Evidence, code_of: Mapping[Hashable, int]) -> Blend | None:
        """The suggestions joined with the answers, unless there are none or they are of no use."""
        if self._checking is None:
            return None
        blend = self._blend(self._checking.blends, evidence, code_of)
        return blend if judge(blend, evidence, partial(self._is_open, evidence)).useful else None

    def _is_open(self, evidence: Evidence, rows: Ints) -> Flags:
        """Which of the usable `rows` may be asked about. Between landmarks, a row can be closed by itself."""
        spent = np.isin(self.geometry.points.of_row[rows], evidence.spent(no_rows()))
        return ~(spent | np.isin(rows, self._painted.rows) | np.isin(rows, self._aside))

    def _evidence(self) -> tuple[Evidence, dict[Hashable, int]]:
        """The answers in terms of points, and each label's class number.

        If several rows of one point are answered differently, the latest answer is the point's.
        """
        by_point = {point: self._answers[row] for point, row in self._by_point().items()}
        suggested = self._checking.blends.first_pass.labels if self._checking else ()
        labels = dict.fromkeys(
            [*self._named, *by_point.values(), *self._answers.values(), *self._painted.labels, *suggested]
        )
        code_of = {label: code for code, label in enumerate(labels)}
        passed = self._points(self._skips).tolist()
        # A row set aside counts as a skip only if it is its point's own row, and not just near that point.
        latest = self._aside[-ASIDE_AS_SKIPS:]
        nearest = self._points(latest)
        passed += nearest[np.isin(self.geometry.points.first_row[nearest], latest)].tolist()
        skipped = [point for point in dict.fromkeys(passed) if point not in by_point]
        classes = np.array([code_of[label] for label in by_point.values()], np.intp)
        answered = np.fromiter(by_point, np.intp)
        return Evidence(answered, classes, np.array(skipped, np.intp), self._closed), code_of

    def _points(self, rows: Iterable[int]) -> Ints:
        """The points of those rows that have one."""
        numbers = np.fromiter(rows, np.intp)
        return self.geometry.points.of_row[numbers[self.geometry.usable[numbers]]]

    def _by_point(self) -> dict[int, int]:
        """Each answered point's latest answered row."""
        rows = np.fromiter(self._answers, np.intp)
        rows = rows[self.geometry.usable[rows]]
        return dict(zip(self.geometry.points.of_row[rows].tolist(), rows.tolist(), strict=True))
