"""Works out a text file's encoding."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from app.errors import Invalid, Unreadable
from app.phrases import counted, quote
from app.readers.reading import Reading
from app.readers.signatures import ADVICE

CHUNK_BYTES = 1 << 20
WORD_BYTES = 50_000
# UTF-32 first: its little-endian mark begins with UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"]
CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]|\x1b(?!\[)")  # Logs have colour codes, which are text.
STRAY = re.compile("[\udc80-\udcff]")  # What "surrogateescape" makes of a byte that is not UTF-8.
LONE_STRAY = re.compile("(?<![^\0-\x7f])[\udc80-\udcff](?![^\0-\x7f])")
MENDING = "land_stray_bytes"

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


def _mended(error: UnicodeError) -> tuple[str, int]:
    """Decode a stray byte as cp1252, since it was most likely pasted from a Western code page."""
    assert isinstance(error, UnicodeDecodeError)
    stray = error.object[error.start : error.end]
    return stray.decode("cp1252", "replace") if len(stray) == 1 else "\ufffd", error.end


codecs.register_error(MENDING, _mended)


@contextmanager
def opened_text(reading: Reading) -> Iterator[IO[str]]:
    """The file's text, with its line ends as they are."""
    is_guessed = reading.options.encoding is None
    encoding = reading.options.encoding = decide_encoding(reading)
    errors = MENDING if is_guessed and encoding.startswith("utf-8") else "strict"
    try:
        with reading.path.open(encoding=encoding, errors=errors, newline="") as file:
            yield file
    except UnicodeError:
        raise Invalid(
            f"{reading.title} is not valid {encoding} text: it is truncated, or in another encoding. "
            "Save it as UTF-8, or set the option “encoding”."
        ) from None


def decide_encoding(reading: Reading) -> str:
    with reading.path.open("rb") as file:
        head = file.read(4096)
    marked = next((encoding for mark, encoding in MARKS.items() if head.startswith(mark)), None)
    if reading.options.encoding and not marked:
        return reading.options.encoding
    encoding = marked or _unmarked_wide(head)
    text = head.decode(encoding or "latin-1", "replace")
    if len(CONTROLS.findall(text)) > len(text) // 100:
        raise Unreadable(f"{reading.title} is neither text nor in a format that LAND reads. {ADVICE}")
    if encoding not in (None, "utf-8-sig"):
        return str(encoding)
    foreign = _first_chunk_outside_utf8(reading)
    if foreign is None or _is_mostly_utf8(reading, is_marked=bool(encoding)):
        return encoding or "utf-8"
    return _guess_code_page(foreign, reading)


def _is_mostly_utf8(reading: Reading, is_marked: bool) -> bool:
    """Whether the file is UTF-8 but for some stray bytes, and if so warn of them.

    Other encodings seldom form valid UTF-8 characters by chance.
    """
    sound = strays = lone = lines = first_line = 0
    with reading.path.open(encoding="utf-8", errors="surrogateescape") as file:
        while text := file.read(CHUNK_BYTES):
            if not first_line and (found := STRAY.search(text)):
                first_line = lines + text.count("\n", 0, found.start()) + 1
            lines += text.count("\n")
            count = len(STRAY.findall(text))
            sound += len(text) - len(text.encode("ascii", "ignore")) - count
            strays, lone = strays + count, lone + len(LONE_STRAY.findall(text))
            if strays - lone > sound + 100_000:
                break
    if not (is_marked or sound >= 3 * strays or (sound >= min(3, strays) and lone >= 0.9 * strays)):
        return False
    reading.warn(
        f"The file is UTF-8 except for {counted(strays, 'byte')}, from line {first_line:,} on. Those were "
        "read as Western letters or as “�”. If the text looks wrong, set the option “encoding”."
    )
    return True


def _unmarked_wide(head: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark, where digits and separators give a pattern of zero bytes."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "replace")
        if len(re.findall(r"[ -~\t\r\n]", text)) > len(text) / 2:
            return encoding
    return None


def _first_chunk_outside_utf8(reading: Reading) -> bytes | None:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with reading.path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES):
            try:
                decoder.decode(chunk)
            except UnicodeDecodeError:
                return chunk
    return decoder.getstate()[0] or None


def _guess_code_page(chunk: bytes, reading: Reading) -> str:
    cells = [cell for cell in re.split(rb"[,;\t\r\n]+", chunk) if not cell.isascii()]
    words = b" ".join(list(dict.fromkeys(cells))[:500])[:WORD_BYTES]
    encoding = "cp1252"
    # Detectors are unreliable on a few accented letters, which are most often Western. Other alphabets
    # show as runs of high bytes.
    whole_words = (
        words.rpartition(b" ")[0] if len(chunk) == CHUNK_BYTES or len(words) == WORD_BYTES else words
    )
    if east_asian := east_asian_code_page(whole_words):
        encoding = east_asian
    elif re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", words):
        from charset_normalizer import from_bytes

        best = from_bytes(words, cp_isolation=CODE_PAGES).best()
        encoding = best.encoding if best else "latin-1"
    if not _decodes(reading, encoding):
        encoding = "latin-1"
    example = cells[0][:200].decode(encoding, "replace") if cells else ""
    reading.warn(
        f"The file is not UTF-8, and was read as {encoding}. If text such as {quote(example)} looks wrong, "
        "set the option “encoding”."
    )
    return encoding


def _decodes(reading: Reading, encoding: str) -> bool:
    try:
        with reading.path.open(encoding=encoding) as file:
            while file.read(CHUNK_BYTES):
                pass
    except UnicodeError:
        return False
    return True


def east_asian_code_page(words: bytes) -> str | None:
    """The Chinese, Japanese or Korean code page of these words, if any.

    Each standard lists its common characters first, and the right code page yields hardly any others.
    """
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
