"""Recognises cells that say where something is: URLs, e-mail addresses and paths."""

import pyarrow as pa
import pyarrow.compute as pc

from app.features.columns import names

MEDIA = "jpe?g|png|gif|webp|bmp|tiff?|svg|heic|avif|dcm|wav|mp3|flac|ogg|m4a|mp4|mov|avi|mkv|webm"
SUFFIX = rf"\.(?:{MEDIA}|pdf|docx?|xlsx?|pptx?|txt|csv|json|xml|html?|md|npy|zip|gz|eml)(?:[?#]\S*)?"
ROOT = r"(?:[a-z][a-z0-9+.-]*://|www\.|[a-z]:[\\/]|\\\\|~?\.{0,2}/[^\s/]+/)"
MAILBOX = r"[^\s@<>]+@[^\s@<>]+\.[a-z]{2,}"
MAIL = rf"(?:(?:{MAILBOX}|[^<>@]{{0,60}}<{MAILBOX}>)[,; ]*)+"
# A sentence may open with a link or end with a file's name, so blanks are allowed only where both ends fit.
FILE = rf"(?:{ROOT}|[^\s/\\]+[/\\]).*{SUFFIX}|(?:\S+ ){{0,5}}[^\s/]+\.(?:{MEDIA})|\S+{SUFFIX}|data:\w+/\S+"
FOLDER = r"(?:[a-z]:\\|\\\\)[^:*?]*|(?:/[^\s/]+(?: [^\s/]+){0,3}){3,}/?"
LINK = rf"(?:{ROOT}\S+[,; ]*)+|(?:[a-z0-9-]+\.)+[a-z]{{2,}}/\S*|(?:doi: ?)?10\.\d{{4,}}/\S+"
LEAST_SHARE = 0.8


def are_addresses(cells: pa.Array) -> bool:
    return _mostly(cells, f"{LINK}|{FILE}|{FOLDER}|{MAIL}")


def are_links_to_pages(name: str, cells: pa.Array) -> bool:
    """People do label links by their words. A picture's address says nothing of the picture."""
    files = rf".*\.(?:{MEDIA}|pdf)(?:[?#]\S*)?"
    return name not in names.FILES and _mostly(cells, r"(?:https?://|www\.)\S+") and not _mostly(cells, files)


def _mostly(cells: pa.Array, pattern: str) -> bool:
    cells = pc.utf8_trim(cells, " \t\r\n[]\"'")
    cells = cells.filter(pc.not_equal(cells, ""))[:200]
    share = pc.mean(pc.match_substring_regex(cells, f"^(?:{pattern})$", ignore_case=True)).as_py()
    return (share or 0) >= LEAST_SHARE
