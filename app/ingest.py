"""From uploaded files to a stored dataset: read, extract the features, write the manifest."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from app import features, readers
from app.features.embeddings import attach_embeddings, require_if_stored
from app.limits import Limits
from app.options import ReadOptions
from app.readers.source import ArraySource, Reading, Source, TableSource, Upload
from app.readers.uploads import Part, not_one_dataset, sort_out
from app.rows import MANIFEST_FILE, Manifest, Rows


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
    data, beside = sort_out(uploads)
    with TemporaryDirectory(dir=folder) as scratch:
        reading = Reading(
            name=data.files[0].name,
            path=data.files[0].path,
            others=data.files[1:],
            own_embeddings=beside is not None,
            options=options.model_copy(),
            limits=limits,
            folder=folder,
            scratch=Path(scratch),
            report=report,
            like=like,
            executor=executor,
        )
        require_if_stored(reading)
        report("Reading the file", 0.0)
        source = readers.read(reading, data.reader)
        manifest = _extract_pair(source, beside, reading) if beside else features.extract(source, reading)
        manifest.choices |= reading.choices
        manifest.formats = reading.formats
        if isinstance(source, TableSource):
            manifest.column_types = source.column_types
    (folder / MANIFEST_FILE).write_text(manifest.model_dump_json(), encoding="utf-8")
    report("Preparing the features", 1.0)
    return manifest


def _extract_pair(source: Source, beside: Part, reading: Reading) -> Manifest:
    """Data with an array beside it: a scene's ground truth, or else the rows' embeddings."""
    second = replace(
        reading,
        name=beside.files[0].name,
        path=beside.files[0].path,
        others=beside.files[1:],
        # An array has its own variables; a table or pictures leave that option to the embeddings.
        options=ReadOptions(variable=None if isinstance(source, ArraySource) else reading.options.variable),
        folder=Path(mkdtemp(dir=reading.scratch)),
        scratch=Path(mkdtemp(dir=reading.scratch)),
        formats=[],
        report=lambda stage, done: reading.report(stage, 0.0),
        choices={} if isinstance(source, ArraySource) else reading.choices,
    )
    array = readers.read(second, beside.reader)
    if not isinstance(array, ArraySource):
        raise not_one_dataset([Upload(reading.name, reading.path), *beside.files])
    manifest = features.extract(source, reading)
    if manifest.kind == "scene":
        from app.features.scenes import attach_ground_truth

        attach_ground_truth(array, manifest, replace(second, folder=reading.folder))
    else:
        attach_embeddings(array, manifest, reading, second)
    manifest.warnings = reading.warnings
    return manifest
