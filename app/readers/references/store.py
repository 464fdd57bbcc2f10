"""A dataset's references, whole, a line for each row. Its cells hold only what is shown."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import repeat
from pathlib import Path

from app.readers.references import ris
from app.store.rows import Rows

REFERENCES_FILE = "references.bin"


def as_line(reference: ris.Reference) -> bytes:
    return ris.spelt(reference).replace("\n", "\r").encode(errors="replace") + b"\n"


def stored_references(folder: Path) -> Iterator[ris.Reference]:
    """Without end, and empty for a row that did not come as a reference."""
    with suppress(FileNotFoundError), (folder / REFERENCES_FILE).open("rb") as file:
        for line in file:
            yield next(ris.parse([*line.decode(errors="replace").rstrip("\n").split("\r"), "ER  -"]), [])
    yield from repeat([])


def join_references(parts: Sequence[Rows], target: Path) -> None:
    """For a dataset that grows, if it began with references."""
    if not (parts[0].folder / REFERENCES_FILE).exists():
        return
    with (target / REFERENCES_FILE).open("wb") as file:
        for part in parts:
            if (path := part.folder / REFERENCES_FILE).exists():
                with path.open("rb") as references:
                    shutil.copyfileobj(references, file)
            else:
                file.write(b"\n" * part.manifest.rows)
