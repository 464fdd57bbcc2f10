"""From a row's cells to the one text that stands for it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.features import boilerplate
from app.features.cells import stored_batches
from app.features.fitted import Fitted
from app.features.known import digests

LONGEST_TEXT = 8000  # Characters: more than the tokens that a model reads hold.
LONGEST_IN_FIRST_RELEASE = 4000


@dataclass(frozen=True)
class Wording:
    """It is stored with the model, so that later rows and queries are worded as the first rows were."""

    longest: int = LONGEST_TEXT
    shared: tuple[str, ...] = ()  # Sentences that are left out.

    @classmethod
    def fit(cls, sample: pa.RecordBatch, positions: list[int]) -> "Wording":
        # Copies of one text would pass for texts that share a passage.
        rows = dict.fromkeys(zip(*(sample.column(at).to_pylist() for at in positions), strict=True))
        found = (sentence for cells in zip(*rows, strict=True) for sentence in boilerplate.find(cells))
        return cls(shared=tuple(dict.fromkeys(found))[: boilerplate.MOST_SENTENCES])

    @classmethod
    def stored(cls, fitted: Fitted) -> "Wording":
        shared = np.ravel(fitted.get("boilerplate", ()))[: boilerplate.MOST_SENTENCES]
        longest = int(fitted.get("characters", LONGEST_IN_FIRST_RELEASE))
        return cls(longest, tuple(filter(None, map(str, shared))))

    def record(self) -> dict[str, Any]:
        return {"characters": self.longest, "boilerplate": np.array(self.shared, str)}

    def of(self, batch: pa.RecordBatch, positions: list[int]) -> pa.Array:
        columns = [batch.column(position) for position in positions]
        if self.shared:
            rows = zip(*(column.to_pylist() for column in columns), strict=True)
            texts = pa.array([self._own_words(*cells) for cells in rows], pa.large_string())
        else:
            texts = pc.binary_join_element_wise(*columns, pa.scalar("\n", columns[0].type))
        return pc.utf8_slice_codeunits(pc.utf8_trim_whitespace(texts), 0, self.longest)

    def of_query(self, text: str) -> str:
        return self._own_words(text).strip()[:LONGEST_TEXT]

    def digests(self, folder: Path, positions: list[int]) -> np.ndarray:
        """One for each stored row, equal where the texts are."""
        parts = []
        for _, batch in stored_batches(folder):
            coded = self.of(batch, positions).dictionary_encode()
            own = digests(text.encode() for text in coded.dictionary.to_pylist())
            parts.append(own[coded.indices.to_numpy()])
        return np.concatenate(parts)

    def _own_words(self, *cells: str) -> str:
        """A text that says nothing else keeps what it shares."""
        rest = "\n".join(boilerplate.without(cell, self.shared) for cell in cells)
        return rest if rest.strip() else "\n".join(cells)
