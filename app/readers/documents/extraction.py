"""Takes the text out of documents. `capped.py` runs it in another process, so it imports no part of LAND."""

import base64
import codecs
import email
import email.policy
import io
import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from html.parser import HTMLParser
from pathlib import Path
from typing import Any

PAGE_PIXELS = 1400  # The longer side of a first page, at which its body text is legible.
LIGATURES = str.maketrans({"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl", "ﬅ": "st", "ﬆ": "st"})
MARGIN = 0.1  # Of a page's width or height. On a scan, the text there is a stamp or a page number.
# PDFium writes \x02 or \ufffe for a hyphen at the end of a line.
BROKEN_WORD = re.compile(r"\b(\w{1,40})[\x02\ufffe](\w{0,40})")
UNSEEN = re.compile("[\x00-\x08\x0e-\x1f\x7f\xad\ud800-\udc7f\udd00-\udfff\ufeff\ufffe\uffff]")

WORD_MARKS = {"p": "\n", "br": "\n", "cr": "\n", "tab": "\t", "noBreakHyphen": "-"}
# Properties, text that was deleted or moved away, and the second copy of a text box.
WORD_SKIPPED = {"pPr", "del", "moveFrom", "Fallback"}

HTML_SKIPPED = {"script", "style", "template", "noscript", "svg", "xml"}
HTML_BLOCK = re.compile(
    r"title|p|div|br|hr|h[1-6]|[uod]l|li|d[td]|table|tr|caption|pre|blockquote|address|article|aside|section"
    r"|header|footer|main|nav|figure|figcaption|form|option|details|summary|center|body"
)
# Browsers and mail programs read these as the larger encodings that were built on them.
SUPERSETS = {"iso8859-1": "cp1252", "gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932"}
SUPERSETS |= {"euc_kr": "cp949", "ascii": "utf-8"}


class Locked(Exception):
    """The document needs a password or a key."""


def pdf_text(content: bytes, most: int) -> tuple[str, bool]:
    """The text, and whether most pages are scans. It stops once it has more than `most` characters."""
    import pypdfium2 as pdfium

    try:
        document = pdfium.PdfDocument(content)
    except pdfium.PdfiumError as error:
        if error.err_code in (pdfium.raw.FPDF_ERR_PASSWORD, pdfium.raw.FPDF_ERR_SECURITY):
            raise Locked from error
        raise
    pages, length = [], 0
    with document:
        document.init_forms()
        for number in range(len(document)):
            if document.get_formtype():  # This makes what was typed into the fields part of the page.
                with closing(document[number]) as page:
                    pdfium.raw.FPDFPage_Flatten(page, pdfium.raw.FLAT_NORMALDISPLAY)
            with closing(document[number]) as page:
                pages.append(_page_text(page))
            if (length := length + len(pages[-1][0])) > most:
                break
    are_scans = 2 * sum(is_scan for _, is_scan in pages) > len(pages)
    texts = (text for text, is_scan in pages if not (is_scan and are_scans))
    return tidied(_unbroken("\n\n".join(texts))), are_scans


def _page_text(page: Any) -> tuple[str, bool]:
    """The text, and whether the page is a scan: a picture with no text except in its margins."""
    from pypdfium2 import raw

    text, (left, bottom, right, top) = page.get_textpage(), page.get_bbox()
    across, up, covered = MARGIN * (right - left), MARGIN * (top - bottom), 0
    if not text.get_text_bounded(left + across, bottom + up, right - across, top - up).strip():
        boxes = (picture.get_bounds() for picture in page.get_objects([raw.FPDF_PAGEOBJ_IMAGE]))
        covered = sum((x1 - x0) * (y1 - y0) for x0, y0, x1, y1 in boxes)
    # PDFium may give the lines backwards unless the page is turned so that most of its text is upright.
    sample = range(0, text.count_chars(), 7)
    turns = Counter(round(raw.FPDFText_GetCharAngle(text, at) * 2 / math.pi) % 4 for at in sample)
    if (upright := -90 * max(turns, key=turns.__getitem__, default=0) % 360) != page.get_rotation():
        page.set_rotation(upright)
        text = page.get_textpage()
    # The second keeps to the visible page, but runs turned lines together.
    words = text.get_text_range() if any(turns) else text.get_text_bounded()
    return words, 2 * covered > (right - left) * (top - bottom)


def _unbroken(text: str) -> str:
    """Join words broken between lines. “COVID-19” keeps its hyphen, as does a word seen with one."""
    hyphenated = set(re.findall(r"(?=\b(\w{1,40}-\w+))", text.lower()))

    def joined(found: re.Match[str]) -> str:
        is_compound = f"{found[1]}-{found[2]}".lower() in hyphenated or found[2][:1].isdigit()
        is_name = found[2][:1].isupper() and not found[2].isupper()
        return ("-" if is_compound or is_name else "").join(found.groups())

    return BROKEN_WORD.sub(joined, text)


def first_page(content: bytes) -> bytes:
    """A PDF's first page as a JPEG."""
    import pypdfium2 as pdfium

    with pdfium.PdfDocument(content) as document:
        document.init_forms()
        page, picture = document[0], io.BytesIO()
        page.render(scale=PAGE_PIXELS / max(page.get_size())).to_pil().convert("RGB").save(picture, "JPEG")
    return picture.getvalue()


