"""Finds an ENVI header's data among the uploaded files. Only their names count: no path is followed."""

import shutil
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from tempfile import NamedTemporaryFile

from app.errors import Unreadable
from app.phrases import listing, quote
from app.readers.packed import CHUNK_BYTES, ZIP_ERRORS
from app.readers.reading import Reading
from app.readers.scenes.envi_header import is_header, starts_as_header
from app.readers.source import Upload

DATA_SUFFIXES = (".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".envi", ".cls")
SIDE_SUFFIXES = (".hdr", ".xml", ".sta", ".enp", ".ovr", ".prj", ".txt", ".png", ".jpg", ".pdf", ".json")
OTHER_SUFFIXES = (".mat", ".npy", ".npz", ".tif", ".tiff", ".h5", ".csv", ".zip")


def claims(uploads: Sequence[Upload]) -> list[Upload]:
    """Every header with its data and side files, or else a zip that holds a header."""
    headers = [upload for upload in uploads if starts_as_header(upload.path)]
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
    uploads = [Upload(reading.name, reading.path), *reading.others]
    if len(uploads) == 1 and _zip_holds_header(uploads[0]):
        try:
            return _unzipped(reading)
        except ZIP_ERRORS:
            raise reading.damaged("zip") from None
    headers = [upload for upload in uploads if starts_as_header(upload.path)]
    if not headers:
        raise Unreadable(
            f"{reading.title} looks like ENVI data without its header. Upload it with its .hdr file."
        )
    rest = [upload for upload in uploads if upload not in headers]
    names = [upload.name for upload in rest]
    return [(header, rest[_needed_data(header.name, names, len(headers))]) for header in headers]


def _is_raw(upload: Upload) -> bool:
    with upload.path.open("rb") as file:
        return not file.read(8).startswith((b"\x93NUMPY", b"MATLAB", b"PK\3\4", b"II*\0", b"MM\0*", b"\x89"))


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


def _is_readable(member: zipfile.ZipInfo) -> bool:
    # zipfile unpacks the other methods without a bound on memory.
    return not member.flag_bits & 1 and member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def _zip_holds_header(upload: Upload) -> bool:
    with upload.path.open("rb") as file:
        if file.read(4) != b"PK\3\4":
            return False
    try:
        with zipfile.ZipFile(upload.path) as archive:
            for member in _members(archive):
                if member.filename.lower().endswith(".hdr"):
                    if not _is_readable(member):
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
        if not all(map(_is_readable, wanted)):
            raise Unreadable(
                f"{reading.title} is locked or compressed in an unusual way. Upload its files unpacked."
            )
        reading.check_limit("max_unpacked_bytes", sum(m.file_size for m in wanted), "bytes once unpacked")
        reading.report("Unpacking the file", 0.1)
        files = [_unzip(archive, member, reading) for member in wanted]
    return list(zip(files[::2], files[1::2], strict=True))


def _unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo, reading: Reading) -> Upload:
    with archive.open(member) as file, NamedTemporaryFile(dir=reading.scratch, delete=False) as output:
        shutil.copyfileobj(file, output, CHUNK_BYTES)
    return Upload(member.filename, Path(output.name))
