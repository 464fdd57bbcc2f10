"""Which files are a table's parts, which only come with them, and what their folders say."""

import re
from collections.abc import Sequence
from urllib.parse import unquote

from app.readers.collection.entries import is_zip, names_in
from app.readers.collection.names import is_clutter, path_parts
from app.readers.source import Upload

# By its suffix, or as Spark, Hadoop and Hive name what they write.
PART = re.compile(
    r"(?i)(.*\.(csv|tsv|tab|psv|parquet|parq|pq|arrows?|feather|ipc|jsonl?|ndjson|xlsx|arff|xls[bm]?|ods|z?sav|dta)"
    r"|part-([mr]-)?\d+(-[\w-]+)?(\.txt)?|\d{6}_\d+)(\.(gz|gzip|bz2|xz|zst|zstd|lz4))?"
)
SIDE_FILE = re.compile(
    r"(?i)_success|_(common_)?metadata|_(started|committed)_.*|.*\.(crc|md|lock|md5|sha256)"
    r"|(readme|licen[cs]e|citation)(\.(txt|rst|cff))?|cache-[0-9a-f]{16}.*\.arrow"
    r"|(dataset_infos?|dataset_dict|state|dataset-metadata|datapackage)\.json"
)
SIDE_FOLDERS = {"_temporary", "_spark_metadata", "_delta_log"}
NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def claims(uploads: Sequence[Upload]) -> list[Upload]:
    """Several tables, or one with what its writer left beside it; or else a zip of such files."""
    found = [upload for upload in uploads if is_part(upload.name)]
    side = [upload for upload in uploads if is_side_file(upload.name)]
    if found and len(found + side) > 1:
        return found + side
    return [upload for upload in uploads if _is_zip_of_parts(upload)][:1]


def is_part(name: str) -> bool:
    return bool(PART.fullmatch(path_parts(name)[-1])) and not is_side_file(name)


def is_side_file(name: str) -> bool:
    *folders, base = path_parts(name)
    return bool(SIDE_FILE.fullmatch(base)) or is_clutter(name) or not SIDE_FOLDERS.isdisjoint(folders)


def partition(name: str) -> dict[str, str]:
    """The columns that Hive's folders, such as `year=2024/`, stand for."""
    pairs = [folder.partition("=") for folder in path_parts(name)[:-1]]
    return {unquote(key): unquote(value).replace(NO_VALUE, "") for key, mark, value in pairs if key and mark}


def _is_zip_of_parts(upload: Upload) -> bool:
    if not is_zip(upload.path):
        return False
    names = [name for name in names_in(upload.path) if not name.endswith(("/", "\\"))]
    own = [name for name in names if not is_clutter(name)]
    found = [name for name in own if not is_side_file(name)]
    if not found or not all(map(is_part, found)):
        return False
    return len(own) > 1 or bool(partition(found[0]))
