"""Parses an ENVI header, and finds its data among the uploads by their names. No path in it is followed."""

import math
import re
import shutil
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from tempfile import NamedTemporaryFile

from app.errors import Unreadable
from app.phrases import listing, quote
from app.readers.collection.entries import is_zip, loose, zip_problem
from app.readers.packed import CHUNK_BYTES
from app.readers.reading import ZIP_ERRORS, Reading
from app.readers.source import Upload

MAX_BYTES = 1 << 24
START = re.compile(r"\s*ENVI[ \t]*(;[^\r\n]*)?[\r\n]", re.IGNORECASE)

DATA_SUFFIXES = (".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".envi", ".cls")
SIDE_SUFFIXES = (".hdr", ".xml", ".sta", ".enp", ".ovr", ".prj", ".txt", ".png", ".jpg", ".pdf", ".json")
OTHER_SUFFIXES = (".mat", ".npy", ".npz", ".tif", ".tiff", ".h5", ".csv", ".zip")


def is_header(head: bytes) -> bool:
    """Whether a file's first bytes are a header's, and not a table's whose one column is called ENVI."""
    text = _decoded(head)
    return bool(START.match(text)) and "=" in text


def _decoded(content: bytes) -> str:
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.removeprefix(b"\xef\xbb\xbf").decode("cp1252", "replace")


class Header:
    """Fields by their lower-case names, without their braces. A blank field is absent."""

    def __init__(self, path: Path, name: str) -> None:
        self.title = f"The ENVI header {quote(name, 100)}"
        if path.stat().st_size > MAX_BYTES:
            raise Unreadable(
                f"{self.title} is over {MAX_BYTES:,} bytes long. Remove the fields that LAND does not need."
            )
        self.fields: dict[str, str] = {}
        lines = (line.strip() for line in re.split(r"[\r\n]+", _decoded(path.read_bytes())))
        lines = (line for line in lines if not line.startswith(";"))
        for line in lines:
            key, _, value = (part.strip() for part in line.partition("="))
            if value.startswith("{"):
                parts = [value[1:]]
                while "}" not in parts[-1]:
                    if (following := next(lines, None)) is None:
                        raise Unreadable(
                            f"{self.title} never closes the brace of {quote(key)}. Copy it again."
                        )
                    parts.append(following)
                value = " ".join(parts).rpartition("}")[0]
            else:
                value = value.partition(";")[0]
            if value.strip():
                self.fields[" ".join(key.lower().replace("_", " ").split())] = value.strip()

    def whole(self, key: str, default: int | None = None, least: int = 0) -> int:
        if key not in self.fields:
            if default is None:
                raise Unreadable(f"{self.title} does not give “{key}”. Add that line and upload it again.")
            return default
        if not re.fullmatch(r"\+?[0-9]{1,30}(\.0*)?", text := self.fields[key]) or float(text) < least:
            raise Unreadable(
                f"{self.title} gives {quote(text)} for “{key}”. Give a whole number from {least}."
            )
        return int(text.partition(".")[0])

    def number(self, key: str) -> float | None:
        try:
            return float(self.fields[key]) if key in self.fields else None
        except ValueError:
            raise Unreadable(
                f"{self.title} gives {quote(self.fields[key])} for “{key}”. Give a number."
            ) from None

    def items(self, key: str) -> list[str]:
        return (
            [item.strip() for item in self.fields[key].rstrip(", ").split(",")] if key in self.fields else []
        )

    def per_band(self, key: str, bands: int, reading: Reading) -> list[float]:
        """A number for each band, or none at all."""
        try:
            numbers = [float(item) for item in self.fields.get(key, "").replace(",", " ").split()]
        except ValueError:
            numbers = []
        if len(numbers) == bands and all(map(math.isfinite, numbers)):
            return numbers
        if key in self.fields:
            reading.warn(
                f"The header’s “{key}” is not a number for each of the {bands:,} bands, and was ignored."
            )
        return []


def claims(uploads: Sequence[Upload]) -> list[Upload]:
    """Every header with its data and side files, or else a zip that holds a header."""
    headers = [upload for upload in uploads if is_header(loose(upload).head(4096))]
    if not headers:
        zips = [upload for upload in uploads if _zip_holds_header(upload)]
        # Data with no header is claimed to say what is missing. Other suffixes are also used for text.
        bare = [
            upload for upload in uploads if upload.name.lower().endswith((".bsq", ".bil", ".bip", ".img"))
        ]
        return zips[:1] or [upload for upload in bare if len(uploads) == 1 and _is_raw(upload)]
    rest = [upload for upload in uploads if upload not in headers]
    own = [upload for upload in rest if upload.name.lower().endswith(SIDE_SUFFIXES)]
    names = [upload.name for upload in rest]
    data = [rest[at] for header in headers if (at := _data_of(header.name, names, len(headers))) is not None]
    claimed = [upload for upload in uploads if upload in headers + data + own]
    return sorted(claimed, key=lambda upload: (upload not in data, -upload.path.stat().st_size))


def pairs(reading: Reading) -> list[tuple[Upload, Upload]]:
    """Each header with its data."""
    uploads = reading.uploads
    if len(uploads) == 1 and _zip_holds_header(uploads[0]):
        with reading.refusing_damage("zip"):
            return _unzipped(reading)
    headers = [upload for upload in uploads if is_header(loose(upload).head(4096))]
    if not headers:
        raise Unreadable(
            f"{reading.title} looks like ENVI data without its header. Upload it with its .hdr file."
        )
    rest = [upload for upload in uploads if upload not in headers]
    names = [upload.name for upload in rest]
    return [(header, rest[_needed_data(header.name, names, len(headers))]) for header in headers]


def _is_raw(upload: Upload) -> bool:
    return (
        not loose(upload)
        .head(8)
        .startswith((b"\x93NUMPY", b"MATLAB", b"PK\3\4", b"II*\0", b"MM\0*", b"\x89"))
    )


def _data_of(header: str, names: Sequence[str], headers: int) -> int | None:
    """For `a.hdr`, the place of `a` or `a.img`; failing that, of the only file that could be the data."""
    stem = header.lower().removesuffix(".hdr")
    lower = [name.lower() for name in names]
    for suffix in ("", *DATA_SUFFIXES):
        if stem + suffix in lower:
            return lower.index(stem + suffix)
    possible = [at for at, name in enumerate(lower) if not name.endswith(SIDE_SUFFIXES + OTHER_SUFFIXES)]
    if headers > 1 or len(possible) > 1:
        possible = [at for at in possible if lower[at].rpartition(".")[0] == stem]
    return possible[0] if len(possible) == 1 else None


def _needed_data(header: str, names: Sequence[str], headers: int) -> int:
    if (at := _data_of(header, names, headers)) is None:
        beside = f" It came with {listing([quote(name) for name in names])}." if names else ""
        raise Unreadable(
            f"The ENVI header {quote(header, 100)} came without its data.{beside} Upload it together with "
            "the file of the same name that ends in .img, .dat, .raw or nothing."
        )
    return at


def _members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    return [
        member
        for member in archive.infolist()
        if not member.is_dir()
        and not any(p == "__MACOSX" or p.startswith("._") for p in PurePosixPath(member.filename).parts)
    ]


def _zip_holds_header(upload: Upload) -> bool:
    if not is_zip(upload.path):
        return False
    try:
        with zipfile.ZipFile(upload.path) as archive:
            for member in _members(archive):
                if member.filename.lower().endswith(".hdr"):
                    if zip_problem(member):
                        return True  # Reading it will say why it cannot be read.
                    with archive.open(member) as content:
                        return is_header(content.read(4096))
    except (*ZIP_ERRORS, OSError):
        pass  # Whichever reader gets the zip names the damage.
    return False


def _unzipped(reading: Reading) -> list[tuple[Upload, Upload]]:
    with zipfile.ZipFile(reading.path) as archive:
        members = _members(archive)
        headers = [member for member in members if member.filename.lower().endswith(".hdr")]
        reading.check_limit("max_variables", len(headers), "arrays")
        rest = [member for member in members if not member.filename.lower().endswith(".hdr")]
        names = [member.filename for member in rest]
        found = [(header, rest[_needed_data(header.filename, names, len(headers))]) for header in headers]
        wanted = [member for pair in found for member in pair]
        if any(map(zip_problem, wanted)):
            raise Unreadable(
                f"{reading.title} is locked or compressed in an unusual way. Upload its files unpacked."
            )
        reading.check_unpacked(sum(m.file_size for m in wanted))
        reading.report("Unpacking the file", 0.1)
        files = [_unzip(archive, member, reading) for member in wanted]
    return list(zip(files[::2], files[1::2], strict=True))


def _unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo, reading: Reading) -> Upload:
    with archive.open(member) as file, NamedTemporaryFile(dir=reading.scratch, delete=False) as output:
        shutil.copyfileobj(file, output, CHUNK_BYTES)
    return Upload(member.filename, Path(output.name))
