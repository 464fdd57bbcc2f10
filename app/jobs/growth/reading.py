"""From added files to rows with the features of the dataset that they join."""

from concurrent.futures import Executor
from pathlib import Path, PurePosixPath
from tempfile import mkdtemp

from app.errors import Invalid
from app.ingest import Upload, ingest
from app.jobs.messages import FILE_OPTIONS, Addition, Job
from app.options.reading import ReadOptions
from app.store.folders import DatasetFolder
from app.store.rows import Rows
from land_core.geometry import Progress


def read_addition(
    job: Job, addition: Addition, like: Rows, scratch: Path, report: Progress, executor: Executor | None
) -> Rows:
    """It is read as the first upload was or, if it does not fit that way, as its own contents suggest."""
    folder = DatasetFolder(job.folder).added(addition.id)
    uploads = [Upload(name, folder / str(number)) for number, name in enumerate(addition.files)]

    def read(options: ReadOptions) -> Rows:
        target = Path(mkdtemp(dir=scratch))
        ingest(uploads, options, job.limits, target, report, like, executor)
        return Rows(target)

    inherited = _inherited(job, addition, like)
    try:
        return read(inherited)
    except Invalid as refusal:
        if inherited == addition.options:
            raise
        try:
            return read(addition.options)
        except Invalid:
            raise refusal from None


def _inherited(job: Job, addition: Addition, like: Rows) -> ReadOptions:
    if not _suffixes(addition.files) & _suffixes(job.files):
        return addition.options
    # A few rows say little about whether they have a header, so what was found then holds too.
    decided = like.manifest.options.model_dump(include={"header", "lines"}, exclude_none=True)
    given = job.recipe.options.model_dump(include=set(FILE_OPTIONS), exclude_none=True)
    return ReadOptions(**decided | given | addition.options.model_dump(exclude_none=True))


def _suffixes(files: list[str]) -> set[str]:
    return {PurePosixPath(name).suffix.lower() for name in files}
