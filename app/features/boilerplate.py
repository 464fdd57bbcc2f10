"""Long passages that most texts share, such as a form's notice or a signature, which drown the rest."""

import re
from collections.abc import Sequence

MOST_TEXTS, FEWEST_TEXTS = 200, 3
MOST_PASSAGES, MOST_SENTENCES = 12, 500
# In characters.
ANCHOR = 40
LEAST_IN_ALL = 100
SEARCHED = 20_000  # At each end of a text.
# Short sentences go with the next, since a text may well say them of its own.
SENTENCE = re.compile(r"\S.{30,300}?(?:[.!?](?= |$)|[。！？])|\S.{20,300}(?= |$)|\S.{20,300}")


def find(texts: Sequence[str]) -> list[str]:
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
        rests = [without(text, sentences) for text in texts]
    shortened = sum(len(text) - len(rest) >= LEAST_IN_ALL for text, rest in zip(texts, rests, strict=True))
    return sentences if shortened >= needed else []


def without(text: str, sentences: Sequence[str]) -> str:
    """A text that holds none of them stays exactly as it is."""
    rest = spaced = _spaced(text)
    for sentence in sentences:
        rest = rest.replace(sentence, " ")
    return text if rest == spaced else _spaced(rest)


def _spaced(text: str) -> str:
    """Mail programs break the lines of one passage in different places."""
    return " ".join(text.split())


def _ends(text: str) -> str:
    return text if len(text) <= 2 * SEARCHED else f"{text[:SEARCHED]} {text[-SEARCHED:]}"


def _passage(texts: list[str], needed: int) -> str:
    """Some characters that enough texts hold, with all that surrounds them in every one of those."""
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
