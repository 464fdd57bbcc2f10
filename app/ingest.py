"""From uploaded files to a stored dataset: group the files, read them, and extract the features."""

from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path

from app import features, readers
from app.features.embeddings import require_if_stored
from app.limits import Limits
from app.options.reading import ReadOptions
from app.readers.reading import EDITION, Contents, Report, Workspace
from app.readers.source import ArraySource, Upload
from app.readers.uploads import FileGroup, group_uploads, not_one_dataset
from app.store.folders import scratch_folder
from app.store.rows import MANIFEST_FILE, Manifest, Rows


def ingest(
    uploads: Sequence[Upload],
    options: ReadOptions,
    limits: Limits,
    folder: Path,
    report: Report,
    like: Rows | None = None,
    executor: Executor | None = None,
    *,
    may_sample: bool = False,
    sampled: Path | None = None,
    edition: int = EDITION,
) -> Manifest:
    """Fill the empty `folder` for `Rows` to open, calling `report(stage, fraction done)` on the way.

    With `like`, the rows get the same features as that stored dataset.
    With `may_sample`, only a sample gets features if all would take long: see `stored_sample`.
    `sampled` is the folder of such a run, whose rows are not embedded again.
    Raises `Invalid` or `TooLarge`, after which the caller discards the folder.
    """
    data, beside = group_uploads(uploads, edition)
    if like and not beside:
        require_if_stored(like)

    def extract(workspace: Workspace) -> Manifest:
        report("Reading the file", 0.0)
        contents = readers.read(data.files, options, workspace, data.claimant)
        array = _read_beside(beside, contents, workspace) if beside else None
        if array and not isinstance(array.source, ArraySource):
            raise not_one_dataset(uploads)
        return features.extract(contents, workspace, array, executor)

    with scratch_folder(folder) as scratch:
        manifest = extract(
            Workspace(folder, scratch, limits, report, like, may_sample and not beside, sampled, edition)
        )
    (folder / MANIFEST_FILE).write_text(manifest.model_dump_json(), encoding="utf-8")
    report("Preparing the features", 1.0)
    return manifest


def _read_beside(beside: FileGroup, data: Contents, workspace: Workspace) -> Contents:
    """The array that came with the data: a scene's ground truth, or else the rows' embeddings."""
    own = workspace.nested(lambda stage, done: workspace.report(stage, 0.0))
    # An array has its own variables; a table or pictures leave that option to the embeddings.
    variable = None if isinstance(data.source, ArraySource) else data.options.variable
    return readers.read(beside.files, ReadOptions(variable=variable), own, beside.claimant)
