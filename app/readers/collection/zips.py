"""What a zip says about itself: its size before it is parsed, and its members' real names."""

import re
import struct
import zipfile
import zlib
from pathlib import Path

UTF8_FLAG = 0x800
UNICODE_PATH_FIELD = 0x7075
TAIL_BYTES = 56 + 20 + 22 + 0xFFFF  # The zip64 record and its locator, the end record, the longest comment.
HUGE_DIRECTORY_BYTES = 1 << 24
OFFICE_MEMBERS = {"[Content_Types].xml", "content.xml", "Index/Document.iwa"}


def is_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def names_in(path: Path) -> list[str]:
    """Enough to tell what a zip is for: no names if it is damaged or a document, the last if it is huge."""
    if directory_size(path)[1] > HUGE_DIRECTORY_BYTES:
        tail = _tail(path)
        headers = re.finditer(rb"PK\x01\x02.{24}(..).{16}", tail, re.DOTALL)
        return [tail[h.end() : h.end() + int.from_bytes(h[1], "little")].decode("cp437") for h in headers]
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, ValueError, OSError, NotImplementedError):
        return []
    return names if OFFICE_MEMBERS.isdisjoint(names) else []


def directory_size(path: Path) -> tuple[int, int]:
    """The entries and bytes that the zip's directory claims. zipfile would load it whole."""
    tail = _tail(path)
    end = tail.rfind(b"PK\x05\x06")
    if end < 0 or end + 22 > len(tail):
        return 0, 0
    if end >= 76 and tail.startswith(b"PK\x06\x06", end - 76):
        return struct.unpack_from("<QQ", tail, end - 44)
    return struct.unpack_from("<HL", tail, end + 10)


def member_name(member: zipfile.ZipInfo, encoding: str | None) -> str | None:
    """None if the zip does not say how the name is encoded, and neither UTF-8 nor `encoding` fits."""
    if member.flag_bits & UTF8_FLAG:
        return member.orig_filename
    raw = member.orig_filename.encode("cp437")
    for name, codec in [(_unicode_path(member.extra, raw), "utf-8"), (raw, encoding), (raw, "utf-8")]:
        try:
            if name and codec:
                return name.decode(codec)
        except UnicodeError:
            continue
    return None


def _tail(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - TAIL_BYTES))
        return file.read()


def _unicode_path(extra: bytes, raw_name: bytes) -> bytes:
    """WinRAR and Info-ZIP repeat the name in UTF-8, with a checksum of the name that it stands for."""
    while len(extra) >= 4:
        field, size = struct.unpack_from("<HH", extra)
        body, extra = extra[4 : 4 + size], extra[4 + size :]
        if field == UNICODE_PATH_FIELD and body[:5] == struct.pack("<BL", 1, zlib.crc32(raw_name)):
            return body[5:]
    return b""
