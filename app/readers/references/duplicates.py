"""Finds the references that are one paper. In doubt they stay apart, since a wrong join hides a paper."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher

from app.readers.references.fields import plain_doi
from app.readers.references.ris import TAGS, Reference, values

NEIGHBOURS = 10  # A reference is compared with so many others of its DOI, or next to it in the alphabet.
SHARED_LETTERS = 12  # Nearly equal titles begin or end with so many equal letters.
TELLING_LETTERS = 25  # A shorter title, such as "Editorial", is no evidence by itself.
ALIKE_TITLES, ALIKE_ABSTRACTS, UNLIKE_TITLES = 0.9, 0.7, 0.3
PUBMED = re.compile(r"(?i)(?:\b(?:pmid|pubmed[ _]id):? *|/pubmed/|pubmed\.ncbi\.nlm\.nih\.gov/)(\d{1,8})\b")
NUMBER = re.compile(r"\d+|\b[ivx]{1,4}\b|\bpart \w+")
NOTICE = re.compile(r"\b(?:errat\w+|corrigendum|correction|retract\w+|reply|comment|protocol)\b")


@dataclass(frozen=True)
class Paper:
    title: str
    letters: str  # of the title, without spaces
    abstract: str
    authors: frozenset[str]
    year: int
    doi: str
    pmid: str

    @classmethod
    def of(cls, reference: Reference) -> "Paper":
        found = {name: values(reference, *tags) or [""] for name, tags in TAGS.items()}
        title, links = _words(found["title"][0]), values(reference, "UR")
        # Scopus has the PubMed ID in C2. Other databases' accession numbers are longer, or have letters.
        numbers = PUBMED.findall(" ".join(links + values(reference, "N1")))
        numbers += values(reference, "AN") + values(reference, "C2")
        return cls(
            title,
            title.replace(" ", ""),
            " ".join(found["abstract"]),
            frozenset(re.findall(r"\w\w+", _words(" ".join(found["authors"][:5])))) - {"and"},
            int("".join(re.findall(r"\d{4}", found["year"][0])[:1]) or 0),
            next(filter(None, map(plain_doi, found["doi"] + links)), ""),
            next((number for number in numbers if re.fullmatch(r"[1-9]\d{0,7}", number)), ""),
        )


def find_duplicates(references: Iterator[tuple[int, Reference]]) -> dict[int, int]:
    """From each duplicate's row to the row that is kept: the paper's first with an abstract, or its first."""
    papers = {row: Paper.of(reference) for row, reference in references}
    groups = {row: [row] for row in papers}
    for a, b in _matches(papers):
        if groups[a] is not groups[b] and _may_join(*([papers[row] for row in groups[at]] for at in (a, b))):
            smaller, larger = sorted((groups[a], groups[b]), key=len)
            larger += smaller
            groups.update(dict.fromkeys(smaller, larger))
    found: dict[int, int] = {}
    for group in {id(group): group for group in groups.values() if len(group) > 1}.values():
        kept = min(group, key=lambda row: (not papers[row].abstract, row))
        found |= {row: kept for row in group if row != kept}
    return found


def _may_join(first: list[Paper], second: list[Paper]) -> bool:
    """A reference without a DOI must not link two that have different ones."""
    dois = [next((paper.doi for paper in group if paper.doi), "") for group in (first, second)]
    pmids = [{paper.pmid for paper in group} - {""} for group in (first, second)]
    return dois[0] == dois[1] if all(dois) else not all(pmids) or bool(pmids[0] & pmids[1])


def _matches(papers: Mapping[int, Paper]) -> Iterator[tuple[int, int]]:
    """Pairs of rows that look like one paper, the surest first."""
    for name in ("doi", "pmid"):
        earlier: dict[str, list[int]] = defaultdict(list)
        for row, paper in papers.items():
            if key := getattr(paper, name):
                others = earlier[key][-NEIGHBOURS:]
                yield from ((other, row) for other in others if not _contradict(papers[other], paper, key))
                earlier[key].append(row)
    for step in (1, -1):
        order = sorted((paper.letters[::step], paper.abstract[:50], row) for row, paper in papers.items())
        for at, (letters, _, row) in enumerate(order):
            for following, _, other in order[at + 1 : at + 1 + NEIGHBOURS]:
                if letters[:SHARED_LETTERS] != following[:SHARED_LETTERS]:
                    break
                if _same_by_title(papers[row], papers[other]):
                    yield row, other


def _contradict(a: Paper, b: Paper, key: str) -> bool:
    """A conference's abstracts may share one DOI, and a short number may only count a file's references."""
    if _overlap(set(a.title.split()), set(b.title.split())) >= UNLIKE_TITLES:
        return False
    return not _same_abstract(a, b) if a.abstract and b.abstract else len(key) < 6


def _same_by_title(a: Paper, b: Paper) -> bool:
    # A paper may come out online in the year before its issue.
    if a.year and b.year and abs(a.year - b.year) > 1:
        return False
    if a.letters != b.letters and any(
        mark.findall(a.title) != mark.findall(b.title) for mark in (NUMBER, NOTICE)
    ):
        return False
    shorter, longer = sorted((a.letters, b.letters), key=len)
    if a.abstract and b.abstract:
        if longer.startswith(shorter):  # One may lack the subtitle.
            return _same_abstract(a, b)
        titles = SequenceMatcher(None, a.letters[:300], b.letters[:300], autojunk=False)
        return (
            titles.quick_ratio() >= ALIKE_TITLES and _same_abstract(a, b) and titles.ratio() >= ALIKE_TITLES
        )
    if a.authors and b.authors and a.authors.isdisjoint(b.authors):
        return False
    if len(shorter) < TELLING_LETTERS:
        return bool(shorter) and (a.letters, a.authors, a.year, a.abstract) == (
            b.letters,
            b.authors,
            b.year,
            b.abstract,
        )
    words = a.title.split(), b.title.split()
    return shorter == longer or (len(words[0]) == len(words[1]) and all(map(_same_word, *words)))


def _same_word(a: str, b: str) -> bool:
    """Whether they are equal, or long and one letter apart, as "randomised" and "randomized" are."""
    if a == b or min(len(a), len(b)) < 5 or a[0] != b[0]:
        return a == b
    start = next((at for at, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
    return a[start + 1 :] in (b[start + 1 :], b[start:]) or a[start:] == b[start + 1 :]


def _same_abstract(a: Paper, b: Paper) -> bool:
    """One may be cut short, or have headings or a copyright line."""
    first, second = (_words(paper.abstract).split() for paper in (a, b))
    triples = (set(zip(words, words[1:], words[2:], strict=False)) for words in (first, second))
    return first == second or _overlap(*triples) >= ALIKE_ABSTRACTS


def _overlap(a: set, b: set) -> float:
    return len(a & b) / max(min(len(a), len(b)), 1)


def _words(text: str) -> str:
    """In small letters, without accents, punctuation or HTML."""
    bare = re.sub(
        r"</?\w{1,9}>|&\w{2,6};|[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).casefold()
    )
    return " ".join(re.findall(r"[^\W_]+", bare))
