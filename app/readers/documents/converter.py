"""Has documents read in another process, so that one which hangs or crashes a library costs only its text."""

import base64
import re
from collections.abc import Callable

from app.errors import Invalid, Unreadable
from app.phrases import counted, listing, quote
from app.readers.capped import CappedParser, Stopped
from app.readers.collection.names import document_kind
from app.readers.documents import extraction
from app.readers.encoding import STRAY
from app.readers.reading import Reading

CHARSET = re.compile(
    rb"""(?i)<(?:meta[^>]+charset|\?xml[^>]+encoding)\s*=\s*["']?(?!utf-?(?:16|32))([\w-]+)"""
)
# The warning for each problem, which is given the number of documents and their names.
PROBLEMS = {
    "empty": "No text was found in {}: {}. A scan needs text recognition (OCR) first.",
    "scanned": "Most pages are scans without text in {}: {}. Only the other pages were read.",
    "locked": "A password or a key locks {}: {}. Save such a file again without one.",
    "damaged": "LAND could not read {}: {}. Such a file is damaged, or not in the format that its name says.",
    "slow": "It took too long to read {}: {}. Split such a file, or raise LAND_MAX_DOCUMENT_SECONDS.",
    "large": "It took too much memory to read {}: {}. Split such a file, or raise LAND_MAX_LOADED_BYTES.",
}


def kind_of(name: str, content: bytes) -> str | None:
    """What document this is, if any.

    A failed download often leaves a web page under the name of a PDF, so that counts as a damaged PDF.
    """
    if content.startswith(b"%PDF-"):
        return "pdf"
    return "word" if content.startswith(b"PK\3\4") and b"word/" in content else document_kind(name)


class Converter:
    """Reads many documents, and warns once of each kind of problem. Close it afterwards.

    `decode` takes the name and the bytes of a text that does not say its encoding.
    """

    def __init__(self, reading: Reading, decode: Callable[[str, bytes], str]) -> None:
        self._reading, self._decode = reading, decode
        self._parser = CappedParser(extraction.extract, reading.limits.max_loaded_bytes, reading.scratch)
        self._failed: dict[str, list[str]] = {}
        self._blank = 0

    def read(self, name: str, kind: str, content: bytes) -> tuple[str, bytes]:
        """The text, and a PDF's first page as a JPEG. Either is empty if there is none."""
        try:
            reply = self._ask(kind, self._as_utf8(name, content) if kind == "html" else content)
            text = self._mended(name, reply.get("text", ""))
        except Invalid:
            reply, text = {"problem": "damaged"}, ""
        self._blank += not text
        if reply["problem"]:
            self._failed.setdefault(reply["problem"], []).append(quote(name, 100))
        return text, base64.b64decode(reply.get("page", ""))

    def report(self, files: int) -> None:
        """Warn of the documents that gave no text, or refuse them if too few of all the `files` are left."""
        found = [
            warning.format(counted(len(names), "document"), listing(names, 20))
            for problem, warning in PROBLEMS.items()
            if (names := self._failed.get(problem))
        ]
        if found and files - self._blank < self._reading.fewest_rows:
            # A higher limit mends the others, so their upload is kept.
            refusal = Unreadable if self._failed.keys().isdisjoint({"slow", "large"}) else Invalid
            raise refusal(" ".join(["Too few of the documents could be read.", *found]))
        for sentence in found:
            self._reading.warn(sentence)

    def close(self) -> None:
        self._parser.close()

    def _as_utf8(self, name: str, content: bytes) -> bytes:
        declared = None if self._reading.options.encoding else CHARSET.search(content, 0, 4096)
        text = extraction.as_declared(content, declared[1].decode()) if declared else None
        return (self._decode(name, content) if text is None else text).encode(errors="replace")

    def _mended(self, name: str, text: str) -> str:
        """Decode the lines of a mail that came back as bytes. Its subject may have had another encoding."""
        lines = text.split("\n")
        if raw := [at for at, line in enumerate(lines) if STRAY.search(line)]:
            content = "\n".join(lines[at] for at in raw).encode(errors="surrogateescape")
            for at, line in zip(raw, self._decode(name, content).split("\n"), strict=False):
                lines[at] = line
        return "\n".join(lines)

    def _ask(self, kind: str, content: bytes) -> dict[str, str]:
        limits, like = self._reading.limits, self._reading.like
        (path := self._reading.scratch / "document").write_bytes(content)
        job = {"path": str(path), "kind": kind, "most": limits.max_line_characters}
        job["with_page"] = not (like and like.is_model)  # Nobody is asked about a model's new rows.
        try:
            (reply,) = self._parser.run(limits.max_document_seconds, **job)
        except Stopped as stop:
            return {"problem": stop.cause}
        return reply
