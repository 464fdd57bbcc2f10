"""Equal rows that have been answered differently."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from land_core.numerics.arrays import Floats, Ints


class Disputes:
    def __init__(self, rows: Ints, identities: NDArray[Any], codes: Ints) -> None:
        """Of the answered `rows`. Copies have equal `identities`."""
        order = np.argsort(identities, kind="stable")
        keys, given = identities[order], codes[order]
        self._keys = np.unique(keys[1:][(keys[1:] == keys[:-1]) & (given[1:] != given[:-1])])
        own = np.isin(identities, self._keys)
        places = np.searchsorted(self._keys, identities[own])
        self._answers = list(zip(rows[own].tolist(), places.tolist(), codes[own].tolist(), strict=True))
        self._votes: dict[int, Counter[int]] = defaultdict(Counter)
        for _, place, code in self._answers:
            self._votes[place][code] += 1

    def __bool__(self) -> bool:
        return bool(self._answers)

    def cast_doubt(self, identities: NDArray[Any], codes: Ints, confidence: Floats) -> None:
        """A copy's `confidence` becomes the share of its copies' answers that agree with its label."""
        copies = np.flatnonzero(np.isin(identities, self._keys))
        places = np.searchsorted(self._keys, identities[copies])
        width = int(codes.max(initial=0)) + 1
        pairs, pair_of = np.unique(places * width + codes[copies].clip(0), return_inverse=True)
        votes = ((self._votes[pair // width], pair % width) for pair in pairs.tolist())
        confidence[copies] = np.array([given[code] / given.total() for given, code in votes])[pair_of]

    def outvoted(self) -> Iterator[tuple[int, int, float]]:
        """Each row whose class does not lead, its rival, and the share of its copies that disagree."""
        for row, place, code in self._answers:
            votes = self._votes[place]
            rival = next(other for other, _ in votes.most_common(2) if other != code)
            if votes[rival] >= votes[code]:
                yield row, rival, (votes.total() - votes[code]) / (votes.total() - 1)