def word_text(content: bytes) -> str:
    """The body and then the notes. `Document.paragraphs` would miss tables, fields and tracked insertions."""
    if content.startswith(b"\xd0\xcf\x11\xe0") and "EncryptedPackage".encode("utf-16-le") in content:
        raise Locked
    import docx
    from docx.oxml import parse_xml

    document = docx.Document(io.BytesIO(content))
    links = document.part.rels.values()
    notes = [link.target_part.blob for link in links if link.reltype.endswith(("/footnotes", "/endnotes"))]
    roots = [document.element, *map(parse_xml, notes)]
    return "".join(piece for root in roots for piece in _word_pieces(root))


def _word_pieces(element: Any) -> Iterator[str]:
    tag = str(element.tag).rpartition("}")[2]
    if tag == "t":
        yield element.text or ""
    elif tag not in WORD_SKIPPED and not (tag == "r" and _is_hidden(element)):
        if tag == "txbxContent":
            yield "\n"
        for child in element:
            yield from _word_pieces(child)
        yield WORD_MARKS.get(tag, "")


def _is_hidden(run: Any) -> bool:
    mark = run.find("{*}rPr/{*}vanish")
    return mark is not None and {"0", "false", "off"}.isdisjoint(mark.attrib.values())


class _PageText(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[list[str]] = [[]]
        self._skipped: list[str] = []
        self._is_preformatted = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag in HTML_SKIPPED:
            self._skipped.append(tag)
        self._is_preformatted |= tag == "pre"
        self._separate(tag)

    def handle_endtag(self, tag: str) -> None:
        if tag in self._skipped:
            del self._skipped[self._skipped.index(tag) :]
        self._is_preformatted &= tag != "pre"
        self._separate(tag)

    def handle_data(self, data: str) -> None:
        if not self._skipped:
            first, *rest = data.split("\n") if self._is_preformatted else [data]
            self.lines[-1].append(first)
            self.lines += [[line] for line in rest]

    def _separate(self, tag: str) -> None:
        if HTML_BLOCK.fullmatch(tag):
            self.lines.append([])
        elif tag in ("td", "th"):
            self.lines[-1].append(" ")


def html_text(markup: str) -> str:
    """The title and what a reader would see, with a line for each block."""
    parser = _PageText()
    parser.feed(markup)
    parser.close()
    lines = [line for pieces in parser.lines if (line := " ".join("".join(pieces).split()))]
    return "\n".join(lines[1:] if lines[:1] == lines[1:2] else lines)  # The heading often repeats the title.


def mail_text(content: bytes) -> str:
    """The subject and the body, without attachments."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16").encode()
    content = content.removeprefix(codecs.BOM_UTF8).lstrip()
    message = email.message_from_bytes(content, policy=email.policy.default)
    if not message.keys() and b"\0" in content:
        raise ValueError("It is not text.")
    return f"{message['subject'] or ''}\n\n{_mail_body(message)}"


def _mail_body(part: Any) -> str:
    kind = part.get_content_type()
    if kind == "multipart/encrypted" or part.get_param("smime-type") == "enveloped-data":
        raise Locked
    if part.is_multipart():
        parts = [each for each in part.get_payload() if not each.is_attachment()]
        if kind == "multipart/alternative":  # The plainest comes first.
            return next(filter(str.strip, map(_mail_body, parts)), "")
        return "\n\n".join(map(_mail_body, parts))
    if kind.startswith("multipart/"):
        raise ValueError("Its parts cannot be found.")
    if kind not in ("text/plain", "text/html"):
        return ""
    content = part.get_payload(decode=True)
    if (text := as_declared(content, part.get_content_charset() or "utf-8")) is None:
        text = content.decode("ascii", "surrogateescape")  # `Converter` works out the encoding.
    return html_text(text) if kind == "text/html" else text


def as_declared(content: bytes, charset: str) -> str | None:
    """The text in the encoding that its file names, or None if that does not fit.

    Valid UTF-8 overrules it, since editors save a file in UTF-8 and leave the declaration.
    """
    with suppress(UnicodeError):
        if not content.isascii():
            return content.decode()
    try:
        name = codecs.lookup(charset).name
        return content.decode(SUPERSETS.get(name, name))
    except (LookupError, ValueError):
        return None


def tidied(text: str) -> str:
    lines = UNSEEN.sub("", text.translate(LIGATURES)).splitlines()
    return re.sub(r"\n{3,}", "\n\n", "\n".join(line.rstrip() for line in lines)).strip()


def extract(path: str, kind: str, most: int, with_page: bool) -> Iterator[dict[str, str]]:
    """One reply: the document's `text`, `page` and `problem`, as far as it has them."""
    content, page, is_scanned = Path(path).read_bytes(), b"", False
    try:
        if kind == "pdf":
            text, is_scanned = pdf_text(content, most)
            page = first_page(content) if with_page else b""
        elif kind == "html":
            text = html_text(content.decode())
        else:
            text = word_text(content) if kind == "word" else mail_text(content)
    except Locked:
        yield {"problem": "locked"}
    except (MemoryError, ImportError):
        raise
    except Exception:  # The libraries raise every kind of error on a damaged file.
        yield {"problem": "damaged"}
    else:
        text = tidied(text)[: most + 1]
        problem = "empty" if not text else "scanned" if is_scanned else ""
        yield {"text": text, "page": base64.b64encode(page).decode(), "problem": problem}
