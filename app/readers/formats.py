"""Tells a file's format from its first bytes, and failing that from its name."""

import re
import zipfile
from pathlib import Path

from app.errors import Invalid
from app.readers.source import Reading

ADVICE = "Upload a table (CSV, xlsx, Parquet, JSON), an array (.npy, .npz, MAT), a scene or pictures."

# A pattern for the first bytes, and the module that reads such a file.
READERS = {
    rb"\x93NUMPY": "npy",
    rb"\x1f\x8b": "packed",
    rb"PAR1\x15": "parquet",
    rb".{124}(\x00\x01IM|\x01\x00MI)": "mat",
    rb"MATLAB 7\.3 MAT|(.{512}|.{1024}|.{2048})?\x89HDF\r\n": "mat_hdf5",
    rb"II[*+]\x00|MM\x00[*+]": "geotiff",
}

# A pattern for the first bytes, what such a file is, and what to do about it.
UNREAD = [
    (rb"# Created by Octave", "in Octave's text format", "In Octave, save it again with save -v7."),
    (rb"%PDF-", "a PDF document", ADVICE),
    (rb"\x89PNG", "a PNG picture", ADVICE),
    (rb"\xff\xd8\xff", "a JPEG picture", ADVICE),
    (rb"GIF8[79]a", "a GIF picture", ADVICE),
    (rb"\xd0\xcf\x11\xe0", "an old or password-locked Office file", "Save it as xlsx, with no password."),
    (rb"SQLite format 3\x00", "an SQLite database", "Save the table as CSV."),
    (rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "compressed", "Unpack it first."),
    (rb"\x80[\x02-\x05]", "a Python pickle", "Save the array with numpy.save."),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml)", "an HTML or XML page", ADVICE),
]

# The brackets alone would also match a log line, or a header such as [mm],[kg].
JSON_START = re.compile(
    rb'\s*(\{\s*"([^"\\]|\\.)*"\s*:|\[\s*(\{\s*["}]|\[\s*(["\d[-]|null|true|false)|"([^"\\]|\\.)*"\s*,))'
)
JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
BINARY_SUFFIXES = {".parquet": "Parquet", ".xlsx": "xlsx", ".npy": ".npy", ".npz": ".npz", ".mat": "MAT v5"}


def holds_array(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(8)
    if head.startswith(b"PK"):
        return any(name.endswith(".npy") for name in _names_in_zip(path))
    return head.startswith((b"\x93NUMPY", b"MATLAB", b"\x89HDF", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))


def recognise(reading: Reading) -> str:
    """The name of the module that reads this file."""
    with reading.path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise Invalid(f"{reading.title} is empty. Check that it was saved, and upload it again.")
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_reader(reading)
    for pattern, module in READERS.items():
        if re.match(pattern, head, re.DOTALL):
            return module
    for pattern, what, advice in UNREAD:
        if re.match(pattern, head):
            raise Invalid(f"{reading.title} is {what}, which LAND does not read. {advice}")
    if head.startswith(b"MATLAB 5.0 MAT"):
        raise reading.damaged("MAT")
    if _is_json(head, reading):
        return "json_table"
    # Text under a binary format's name is read as text if it has the look of a table.
    if not re.search(rb"\d\0?[\r\n]|[,;\t].*[\r\n]", head) or re.search(rb"[\x01-\x08]|\0{4}", head):
        for suffix, format_name in BINARY_SUFFIXES.items():
            if reading.name.lower().endswith(suffix):
                raise Invalid(
                    f"{reading.title} does not begin as a {format_name} file does, so it is damaged or of "
                    f"another type. Save it again as {format_name}."
                )
    return "delimited"


def _is_json(head: bytes, reading: Reading) -> bool:
    plain = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")  # Whatever the encoding.
    plain = re.sub(rb"\A((//|```)[^\n]*\n\s*)+", b"", plain)
    if reading.name.lower().endswith(JSON_SUFFIXES):
        return plain.startswith((b"[", b"{")) or bool(re.match(rb'"([^"\\]|\\.)*"\s*\n', plain))
    return not reading.options.lines and bool(JSON_START.match(plain))


def _names_in_zip(path: Path) -> list[str]:
    """No names if the archive is damaged, which its reader will explain."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return []


def _zip_reader(reading: Reading) -> str:
    names = {name.replace("\\", "/").lower() for name in _names_in_zip(reading.path)}
    if "xl/workbook.xml" in names:
        return "xlsx"
    if names & {"[content_types].xml", "content.xml"}:
        raise Invalid(f"{reading.title} is an office file other than xlsx. Save the sheet as xlsx or CSV.")
    if not names and reading.name.lower().endswith(".xlsx"):
        raise reading.damaged("xlsx")
    return "npz" if not names or any(name.endswith(".npy") for name in names) else "packed"
