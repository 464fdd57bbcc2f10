"""Which files of an upload are pictures, and in what order they become rows."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol, TypeVar

from app.readers.images.archive import directory_size

HUGE_DIRECTORY_BYTES = 1 << 24
# HEIC is not decoded, but its owner must be told so.
SUFFIXES = re.compile(r"(?i)\.(jpe?g|jpe|jfif|png|gif|bmp|webp|tiff?|avif|p[pgb]m|hei[cf])$")
SIGNATURE = re.compile(rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|BM....\0{4}|....ftyp(avif|heic)", re.S)
TIFF_SIGNATURE = re.compile(rb"II[*+]\x00|MM\x00[*+]")
TRUTH_NAME = re.compile(r"(?i)(^|[^a-z])(gt|truth|groundtruth|labels?|mask)[^a-z/]*\.\w+$")
DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet", ".jsonl", ".npy", ".npz", ".mat", ".hdr")
OFFICE_MEMBERS = {"[Content_Types].xml", "content.xml", "Index/Document.iwa"}
CLUTTER = {"__macosx", "thumbs.db", "ehthumbs.db", "desktop.ini", "icon\r", "@eadir"}


class Named(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def path(self) -> Path: ...


File = TypeVar("File", bound=Named)


def claims(uploads: Sequence[File]) -> list[File]:
    """The picture files and zips of them. A TIFF alone, or with its ground truth, is a scene."""
    kinds = [_kind(upload) for upload in uploads]
    found = [kind for kind in kinds if kind]
    has_truth = found == ["tiff"] * 2 and sum(bool(TRUTH_NAME.search(u.name)) for u in uploads) == 1
    if found in ([], ["tiff"]) or has_truth:
        return []
    return [upload for upload, kind in zip(uploads, kinds, strict=True) if kind or is_clutter(upload.name)]


def is_zip(path: Path) -> bool:
    return _head(path).startswith(b"PK\x03\x04")


def is_clutter(name: str) -> bool:
    """Whether this is a file that an operating system leaves among the user's own."""
    return any(
        part.lower() in CLUTTER or (part.startswith(".") and part not in (".", "..")) for part in parts(name)
    )


def has_picture_suffix(name: str) -> bool:
    return bool(SUFFIXES.search(name))


def looks_like_picture(head: bytes) -> bool:
    return bool(SIGNATURE.match(head) or TIFF_SIGNATURE.match(head))


def parts(name: str) -> list[str]:
    return re.split(r"[/\\]", name)


def natural_key(name: str) -> list[list[str | tuple[int, str]]]:
    """Orders names as a file manager does: folder by folder, in any case, with 2 before 10."""
    return [
        [
            (len(run.lstrip("0")), run.lstrip("0")) if at % 2 else run
            for at, run in enumerate(re.split(r"([0-9]+)", part.casefold()))
        ]
        for part in parts(name)
    ]


def _kind(upload: Named) -> str | None:
    head = _head(upload.path)
    if is_clutter(upload.name) and not looks_like_picture(head):
        return None
    if head.startswith(b"PK\x03\x04"):
        return "zip" if _holds_pictures(upload.path) else None
    if TIFF_SIGNATURE.match(head):
        return "tiff"
    # A damaged picture is claimed by its name, so that a warning can name it.
    return "picture" if SIGNATURE.match(head) or has_picture_suffix(upload.name) else None


def _holds_pictures(path: Path) -> bool:
    if directory_size(path)[1] > HUGE_DIRECTORY_BYTES:
        return True  # Nothing else comes in so many files, and the reader checks the limit before parsing.
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not is_clutter(name)]
    except (zipfile.BadZipFile, ValueError, OSError, NotImplementedError):
        return False
    pictures = [name for name in names if has_picture_suffix(name)]
    data_files = sum(name.lower().endswith(DATA_SUFFIXES) for name in names)
    if OFFICE_MEMBERS.intersection(names) or not pictures:
        return False
    if len(pictures) == 1:
        return not data_files and not pictures[0].lower().endswith((".tif", ".tiff"))
    # A table or a scene may come with a few previews, and pictures with a few tables.
    has_scene = any(name.lower().endswith(".hdr") for name in names)
    return len(pictures) >= data_files and not has_scene


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)
