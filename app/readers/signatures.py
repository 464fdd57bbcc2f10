"""Tests that tell a file's format without its library, and the advice for files that LAND does not read."""

import mmap
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from app.errors import Unreadable
from app.readers.reading import ZIP_ERRORS, Reading

HEAD_BYTES = 4096
JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
# The brackets alone would also match a log line, or a header such as [mm],[kg].
JSON_START = re.compile(
    rb'\s*(\{\s*"([^"\\]|\\.)*"\s*:|\[\s*(\{\s*["}]|\[\s*(["\d[-]|null|true|false)|"([^"\\]|\\.)*"\s*,))'
)

ADVICE = "Upload a table (CSV, xlsx, Parquet, JSON), an array (.npy, .npz, MAT), a scene or pictures."
BINARY_SUFFIXES = {".parquet": "Parquet", ".xlsx": "xlsx", ".npy": ".npy", ".npz": ".npz", ".mat": "MAT v5"}
BINARY_SUFFIXES |= {".arrow": "Arrow", ".feather": "Feather", ".ods": "ods", ".sav": "SPSS", ".dta": "Stata"}


@dataclass
class FileProbe:
    """A file's name, first bytes and zip members, each read only when a test asks for it."""

    name: str
    path: Path
    lines: bool = False  # The user says that it holds one text a line.

    @cached_property
    def head(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(HEAD_BYTES)

    @cached_property
    def plain_head(self) -> bytes:
        """The ASCII of a text's beginning, whatever its encoding."""
        return self.head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")

    @property
    def is_zip(self) -> bool:
        return self.head.startswith((b"PK\x03\x04", b"PK\x05\x06"))

    @cached_property
    def members(self) -> set[str]:
        """A zip's names, in lower case. Empty if it is damaged, which its reader will explain."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                return {name.replace("\\", "/").lower() for name in archive.namelist()}
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            return set()

    def member_head(self, name: str) -> bytes:
        """The beginning of a zip's member, or nothing if it cannot be read."""
        if not self.is_zip or name.lower() not in self.members:
            return b""
        try:
            with zipfile.ZipFile(self.path) as archive:
                member = archive.getinfo(name)
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    return b""
                with archive.open(member) as file:
                    return file.read(1 << 20)
        except (*ZIP_ERRORS, KeyError, OSError, RuntimeError):
            return b""

    def ends(self, *suffixes: str) -> bool:
        return self.name.lower().endswith(suffixes)


Signature = Callable[[FileProbe], bool]


def starts(pattern: bytes) -> Signature:
    return lambda file: bool(re.match(pattern, file.head, re.DOTALL))


def zip_with(*names: str) -> Signature:
    """Whether a zip holds any of these."""
    return lambda file: file.is_zip and not file.members.isdisjoint(names)


def hdf5_that(test: Signature) -> Signature:
    """`test` may need h5py, so it is applied only to HDF5 files."""
    return lambda file: file.head.startswith(b"\x89HDF\r\n") and test(file)


def is_npz(file: FileProbe) -> bool:
    return file.is_zip and any(name.endswith(".npy") for name in file.members)


def is_xlsx(file: FileProbe) -> bool:
    if zip_with("xl/workbook.xml")(file):
        return True
    return bool(
        re.search(rb"(spreadsheetml|ms-excel)[.\w]*\.main\+xml", file.member_head("[Content_Types].xml"))
    )


def is_ods(file: FileProbe) -> bool:
    kind = b"application/vnd.oasis.opendocument.spreadsheet"
    return file.is_zip and (
        file.head[30:].startswith(b"mimetype" + kind) or kind in file.member_head("mimetype")
    )


def is_xls(file: FileProbe) -> bool:
    """Office's old container also holds documents, which may embed a workbook, and locked xlsx files."""
    if not file.head.startswith(b"\xd0\xcf\x11\xe0"):
        return False
    with file.path.open("rb") as opened, mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as content:

        def has(*streams: str) -> bool:
            return any(content.find(f"{name}\0".encode("utf-16-le")) >= 0 for name in streams)

        if file.ends(".xls"):
            return not has("EncryptedPackage")
        return has("Workbook") and not has("WordDocument", "PowerPoint Document", "__nameid_version1.0")


def is_json(file: FileProbe) -> bool:
    plain = re.sub(rb"\A((//|```)[^\n]*\n\s*)+", b"", file.plain_head)
    if file.ends(*JSON_SUFFIXES):
        return plain.startswith((b"[", b"{")) or bool(re.match(rb'"([^"\\]|\\.)*"\s*\n', plain))
    return not file.lines and bool(JSON_START.match(plain))


def is_arff(file: FileProbe) -> bool:
    """Whether the file is ARFF. If its opening comments fill the whole head, its suffix decides."""
    after_comments = re.sub(rb"\A(%[^\r\n]*\s*)+", b"", file.plain_head)
    is_cut = not after_comments and file.plain_head.startswith(b"%") and file.ends(".arff")
    return not file.lines and (is_cut or bool(re.match(rb"(?i)@(relation|attribute)\s", after_comments)))


def is_sparse_npz(file: FileProbe) -> bool:
    names = {name.removesuffix(".npy") for name in file.members} if file.is_zip else set()
    if "format" in names:
        return {"shape", "data"} <= names and bool(names & {"indptr", "row", "coords", "offsets"})
    return {"shape", "data", "indices", "indptr"} <= names


# How to tell such a file, what it is, and what to do about it.
UNREAD: list[tuple[Signature, str, str]] = [
    (starts(rb"# Created by Octave"), "in Octave's text format", "In Octave, save it again with save -v7."),
    (starts(rb"\x89PNG"), "a PNG picture", ADVICE),
    (starts(rb"\xff\xd8\xff"), "a JPEG picture", ADVICE),
    (starts(rb"GIF8[79]a"), "a GIF picture", ADVICE),
    (starts(rb"\xd0\xcf\x11\xe0"), "an old or password-locked Office file",
     "Save it as xlsx or docx, with no password."),
    (zip_with("[content_types].xml", "content.xml"), "an office file of another kind",
     "Save a sheet as xlsx or CSV, and a text as docx."),
    (starts(rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]"), "in R's own format",
     "In R, save the table with write.csv."),
    (starts(rb"SQLite format 3\x00"), "an SQLite database", "Save the table as CSV."),
    (starts(rb"7z\xbc\xaf|Rar!\x1a"), "compressed", "Unpack it first."),
    (starts(rb"\x80[\x02-\x05]"), "a Python pickle", "Save the array with numpy.save."),
    (starts(rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml)"), "an HTML or XML page",
     "Save a table in it as CSV, or upload a folder of .html files to label each page."),
]  # fmt: skip


def one_document(kind: str, reading: Reading) -> Unreadable:
    names = {"pdf": "a PDF document", "word": "a Word document", "html": "an HTML page", "mail": "an e-mail"}
    what = names[kind]
    if reading.like:
        return Unreadable(
            f"{reading.title} is {what}, but the dataset has no texts. Upload rows like its own."
        )
    return Unreadable(
        f"{reading.title} is {what}, which would be one row, and a dataset needs at least two. Choose "
        "all your documents at once, or upload their folder or a zip. For a table in it, save that as CSV."
    )


def refuse_if_unread(file: FileProbe, reading: Reading) -> None:
    """Refuse a file that is empty, damaged or of a known format that LAND does not read."""
    if not file.head:
        raise Unreadable(f"{reading.title} is empty. Check that it was saved, and upload it again.")
    if file.head.startswith(b"%PDF-") or zip_with("word/document.xml")(file):
        raise one_document("word" if file.is_zip else "pdf", reading)
    for test, what, advice in UNREAD:
        if test(file):
            raise Unreadable(f"{reading.title} is {what}, which LAND does not read. {advice}")
    if file.head.startswith(b"MATLAB 5.0 MAT"):
        raise reading.damaged("MAT")
    if file.is_zip and not file.members:
        raise reading.damaged("xlsx" if file.ends(".xlsx") else "zip or .npz")


def refuse_if_misnamed(file: FileProbe, reading: Reading) -> None:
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
