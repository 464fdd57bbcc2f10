"""Whether a column of words holds texts, categories, names or addresses such as URLs and paths."""

import re
import unicodedata
from collections import Counter

import pyarrow as pa
import pyarrow.compute as pc

from app.features.columns import names
from app.options.reading import Role

# With fewer rows than these, measurements could look like a counter or like serial numbers by chance.
ROWS_FOR_A_COUNTER = 8
ROWS_FOR_A_SERIAL = 30

UNSPACED_LETTER = r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}\p{Tibetan}]"
WORDS_IN_A_NAME, WORDS_IN_A_PHRASE, WORDS_IN_A_SENTENCE, WORDS_IN_AN_ADDRESS = 1.7, 2.5, 4, 12
MOST_CHOICES, LEAST_TIMES_CHOSEN = 32, 3
# Enough to tell a column of people from one of products, in much of the world.
GIVEN_NAMES = re.compile(
    r"(?i)\b(mrs?|ms|miss|dr|james|john|robert|michael|william|david|richard|joseph|thomas|charles|daniel"
    r"|matthew|paul|peter|andrew|george|tom|ben|bob|sam|alex|chris|mary|maria|patricia|jennifer|linda|susan"
    r"|elizabeth|sarah?|karen|lisa|laura|julia|emma|emily|anna|anne?|ana|alice|jane|sofia|olivia|jos[eé]"
    r"|juan|carlos|luis|jean|pierre|marie|hans|ivan|olga|ali|ahmed|omar|mohamm[ae]d|fatima|wei|li|priya)\b"
)

MEDIA = "jpe?g|png|gif|webp|bmp|tiff?|svg|heic|avif|dcm|wav|mp3|flac|ogg|m4a|mp4|mov|avi|mkv|webm"
SUFFIX = rf"\.(?:{MEDIA}|pdf|docx?|xlsx?|pptx?|txt|csv|json|xml|html?|md|npy|zip|gz|eml)(?:[?#]\S*)?"
ROOT = r"(?:[a-z][a-z0-9+.-]*://|www\.|[a-z]:[\\/]|\\\\|~?\.{0,2}/[^\s/]+/)"
MAILBOX = r"[^\s@<>]+@[^\s@<>]+\.[a-z]{2,}"
MAIL = rf"(?:(?:{MAILBOX}|[^<>@]{{0,60}}<{MAILBOX}>)[,; ]*)+"
# A sentence may open with a link or end with a file's name, so blanks are allowed only where both ends fit.
FILE = rf"(?:{ROOT}|[^\s/\\]+[/\\]).*{SUFFIX}|(?:\S+ ){{0,5}}[^\s/]+\.(?:{MEDIA})|\S+{SUFFIX}|data:\w+/\S+"
FOLDER = r"(?:[a-z]:\\|\\\\)[^:*?]*|(?:/[^\s/]+(?: [^\s/]+){0,3}){3,}/?"
LINK = rf"(?:{ROOT}\S+[,; ]*)+|(?:[a-z0-9-]+\.)+[a-z]{{2,}}/\S*|(?:doi: ?)?10\.\d{{4,}}/\S+"
LEAST_ADDRESS_SHARE = 0.8


def folded(cell: str) -> str:
    """Equal for cells that differ only in letter case, spacing or the encoding of their letters."""
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().replace("\u200b", "").split())


def mean_words(cells: pa.Array) -> float:
    """The mean number of words in a cell. In a script without spaces, two letters count as a word."""
    cells = pc.utf8_slice_codeunits(cells, 0, 200)
    words = pc.mean(pc.count_substring_regex(cells, r"\S*\pL\S*")).as_py() or 0
    return float(words + (pc.mean(pc.count_substring_regex(cells, UNSPACED_LETTER)).as_py() or 0) / 2)


def role_of_words(name: str, filled: pa.Array, rows: int) -> Role:
    """The role of a column of words. `filled` are the cells that are not blank, in a sample of `rows`."""
    counts = Counter(folded(cell) if len(cell) < 400 else cell for cell in filled.to_pylist())
    count, distinct, words = len(filled), len(counts), mean_words(filled)
    repeats = distinct <= count / 2 or distinct < count < ROWS_FOR_A_SERIAL
    if distinct == 1 and count == rows:
        return "ignored"
    if are_addresses(filled):
        return "category" if distinct <= min(MOST_CHOICES, count / 5) and name not in names.FILES else "id"
    if (name in names.PERSONAL or name in names.PLACES) and words < WORDS_IN_AN_ADDRESS:
        return "category" if repeats else "id"
    if words >= WORDS_IN_A_SENTENCE:
        return "category" if name not in names.TEXTS and _are_choices(counts) else "text"
    if repeats:
        return "category"
    if name in names.TEXTS:
        return "text"
    if name in names.THINGS and words >= WORDS_IN_A_NAME:
        return "text"
    phrases = list(counts)[:500]
    if sum(bool(GIVEN_NAMES.match(phrase)) for phrase in phrases) >= 0.12 * len(phrases):
        return "id"
    return "text" if words >= WORDS_IN_A_PHRASE or _share_words(phrases) else "id"


def _are_choices(counts: Counter[str]) -> bool:
    """Whether nearly every row picks one of a few sentences. The rest may have been typed under "Other"."""
    chosen = [times for _, times in counts.most_common(MOST_CHOICES) if times >= LEAST_TIMES_CHOSEN]
    others = counts.total() - sum(chosen)
    # The commonest does not count, since free texts often have one stock reply, such as "No comment".
    return others <= 0.15 * sum(chosen[1:]) and sum(chosen) >= 8


def _share_words(phrases: list[str]) -> bool:
    """Whether short names are made of words that recur, as "oak chair" and "oak shelf" are."""
    words = [word for phrase in phrases for word in phrase.split() if len(word) > 2 and word.isalpha()]
    return len(words) >= WORDS_IN_A_NAME * len(phrases) and 6 <= len(set(words)) <= 0.7 * len(words)


def are_addresses(cells: pa.Array) -> bool:
    return _mostly(cells, f"{LINK}|{FILE}|{FOLDER}|{MAIL}")


def are_links_to_pages(name: str, cells: pa.Array) -> bool:
    """Whether the cells link to web pages.

    Their words can be compared, unlike those of a link to a picture.
    """
    files = rf".*\.(?:{MEDIA}|pdf)(?:[?#]\S*)?"
    return name not in names.FILES and _mostly(cells, r"(?:https?://|www\.)\S+") and not _mostly(cells, files)


def _mostly(cells: pa.Array, pattern: str) -> bool:
    cells = pc.utf8_trim(cells, " \t\r\n[]\"'")
    cells = cells.filter(pc.not_equal(cells, ""))[:200]
    share = pc.mean(pc.match_substring_regex(cells, f"^(?:{pattern})$", ignore_case=True)).as_py()
    return (share or 0) >= LEAST_ADDRESS_SHARE
