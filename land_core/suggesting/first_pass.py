"""All that follows from the suggestions alone. Any number of learners can share it."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np
from scipy.stats import rankdata

from land_core.model.experts import Experts
from land_core.numerics.arrays import Floats, Ints
from land_core.suggesting.consensus import Consensus
from land_core.suggesting.suggestions import Suggestions

MOST_PROBES = 1000
AGREEMENT_SAMPLE = 20_000  # rows


class FirstPass:
    """The sources' suggestions in one numbering of their labels. `named` are the labels of `experts`' names.

    Attributes
    ----------
    labels : tuple
        The labels that are suggested for some usable row.
    codes : ndarray of shape (sources, rows)
        Positions in `labels`, or -1.
    certainty : ndarray of shape (sources, rows)
        Each certainty's rank within its source, with mean 0 and variance up to 1. It is 0 where unknown.
    suggested : ndarray of bool, shape (rows,)
        Whether any source has a suggestion for the row.
    counts : ndarray of shape (labels,)
        How often each label is suggested.
    """

    def __init__(self, experts: Experts, named: Sequence[Hashable], sources: Sequence[Suggestions]) -> None:
        self.geometry = geometry = experts.geometry
        self.experts, self._named = experts, named
        self.codes = np.full((len(sources), geometry.rows), -1, np.int32)
        self.certainty = np.zeros(self.codes.shape, np.float32)
        code_of: dict[Hashable, int] = {}
        for source, codes, certainty in zip(sources, self.codes, self.certainty, strict=True):
            if len(source.codes) > geometry.rows:
                raise ValueError(f"There are suggestions for {len(source.codes)} of {geometry.rows} rows.")
            rows = np.flatnonzero((source.codes >= 0) & geometry.usable[: len(source.codes)])
            used, position = np.unique(source.codes[rows], return_inverse=True)
            own = [code_of.setdefault(source.labels[code], len(code_of)) for code in used.tolist()]
            codes[rows] = np.array(own, int)[position]
            if source.certainty is not None:
                rows = rows[~np.isnan(source.certainty[rows])]
                certainty[rows] = 12**0.5 * (
                    (rankdata(source.certainty[rows]) - 0.5) / max(len(rows), 1) - 0.5
                )
        self.labels, self.suggested = tuple(code_of), np.asarray((self.codes >= 0).any(axis=0))
        self.counts = np.bincount(self.codes[self.codes >= 0], minlength=len(code_of))

    @cached_property
    def consensus(self) -> Consensus:
        """What the other rows' suggestions say about each point."""
        points, count = self.geometry.points, len(self.labels)
        votes = np.zeros(len(points) * count, np.float32)
        for codes in self.codes:
            rows = np.flatnonzero(codes >= 0)
            votes += np.bincount(
                points.of_row[rows].astype(np.intp) * count + codes[rows], minlength=len(votes)
            )
        place = {label: at for at, label in enumerate(self._named)}
        name_of = np.array([place.get(label, -1) for label in self.labels], np.intp)
        return Consensus(self.geometry, votes.reshape(-1, count), self.experts.name_classifier, name_of)

    @cached_property
    def standing(self) -> Floats:
        """Return (sources,): how far above chance each agrees with the consensus, as a share of the best."""
        consensus, excess = self.consensus, np.zeros(len(self.codes))
        for source, codes in enumerate(self.codes):
            rows = np.flatnonzero(codes >= 0)
            rows = rows[:: len(rows) // AGREEMENT_SAMPLE + 1]
            chances = np.exp(consensus.log_probabilities[self.geometry.points.of_row[rows], codes[rows]])
            excess[source] = (chances - consensus.shares[codes[rows]]).sum() / (len(rows) + 1)
        excess = excess.clip(0) + 0.02  # so that sources stand alike if the features explain none of them
        return excess / excess.max()

    @cached_property
    def probes(self) -> Ints:
        """Rows that test the suggestions fairly, since their order is fixed before any answer.

        They are taken from each suggested class in turn, the largest first, and within it in the paper's
        order of modes. So they are good questions too if the suggestions turn out to be of no use.
        """
        points, rows = self.geometry.points, np.flatnonzero(self.suggested)
        place = np.empty(len(points), np.intp)
        place[self.geometry.atlas.tree.order] = np.arange(len(points))
        rows = rows[np.unique(place[points.of_row[rows]], return_index=True)[1]]
        classes = self.codes[(self.codes[:, rows] >= 0).argmax(axis=0), rows]
        sizes, by_class = np.bincount(classes), np.argsort(classes, kind="stable")
        turn = np.empty(len(rows))
        turn[by_class] = np.arange(len(rows)) - np.searchsorted(classes[by_class], classes[by_class])
        return rows[np.argsort((turn + 0.5) / np.sqrt(sizes[classes]), kind="stable")[:MOST_PROBES]]
