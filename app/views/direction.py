"""Which way a text runs. Browsers go by its first letter, which a name or a link in front misleads."""

import re
from collections import Counter
from unicodedata import bidirectional

SAMPLE = 2000  # characters
_NOT_PROSE = re.compile(r"https?://\S+|@\w+", re.ASCII)


def direction(text: str) -> str:
    """That of most of its letters, or "auto" if it has none."""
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
