"""Which file of an upload is what."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePosixPath

from app.errors import Invalid
from app.readers import npy
from app.readers.formats import holds_array
from app.readers.source import Upload, is_litter, listing, quote
from app.readers.variables import LABEL_NAME

# Formats that may span several files, in the order in which they are asked.
CLAIMANTS = ("envi", "geotiff_pair", "images")


@dataclass
class Part:
    """The files that one reader takes, the main one first."""

    files: list[Upload]
    reader: str | None = None  # None where the file's first bytes decide.


def sort_out(uploads: Sequence[Upload]) -> tuple[Part, Part | None]:
    """The data, and what came beside it: the user's embeddings, or a scene's ground truth."""
    rest = [upload for upload in uploads if not is_litter(upload.name)] or list(uploads)
    parts: list[Part] = []
    while rest and len(parts) < 3:
        parts.append(_claim(rest) or Part(rest[:1]))
        taken = {upload.path for upload in parts[-1].files}
        rest = [upload for upload in rest if upload.path not in taken]
    if len(parts) == 1:
        return parts[0], None
    if len(parts) == 2:
        data, beside = sorted(parts, key=_likelihood, reverse=True)
        return data, beside
    raise not_one_dataset(uploads)


def not_one_dataset(uploads: Sequence[Upload]) -> Invalid:
    return Invalid(
        f"These files do not make one dataset: {listing([quote(u.name) for u in uploads]) or 'none'}. Upload "
        "one table, array or scene, or a set of pictures, and beside it at most one array of embeddings or "
        "ground truth."
    )


def _claim(uploads: list[Upload]) -> Part | None:
    for reader in CLAIMANTS:
        if files := import_module(f"{__package__}.{reader}").claims(uploads):
            return Part(list(files), reader)
    return None


def _likelihood(part: Part) -> tuple[bool, bool, bool, int]:
    """How much a part looks like the data itself. Between two arrays, name, axes and size decide."""
    main = part.files[0]
    is_array = part.reader == "envi" or (part.reader is None and holds_array(main.path))
    named_as_truth = bool(LABEL_NAME.fullmatch(PurePosixPath(main.name).stem))
    with main.path.open("rb") as file:
        header = npy.read_header(file)
    is_flat = header is not None and sum(length > 1 for length in header.shape) <= 2
    size = sum(upload.path.stat().st_size for upload in part.files)
    return not is_array, not named_as_truth, not is_flat, size
