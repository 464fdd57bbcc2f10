"""Which files of an upload are pictures."""

import re
from collections.abc import Sequence
from contextlib import ExitStack

from app.readers.collection.entries import (
    Entry,
    check_entries,
    in_order,
    is_bundle,
    list_entries,
    loose,
    report_left_out,
    zipped_names,
)
from app.readers.collection.lists import label_lists
from app.readers.collection.names import has_picture_suffix, is_clutter, is_list_name, readmes_among
from app.readers.reading import Reading
from app.readers.source import Upload

SIGNATURE = re.compile(rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|BM....\0{4}|....ftyp(avif|heic)", re.S)
TIFF_SIGNATURE = re.compile(rb"II[*+]\x00|MM\x00[*+]")
TRUTH_NAME = re.compile(r"(?i)(^|[^a-z])(gt|truth|groundtruth|labels?|mask)[^a-z/]*\.\w+$")
DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet", ".jsonl", ".npy", ".npz", ".mat", ".hdr")
HEAD_BYTES = 16
SUFFIXES = {b"\x89P": ".png", b"\xff\xd8": ".jpg", b"GI": ".gif", b"RI": ".webp", b"BM": ".bmp"}
SUFFIXES |= {b"II": ".tif", b"MM": ".tif", b"\0\0": ".avif"}


def claims(uploads: Sequence[Upload]) -> list[Upload]:
    """Pictures, zips of them, and lists of labels. A TIFF alone, or with its ground truth, is a scene."""
    kinds = [_kind(upload) for upload in uploads]
    found = [kind for kind in kinds if kind]
    has_truth = found == ["tiff"] * 2 and sum(bool(TRUTH_NAME.search(u.name)) for u in uploads) == 1
    if found in ([], ["tiff"]) or has_truth:
        return []
    about = readmes_among([upload.name for upload in uploads])
    others = [upload for upload, kind in zip(uploads, kinds, strict=True) if not kind]
    return [upload for upload, kind in zip(uploads, kinds, strict=True) if kind] + [
        other for other in others if is_clutter(other.name) or is_list_name(other.name) or other.name in about
    ]


def looks_like_picture(head: bytes) -> bool:
    return bool(SIGNATURE.match(head) or TIFF_SIGNATURE.match(head))


def suffix_of(content: bytes) -> str:
    return SUFFIXES.get(content[:2], "")


def _kind(upload: Upload) -> str | None:
    head = loose(upload).head(HEAD_BYTES)
    if is_clutter(upload.name) and not looks_like_picture(head):
        return None
    if is_bundle(upload):
        return "zip" if _are_pictures(zipped_names(upload)) else None
    if TIFF_SIGNATURE.match(head):
        return "tiff"
    # A damaged picture is claimed by its name, so that a warning can name it.
    return "picture" if SIGNATURE.match(head) or has_picture_suffix(upload.name) else None


def _are_pictures(names: list[str]) -> bool:
    pictures = [name for name in names if has_picture_suffix(name)]
    data_files = sum(name.lower().endswith(DATA_SUFFIXES) for name in names)
    if not pictures:
        return False
    if len(pictures) == 1:
        return not data_files and not pictures[0].lower().endswith((".tif", ".tiff"))
    # A table or a scene may come with a few previews, and pictures with a few tables.
    has_scene = any(name.lower().endswith(".hdr") for name in names)
    return len(pictures) >= data_files and not has_scene


def list_pictures(reading: Reading, stack: ExitStack) -> tuple[list[Entry], list[Entry]]:
    pictures: list[Entry] = []
    others: list[Entry] = []
    for entry in list_entries(reading, stack, "max_pictures", "pictures"):
        is_picture = has_picture_suffix(entry.name) or looks_like_picture(entry.head(HEAD_BYTES))
        (pictures if is_picture else others).append(entry)
    reading.check_limit("max_pictures", len(pictures), "pictures")
    listed = label_lists([entry for entry in others if is_list_name(entry.name)])
    report_left_out([entry for entry in others if entry not in listed], "pictures", reading)
    check_entries(pictures, reading)
    return in_order(pictures, reading.options.picture_order), listed
