"""The words and phrases that set groups of texts apart, in any language and with no list of stop words."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

from land_core.stages.words import MARKS, UNSPACED

LONGEST_TEXT, LONGEST_WORD = 600, 30  # characters
LONGEST_RUN = 6  # of a term in a script without spaces
LEAST_LIFT = 1.5  # A keyword is this many times as common in its group as in the others.
COHESION = 0.15  # Two words are a phrase if it makes up this share of the uses of each.
PHRASE_BONUS, SHORT_WORD, LOWER_CASE = 1.5, 4, 4
STEM = 5  # Words that begin with the same so many letters are taken as forms of one.
_LETTER = rf"(?:[^\W_{UNSPACED}]|[{MARKS}])"
_PIECE = re.compile(rf"([{UNSPACED}]+)|({_LETTER}+(?:['’\-\u200c]{_LETTER}+)*)|\S")
_IS_UNSPACED = re.compile(f"[{UNSPACED}]")


def find_keywords(groups: Sequence[Sequence[str]], count: int) -> list[list[str]]:
    """Up to `count` keywords for each group of texts, the most telling first.

    A term scores by its part in the Kullback-Leibler divergence between its group and the others. Words that
    are short or spread over many groups count for less, since those are mostly function words.
    """
    spellings = Counter[str]()
    within = [Counter(term for text in texts for term in _terms(text, spellings)) for texts in groups]
    overall, size = Counter[str](), sum(map(len, groups))
    for counts in within:
        overall.update(counts)
    # A word at the start of a sentence or in a headline has a capital that is not its own.
    usual = sorted(spellings, key=lambda spelt: spellings[spelt] * (LOWER_CASE if spelt.islower() else 1))
    spelling = {spelt.casefold(): spelt for spelt in usual}

    @cache
    def focus(term: str) -> float:
        shares = [
            counts[term] / len(texts) for texts, counts in zip(groups, within, strict=True) if term in counts
        ]
        total = sum(shares)
        return math.log(len(groups) + 1) + sum(share / total * math.log(share / total) for share in shares)

    def score(term: str, uses: int, texts: int) -> float:
        inside, outside = uses / texts, (overall[term] - uses + 1) / (size - texts + 1)
        if inside < LEAST_LIFT * outside or uses < min(2, texts):
            return 0
        # A rare pair of function words is no better than they are.
        focused = max(map(focus, term.split(" ")))
        return inside * math.log(inside / outside) * focused * _weight(term, overall)

    found = []
    for texts, counts in zip(groups, within, strict=True):
        ranked = sorted((-score(term, uses, len(texts)), term) for term, uses in counts.items())
        chosen = _distinct([term for negative, term in ranked if negative < 0], count)
        found.append([spelling.get(term, term) for term in chosen])
    return found


def _terms(text: str, spellings: Counter[str]) -> set[str]:
    """A text's words and pairs of words. In a script without spaces, its short runs of characters."""
    terms, words = set[str](), []
    for run, word in _PIECE.findall(unicodedata.normalize("NFC", text[:LONGEST_TEXT])):
        if run:
            terms.update(_runs(run))
        usable = 1 < len(word) <= LONGEST_WORD and not word.isdecimal()
        words.append(word if usable else "")  # Anything else ends a phrase.
    spellings.update(spelt := [*filter(None, words), *(f"{a} {b}" for a, b in pairwise(words) if a and b)])
    return terms.union(map(str.casefold, spelt))


def _runs(run: str) -> Iterator[str]:
    cuts = [at for at, letter in enumerate(run) if unicodedata.category(letter)[0] != "M"] + [len(run)]
    return (run[start:stop] for at, start in enumerate(cuts) for stop in cuts[at + 2 : at + LONGEST_RUN + 1])


def _weight(term: str, overall: Counter[str]) -> float:
    if _IS_UNSPACED.match(term):
        return len(term) ** 0.25  # A whole word then beats its parts, which are as common.
    if " " not in term:
        return min(len(term) / SHORT_WORD, 1) ** 2
    return PHRASE_BONUS * (overall[term] >= COHESION * max(overall[word] for word in term.split(" ")))


def _distinct(ranked: list[str], count: int) -> list[str]:
    """The first terms, less those that repeat a part of an earlier one."""
    chosen, used = list[str](), set[str]()
    for term in ranked:
        if len(chosen) == count:
            break
        unspaced = _IS_UNSPACED.match(term)
        parts = (
            set(map("".join, pairwise(term)))
            if unspaced
            else set(map(_stem, re.findall(r"[^ '’-]{2,}", term)))
        )
        if not parts & used:
            chosen.append(term)
            used |= parts
    return chosen


def _stem(word: str) -> str:
    return word[:STEM].removesuffix("s")
