"""Groups the files of an upload into the data itself and the array that may come beside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from app.errors import Unreadable
from app.phrases import listing, quote
from app.readers.arrays import numpy_files
from app.readers.arrays.variables import LABEL_NAME
from app.readers.formats import FORMATS, Format, format_of
from app.readers.reading import EDITION
from app.readers.signatures import FileProbe
from app.readers.source import Upload, is_litter


@dataclass
class FileGroup:
    """The files that one reader takes, the main one first."""

    files: list[Upload]
    claimant: Format | None = None  # None where the file's first bytes decide.


def group_uploads(uploads: Sequence[Upload], edition: int = EDITION) -> tuple[FileGroup, FileGroup | None]:
    """The data, and what came beside it: the user's embeddings, or a scene's ground truth."""
    rest = [upload for upload in uploads if not is_litter(upload.name)] or list(uploads)
    parts: list[FileGroup] = []
    while rest and len(parts) < 3:
        parts.append(_claim(rest, edition) or FileGroup(rest[:1]))
        taken = {upload.path for upload in parts[-1].files}
        rest = [upload for upload in rest if upload.path not in taken]
    if len(parts) == 1:
        return parts[0], None
    if len(parts) == 2:
        data, beside = sorted(parts, key=_likelihood, reverse=True)
        return data, beside
    raise not_one_dataset(uploads)


def not_one_dataset(uploads: Sequence[Upload]) -> Unreadable:
    return Unreadable(
        f"These files do not make one dataset: {listing([quote(u.name) for u in uploads]) or 'none'}. Upload "
        "one table, array or scene, or a set of pictures, and beside it at most one array of embeddings or "
        "ground truth."
    )


def _claim(uploads: list[Upload], edition: int) -> FileGroup | None:
    for known in FORMATS:
        if known.claims and known.edition <= edition and (files := known.claims(uploads)):
            return FileGroup(files, known)
    return None


def _likelihood(part: FileGroup) -> tuple[bool, bool, bool, int]:
    """How much a part looks like the data itself. Between two arrays, name, axes and size decide."""
    main = part.files[0]
    is_array = (part.claimant or format_of(FileProbe(main.name, main.path))).holds == "array"
    named_as_truth = bool(LABEL_NAME.fullmatch(PurePosixPath(main.name).stem))
    with main.path.open("rb") as file:
        header = numpy_files.read_header(file)
    is_flat = header is not None and sum(length > 1 for length in header.shape) <= 2
    size = sum(upload.path.stat().st_size for upload in part.files)
    return not is_array, not named_as_truth, not is_flat, size
