"""Joins a row's cells into the text that is embedded, without the boilerplate that most texts share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.features.cells import digests
from app.features.extraction import Fitted
from app.readers.cells import stored_batches

LONGEST_TEXT = 8000  # In characters. A model's limit on tokens is reached sooner.
LONGEST_IN_FIRST_RELEASE = 4000

MOST_TEXTS, FEWEST_TEXTS = 200, 3
MOST_PASSAGES, MOST_SENTENCES = 12, 500
# In characters.
ANCHOR = 40
LEAST_IN_ALL = 100
SEARCHED = 20_000  # At each end of a text.
# A short sentence is joined to the next, because by itself it may also occur in a text's own words.
SENTENCE = re.compile(r"\S.{30,300}?(?:[.!?](?= |$)|[。！？])|\S.{20,300}(?= |$)|\S.{20,300}")


@dataclass(frozen=True)
class Preprocessor:
    """How cells become a text.

    It is stored with the model, so that later rows and queries are treated alike.
    """

    longest: int = LONGEST_TEXT
    shared: tuple[str, ...] = ()  # Sentences that are left out.

    @classmethod
    def fit(cls, sample: pa.RecordBatch, positions: list[int]) -> "Preprocessor":
        # Copies of one text would pass for texts that share a passage.
        rows = dict.fromkeys(zip(*(sample.column(at).to_pylist() for at in positions), strict=True))
        found = (sentence for cells in zip(*rows, strict=True) for sentence in find_boilerplate(cells))
        return cls(shared=tuple(dict.fromkeys(found))[:MOST_SENTENCES])

    @classmethod
    def stored(cls, fitted: Fitted) -> "Preprocessor":
        shared = np.ravel(fitted.get("boilerplate", ()))[:MOST_SENTENCES]
        longest = int(fitted.get("characters", LONGEST_IN_FIRST_RELEASE))
        return cls(longest, tuple(filter(None, map(str, shared))))

    def record(self) -> dict[str, Any]:
        return {"characters": self.longest, "boilerplate": np.array(self.shared, str)}

    def of(self, batch: pa.RecordBatch, positions: list[int]) -> pa.Array:
        """Each row's text: its cells at `positions`, joined, without boilerplate and cut to length."""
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
        """A hash of each stored row's text."""
        parts = []
        for _, batch in stored_batches(folder):
            coded = self.of(batch, positions).dictionary_encode()
            own = digests(text.encode() for text in coded.dictionary.to_pylist())
            parts.append(own[coded.indices.to_numpy()])
        return np.concatenate(parts)

    def _own_words(self, *cells: str) -> str:
        """The cells without their boilerplate, unless nothing else would be left."""
        rest = "\n".join(_without_sentences(cell, self.shared) for cell in cells)
        return rest if rest.strip() else "\n".join(cells)


def find_boilerplate(texts: Sequence[str]) -> list[str]:
    """The sentences of the passages that over half of these texts hold, if those are long enough to matter.

    Each is removed by itself, so that a text which departs from a passage still loses the rest of it.
    """
    texts = [text for text in texts if text.strip()]
    texts = [_ends(_spaced(text)) for text in texts[:: 1 + len(texts) // MOST_TEXTS]]
    needed = max(len(texts) // 2 + 1, FEWEST_TEXTS)
    if sum(len(text) >= LEAST_IN_ALL for text in texts) < needed:
        return []
    sentences: list[str] = []
    rests = texts
    for _ in range(MOST_PASSAGES):
        if not (found := SENTENCE.findall(_passage(rests, needed))):
            break
        sentences = list(dict.fromkeys(sentences + found))[:MOST_SENTENCES]
        rests = [_without_sentences(text, sentences) for text in texts]
    shortened = sum(len(text) - len(rest) >= LEAST_IN_ALL for text, rest in zip(texts, rests, strict=True))
    return sentences if shortened >= needed else []


def _without_sentences(text: str, sentences: Sequence[str]) -> str:
    """The text without these sentences. One that holds none of them is returned exactly as it is."""
    rest = spaced = _spaced(text)
    for sentence in sentences:
        rest = rest.replace(sentence, " ")
    return text if rest == spaced else _spaced(rest)


def _spaced(text: str) -> str:
    """The text with single spaces, since mail programs break one passage's lines in different places."""
    return " ".join(text.split())


def _ends(text: str) -> str:
    return text if len(text) <= 2 * SEARCHED else f"{text[:SEARCHED]} {text[-SEARCHED:]}"


def _passage(texts: list[str], needed: int) -> str:
    """A passage that `needed` of the texts share: a common anchor, extended both ways while they agree."""
    few = texts[:: 1 + len(texts) // 16]
    for model in few[:8]:
        for start in range(0, len(model) - ANCHOR + 1, max(ANCHOR // 2, len(model) // 100)):
            anchor = model[start : start + ANCHOR]
            if 4 * sum(anchor in text for text in few) < len(few):
                continue
            held = [text.partition(anchor) for text in texts if anchor in text]
            if len(held) >= needed:
                before = _common_start([parts[0][::-1] for parts in held])[::-1]
                return before + anchor + _common_start([parts[2] for parts in held])
    return ""


def _common_start(texts: list[str]) -> str:
    first, last = min(texts), max(texts)
    return first[: next((at for at, own in enumerate(first) if own != last[at]), len(first))]
