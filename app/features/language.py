"""Whether a table's texts are English."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from typing import Any

MOST_TEXTS = 1000
CHARACTERS = 400  # Of each text.
RUN = 200
FOREIGN_SHARE = 0.1
SURE = 0.5
NOT_FOREIGN = ("en", "pcm", "zxx")  # Informal English passes for Nigerian Pidgin; the last is "no language".
NOT_WORDS = re.compile(r"<[^<>]*>|(https?://|www\.)[!-~]+|[\w.+-]*@[\w.-]+|[#&]\w+|\w*[\d_]\w*", re.ASCII)


def is_english(texts: list[str]) -> bool:
    """No if a tenth are clearly in other languages. Names, codes and numbers are in none."""
    distinct = list(dict.fromkeys(text[:CHARACTERS] for text in texts))
    cleaned = (NOT_WORDS.sub(" ", text).strip() for text in distinct[:: 1 + len(distinct) // MOST_TEXTS])
    worded = [text for text in cleaned if any(map(str.isalpha, text))]
    if not worded:
        return True
    enough = FOREIGN_SHARE * len(worded)
    latin = [text for text in worded if not in_other_script(text)]
    if (foreign := len(worded) - len(latin)) >= enough or foreign + sum(map(_foreign, latin)) >= enough:
        return False
    # A word or two seldom shows its language, but many together do.
    runs = list(_runs(latin))
    return sum(map(_foreign, runs)) <= len(runs) / 2


def in_other_script(text: str) -> bool:
    if text.isascii():
        return False
    # NFKC turns the bold and the wide letters of social media into plain ones.
    letters = [each for each in unicodedata.normalize("NFKC", text) if each.isalpha()]
    other = [each for each in letters if not unicodedata.name(each, "").startswith("LATIN")]
    # A Chinese, Japanese or Korean character says as much as a few letters.
    weight = sum(3 if unicodedata.east_asian_width(each) == "W" else 1 for each in other)
    return weight > len(letters) - len(other)


def _foreign(text: str) -> bool:
    language, probability = _identifier().classify(unicodedata.normalize("NFKC", text))
    return language not in NOT_FOREIGN and probability > SURE


def _runs(texts: list[str]) -> Iterator[str]:
    run = ""
    for text in texts:
        if len(run) >= RUN:
            yield run
            run = ""
        run += f"{text} "
    yield run


@cache
def _identifier() -> Any:
    from py3langid.langid import MODEL_FILE, LanguageIdentifier

    return LanguageIdentifier.from_model_file(MODEL_FILE, norm_probs=True)
