"""From uploaded files to a stored dataset: read, extract the features, write the manifest."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from app import features, readers
from app.errors import Invalid
from app.limits import Limits
from app.options import ReadOptions
from app.readers.source import Reading
from app.rows import MANIFEST_FILE, Manifest, Rows


@dataclass
class Upload:
    name: str  # The user's file name: a hint of the format and text for messages, never a path.
    path: Path


def ingest(
    uploads: Sequence[Upload],
    options: ReadOptions,
    limits: Limits,
    folder: Path,
    report: Callable[[str, float], None],
    like: Rows | None = None,
    executor: Executor | None = None,
) -> Manifest:
    """Fill the empty `folder` for `Rows` to open, calling `report(stage, fraction done)` on the way.

    With `like`, the rows get the same features as that stored dataset.
    Raises `Invalid` or `TooLarge`, after which the caller discards the folder.
    """
    if len(uploads) != 1:
        raise Invalid(f"A dataset is made from one file, but {len(uploads)} were sent. Upload one at a time.")
    with TemporaryDirectory(dir=folder) as scratch:
        reading = Reading(
            name=uploads[0].name,
            path=uploads[0].path,
            options=options.model_copy(),
            limits=limits,
            folder=folder,
            scratch=Path(scratch),
            report=report,
            like=like,
            executor=executor,
        )
        report("Reading the file", 0.0)
        manifest = features.extract(readers.read(reading), reading)
    (folder / MANIFEST_FILE).write_text(manifest.model_dump_json(), encoding="utf-8")
    report("Preparing the features", 1.0)
    return manifest
