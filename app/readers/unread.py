"""Files that LAND does not read, and what to tell the user about them."""

import re

from app.errors import Unreadable
from app.readers.clues import Clues, Test, starts, zip_with
from app.readers.reading import Reading

ADVICE = "Upload a table (CSV, xlsx, Parquet, JSON), an array (.npy, .npz, MAT), a scene or pictures."

# How to tell such a file, what it is, and what to do about it.
UNREAD: list[tuple[Test, str, str]] = [
    (starts(rb"# Created by Octave"), "in Octave's text format", "In Octave, save it again with save -v7."),
    (starts(rb"%PDF-"), "a PDF document", ADVICE),
    (starts(rb"\x89PNG"), "a PNG picture", ADVICE),
    (starts(rb"\xff\xd8\xff"), "a JPEG picture", ADVICE),
    (starts(rb"GIF8[79]a"), "a GIF picture", ADVICE),
    (starts(rb"\xd0\xcf\x11\xe0"), "an old or password-locked Office file",
     "Save it as xlsx, with no password."),
    (zip_with("[content_types].xml", "content.xml"), "an office file other than xlsx",
     "Save the sheet as xlsx or CSV."),
    (starts(rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]"), "in R's own format",
     "In R, save the table with write.csv."),
    (starts(rb"SQLite format 3\x00"), "an SQLite database", "Save the table as CSV."),
    (starts(rb"7z\xbc\xaf|Rar!\x1a"), "compressed", "Unpack it first."),
    (starts(rb"\x80[\x02-\x05]"), "a Python pickle", "Save the array with numpy.save."),
    (starts(rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml)"), "an HTML or XML page", ADVICE),
]  # fmt: skip
BINARY_SUFFIXES = {".parquet": "Parquet", ".xlsx": "xlsx", ".npy": ".npy", ".npz": ".npz", ".mat": "MAT v5"}
BINARY_SUFFIXES |= {".arrow": "Arrow", ".feather": "Feather"}


def refuse_if_unread(file: Clues, reading: Reading) -> None:
    """For a file that no format with a signature has taken."""
    if not file.head:
        raise Unreadable(f"{reading.title} is empty. Check that it was saved, and upload it again.")
    for test, what, advice in UNREAD:
        if test(file):
            raise Unreadable(f"{reading.title} is {what}, which LAND does not read. {advice}")
    if file.head.startswith(b"MATLAB 5.0 MAT"):
        raise reading.damaged("MAT")
    if file.is_zip and not file.members:
        raise reading.damaged("xlsx" if file.ends(".xlsx") else "zip or .npz")


def refuse_if_misnamed(file: Clues, reading: Reading) -> None:
    """Text under a binary format's name is read as text only if it has the look of a table."""
    if re.search(rb"\d\0?[\r\n]|[,;\t].*[\r\n]", file.head) and not re.search(
        rb"[\x01-\x08]|\0{4}", file.head
    ):
        return
    for suffix, format_name in BINARY_SUFFIXES.items():
        if file.ends(suffix):
            raise Unreadable(
                f"{reading.title} does not begin as a {format_name} file does, so it is damaged or of "
                f"another type. Save it again as {format_name}."
            )
