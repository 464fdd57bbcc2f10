"""Tells a file's format from its first bytes, and failing that from its name."""

import re
import zipfile
from pathlib import Path

from app.errors import Invalid
from app.readers.source import Reading

ADVICE = "Upload a CSV, .npy, .npz or MAT file."

# A pattern for the first bytes, and the module that reads such a file.
READERS = {
    rb"\x93NUMPY": "npy",
    rb"PK(\x03\x04|\x05\x06)": "npz",
    rb".{124}(\x00\x01IM|\x01\x00MI)": "mat",
}

# A pattern for the first bytes, what such a file is, and what to do about it.
UNREAD = [
    (rb"MATLAB 7\.3 MAT", "a MAT v7.3 file", "In MATLAB, save it again with save(name, '-v7')."),
    (rb"# Created by Octave", "in Octave's text format", "In Octave, save it again with save -v7."),
    (rb"\x89HDF", "an HDF5 file", ADVICE),
    (rb"%PDF-", "a PDF document", ADVICE),
    (rb"\x89PNG", "a PNG picture", ADVICE),
    (rb"\xff\xd8\xff", "a JPEG picture", ADVICE),
    (rb"GIF8[79]a", "a GIF picture", ADVICE),
    (rb"II[*+]\x00|MM\x00[*+]", "a TIFF picture", ADVICE),
    (rb"PAR1\x15", "a Parquet file", "Save the table as CSV."),
    (rb"\xd0\xcf\x11\xe0", "an Excel or other Office file", "Save the sheet as CSV."),
    (rb"SQLite format 3\x00", "an SQLite database", "Save the table as CSV."),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "compressed", "Unpack it first."),
    (rb"\x80[\x02-\x05]", "a Python pickle", "Save the array with numpy.save."),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml)", "an HTML or XML page", ADVICE),
    (rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[\[{])', "JSON", "Save the table as CSV."),
]

BINARY_SUFFIXES = {".npy": ".npy", ".npz": ".npz", ".mat": "MAT v5"}


def holds_array(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(8)
    if head.startswith(b"PK"):
        try:
            with zipfile.ZipFile(path) as archive:
                return any(name.endswith(".npy") for name in archive.namelist())
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            return False
    return head.startswith((b"\x93NUMPY", b"MATLAB"))


def recognise(reading: Reading) -> str:
    """The name of the module that reads this file."""
    with reading.path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise Invalid(f"{reading.title} is empty. Check that it was saved, and upload it again.")
    for pattern, module in READERS.items():
        if re.match(pattern, head, re.DOTALL):
            return module
    for pattern, what, advice in UNREAD:
        if re.match(pattern, head):
            raise Invalid(f"{reading.title} is {what}, which LAND does not read. {advice}")
    if head.startswith(b"MATLAB 5.0 MAT"):
        raise reading.damaged("MAT")
    # Text under a binary format's name is read as text if it has the look of a table.
    if not re.search(rb"\d\0?[\r\n]|[,;\t].*[\r\n]", head) or re.search(rb"[\x01-\x08]|\0{4}", head):
        for suffix, format_name in BINARY_SUFFIXES.items():
            if reading.name.lower().endswith(suffix):
                raise Invalid(
                    f"{reading.title} does not begin as a {format_name} file does, so it is damaged or of "
                    f"another type. Save it again as {format_name}."
                )
    return "delimited"
