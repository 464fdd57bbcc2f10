"""Texts as TF-IDF of their words and pairs of words."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from land_core.numerics.arrays import Floats, Ints

LONGEST_TEXT = 4000  # characters
BUCKETS = 2**31 - 1  # terms are kept as hashes, so that there is no vocabulary to store
RARITY_POWER = 0.7  # below 1, since common words such as "who" may be what tells the classes apart
# In Thai, Lao, Burmese, Khmer, Japanese and Chinese, which have no spaces, each character is a word.
UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff"
MARKS = "\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0900-\u0dff"  # vowel signs, which \w leaves out
_TOKEN = rf"[{UNSPACED}]|(?:[^\W{UNSPACED}]|[{MARKS}])+|[^\w\s]"
_START = "^ "  # so that a text's first word is also a term of its own


@dataclass(frozen=True)
class Words:
    """A vocabulary and the points' TF-IDF. The fields' names are also those of stored files."""

    terms: Ints  # (terms,) the hashes of those in two texts or more, ascending
    rarity: Floats  # (terms,) inverse document frequency
    # The points' TF-IDF rows, at unit length, as the three arrays of a CSR matrix.
    values: Floats
    columns: Ints
    starts: Ints

    @cached_property
    def matrix(self) -> csr_array:
        """(points, terms) TF-IDF."""
        shape = len(self.starts) - 1, len(self.terms)
        return csr_array((self.values, self.columns, self.starts), shape)

    def of(self, texts: Sequence[str]) -> csr_array:
        """Return (texts, terms): the TF-IDF of other texts, in this vocabulary."""
        return _weighted(_counted(texts), self.terms, self.rarity)


def checked_texts(texts: Sequence[str], rows: int) -> list[str]:
    """Check that there is a string for each row. A list is returned, as a pandas Series indexes by label."""
    listed = [] if isinstance(texts, str) else list(texts)
    if len(listed) != rows or not all(isinstance(text, str) for text in listed):
        raise ValueError(f"texts must be a string for each of the {rows:,} rows.")
    return listed


def fit_words(texts: Sequence[str]) -> Words | None:
    """Learn the vocabulary of `texts`. Return None if they have fewer than two terms in common."""
    counts = _counted(texts)
    terms, frequency = np.unique(counts.indices, return_counts=True)
    terms, frequency = terms[frequency > 1], frequency[frequency > 1]
    if len(terms) < 2:
        return None
    rarity = ((1 + np.log((1 + len(texts)) / (1 + frequency))) ** RARITY_POWER).astype(np.float32)
    matrix = _weighted(counts, terms, rarity)
    return Words(terms, rarity, matrix.data, matrix.indices, matrix.indptr)


def _counted(texts: Sequence[str]) -> csr_array:
    from sklearn.feature_extraction.text import HashingVectorizer

    hasher = HashingVectorizer(
        token_pattern=_TOKEN,
        ngram_range=(1, 2),
        n_features=BUCKETS,
        alternate_sign=False,
        norm=None,
        dtype=np.float32,
    )
    # A lone surrogate has no bytes to hash.
    plain = (text[:LONGEST_TEXT].encode(errors="replace").decode() for text in texts)
    return hasher.transform(_START + unicodedata.normalize("NFKC", text) for text in plain)


def _weighted(counts: csr_array, terms: Ints, rarity: Floats) -> csr_array:
    size = counts.shape[0]
    columns = np.minimum(np.searchsorted(terms, counts.indices), len(terms) - 1).astype(np.int32)
    known = terms[columns] == counts.indices
    rows, columns = np.repeat(np.arange(size, dtype=np.int32), np.diff(counts.indptr))[known], columns[known]
    values = (1 + np.log(counts.data[known])) * rarity[columns]
    values /= np.sqrt(np.bincount(rows, values**2, size))[rows]
    starts = np.searchsorted(rows, np.arange(size + 1)).astype(np.int32)
    return csr_array((values, columns, starts), (size, len(terms)))
