"""Tells the code pages of Chinese, Japanese and Korean apart, even from a few words.

Each standard lists its common characters first, and the right code page yields hardly any others.
"""

import re

# The codes of punctuation, of syllables and of the common characters. The first wins a tie.
COMMON = {
    "cp949": [(0xA1A1, 0xA3FE), (0xB0A1, 0xC8FE)],
    "gb18030": [(0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9)],
    "euc_jp": [(0xA1A1, 0xA5F6), (0xB0A1, 0xCFD3)],
    "cp932": [(0x8140, 0x8396), (0x889F, 0x9872)],
    "cp950": [(0xA140, 0xC67E)],
}
EXTENDED_BELOW = {"cp949": 0xA1, "gb18030": 0xA1}  # A lower second byte is a later addition, and rare.
LEAST_SHARE = 0.85
# Of the 28 ways in which a Korean syllable can end, those that nearly all of a text's do.
USUAL_ENDINGS = {0, 1, 4, 8, 16, 17, 20, 21}
RARE_BEGINNINGS = {1, 4, 8, 10, 13, 15, 16}  # The doubled consonants, k and t.
# A lone character within a Latin word is more likely two accented letters.
CHARACTER = re.compile(r"([^\x00-\x7f]{2,}|(?<![A-Za-z])[^\x00-\x7f](?![A-Za-z]))|[^\x00-\x7f]")


def east_asian_code_page(words: bytes) -> str | None:
    shares = {encoding: _share_of_common(words, encoding) for encoding in COMMON}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] >= LEAST_SHARE else None


def _share_of_common(words: bytes, encoding: str) -> float:
    try:
        runs = list(CHARACTER.finditer(words.decode(encoding)))
    except UnicodeError:
        return 0
    likely = [run[1] for run in runs if run[1] and (len(run[1]) > 1 or min(run[1].encode(encoding)) > 0x7F)]
    common = [letter for letter in "".join(likely) if _is_common(letter, encoding)]
    if len(set(common)) < 2 or (encoding == "cp949" and not _sounds_korean(common)):
        return 0
    return len(common) / sum(len(run[0]) for run in runs)


def _is_common(letter: str, encoding: str) -> bool:
    code = int.from_bytes(letter.encode(encoding), "big")
    in_range = any(first <= code <= last for first, last in COMMON[encoding])
    return in_range and code & 0xFF >= EXTENDED_BELOW.get(encoding, 0)


def _sounds_korean(letters: list[str]) -> bool:
    syllables = [ord(letter) - 0xAC00 for letter in letters if "가" <= letter <= "힣"]
    usual = sum(syllable % 28 in USUAL_ENDINGS for syllable in syllables)
    rare = sum(syllable // 588 in RARE_BEGINNINGS for syllable in syllables)
    return usual > 0.88 * len(syllables) and rare < 0.5 * len(syllables)
