"""A text with its row's other columns beneath, and the direction in which the text is written."""

import re
from collections import Counter
from dataclasses import dataclass
from unicodedata import bidirectional

from app.phrases import shortened
from app.readers.images.store import has_pictures, stored_picture
from app.store.rows import Rows, column_label
from app.views.kinds.base import Preview, View

MAX_CHARACTERS = 200_000  # more would slow the page down, so the rest is behind a link
MAX_OTHERS = 40
SHORT_CHARACTERS = 160
PREVIEW_CHARACTERS = 240
TITLE_CHARACTERS = 300
SAMPLE = 2000  # characters that decide a text's direction
_NOT_PROSE = re.compile(r"https?://\S+|@\w+", re.ASCII)


@dataclass(frozen=True)
class Text(View):
    template = "views/text.html"
    noun = "text"

    texts: list[tuple[str, str]]  # column and text
    others: list[tuple[str, str]]
    is_short: bool
    is_cut: bool
    has_original: bool
    has_page: bool  # the first page of a PDF

    @property
    def has_title(self) -> bool:
        """Whether the first of several texts is one line, with a longer text or none after it."""
        first, *rest = [text for _, text in self.texts] or [""]
        is_line = 0 < len(first) <= TITLE_CHARACTERS and "\n" not in first
        return is_line and bool(rest) and not 0 < max(map(len, rest)) <= 2 * len(first)


def show_text(rows: Rows, row: int) -> Text:
    texts, others = _cells(rows, row)
    is_short = len(texts) == 1 and len(texts[0][1]) <= SHORT_CHARACTERS and "\n" not in texts[0][1]
    shown = [(column, shortened(text, MAX_CHARACTERS)) for column, text in texts]
    beneath = [(column, shortened(text, SHORT_CHARACTERS)) for column, text in others[:MAX_OTHERS]]
    is_cut = (shown, beneath) != (texts, others)
    has_page = has_pictures(rows.folder) and bool(stored_picture(rows.folder, row))
    return Text(shown, beneath, is_short, is_cut, rows.manifest.has_original(row), has_page)


def whole_text(rows: Rows, row: int) -> str:
    """Every cell in full, under its column's name."""
    texts, others = _cells(rows, row) if rows.manifest.columns else ([], [])
    return "\n\n".join(f"{column}\n{text}" for column, text in texts + others)


def preview_text(rows: Rows, row: int) -> Preview:
    texts, _ = _cells(rows, row)
    return Preview(row, text=shortened(" · ".join(text for _, text in texts if text), PREVIEW_CHARACTERS))


def _cells(rows: Rows, row: int) -> tuple[list[tuple[str, str]], list[tuple[str, str]]]:
    manifest = rows.manifest
    texts, others = [], []
    for position, (role, cell) in enumerate(zip(manifest.roles, rows.cells(row, row + 1)[0], strict=True)):
        column, cell = column_label(manifest.columns, position), cell.strip()
        if role == "text":
            texts.append((column, cell))
        elif role != "embedding" and cell and position not in rows.hidden:
            others.append((column, cell))
    return texts, others


def direction(text: str) -> str:
    """The direction of most of the text's letters, or "auto" if it has none.

    Browsers go by the first letter alone, so a name or a link at the start would mislead them.
    """
    for sample in (_NOT_PROSE.sub("", text[:SAMPLE]), text[:SAMPLE]):
        kinds = Counter(map(bidirectional, sample))
        if (right := kinds["R"] + kinds["AL"]) or kinds["L"]:
            return "rtl" if right > kinds["L"] else "ltr"
    return "auto"


def passages(text: str) -> list[tuple[str, str]]:
    """Runs of lines, each with its direction. A line without letters stays with its neighbours."""
    runs: list[tuple[str, list[str]]] = []
    for line in text.split("\n"):
        way = direction(line)
        if runs and runs[-1][0] == "auto":
            runs[-1] = (way, runs[-1][1])
        if runs and way in ("auto", runs[-1][0]):
            runs[-1][1].append(line)
        else:
            runs.append((way, [line]))
    return [(way, "\n".join(lines)) for way, lines in runs]
