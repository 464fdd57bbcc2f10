"""A folder or a zip of text files or documents. Each file is a row, and its folder an existing label."""

import codecs
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing

import numpy as np

from app.errors import Invalid, Unreadable
from app.phrases import counted, listing, quote
from app.readers.collection.columns import describe_files
from app.readers.collection.entries import (
    Entry,
    check_entries,
    in_order,
    is_bundle,
    list_entries,
    loose,
    report_left_out,
    zipped_names,
)
from app.readers.collection.lists import add_column, label_lists
from app.readers.collection.names import (
    ARRAY_SUFFIXES,
    document_kind,
    has_picture_suffix,
    is_clutter,
    is_table_name,
    page_assets_among,
    path_parts,
    readmes_among,
)
from app.readers.encoding import CONTROLS, opened_text
from app.readers.images.store import PICTURES_FILE, STARTS_FILE
from app.readers.reading import Reading
from app.readers.signatures import ADVICE
from app.readers.source import TableSource, Upload

SUFFIXES = (".txt", ".text", ".md", ".markdown", ".rst")
BARE_NAME = re.compile(r"[^.]+(\.\d*)*")  # Corpora of mail and news number their files.
TABLE_PART = re.compile(r"(?i)part-(\w-)?\d{4,}.*|\d{6}_\d+|_.*(success|metadata)|_(committed|started)_\d+")
FEW_FILES, MANY_LINES = 10, 50
MOST_PAPERS = 4  # The documents that may lie above a corpus of text files and only describe it.


def claims(uploads: Sequence[Upload]) -> list[Upload]:
    """Text files, or zips of them, with any tables beside them. An array is left to be their embeddings."""
    return _claimed(
        uploads, _are_texts, lambda heads: 2 * sum(map(_looks_like_text, heads)) > max(len(heads), 2)
    )


def claims_documents(uploads: Sequence[Upload]) -> list[Upload]:
    """The same where some or all of the texts are documents."""
    return _claimed(uploads, _are_documents, lambda heads: True)


def _claimed(
    uploads: Sequence[Upload],
    names_fit: Callable[[list[str]], bool],
    heads_fit: Callable[[list[bytes]], bool],
) -> list[Upload]:
    clutter = [upload for upload in uploads if is_clutter(upload.name)]
    uploads = [upload for upload in uploads if not is_clutter(upload.name)]
    inside = {upload.path: zipped_names(upload) for upload in uploads}
    zips = [upload for upload in uploads if names_fit(inside[upload.path])]
    others = [upload for upload in uploads if not is_bundle(upload)]
    if not zips:
        names = [name for upload in uploads for name in inside[upload.path] or [upload.name]]
        if not names_fit([name for name in names if not name.lower().endswith(ARRAY_SUFFIXES)]):
            return []
        heads = [loose(upload).head(4096) for upload in others if _is_text_name(upload.name)][:20]
        if not heads_fit(heads) or (len(heads) > 1 and _share_a_header(heads)):
            return []
    return zips + [upload for upload in others if not is_array(upload)] + clutter


def read_documents(reading: Reading) -> TableSource:
    return read(reading, documents=True)


def read(reading: Reading, documents: bool = False) -> TableSource:
    # Imported late: `claims` is asked about every upload.
    from app.readers.cells import write_rows

    with ExitStack() as stack:
        found = list_entries(reading, stack, "max_rows", "rows")
        paths = [entry.name for entry in found]
        about = readmes_among(paths) if len(found) > 1 else set()
        assets = page_assets_among(paths) if documents else set()
        own = [entry for entry in found if entry.name not in assets]
        texts = [entry for entry in own if _is_text(entry) or (documents and document_kind(entry.name))]
        texts = in_order([entry for entry in texts if entry.name not in about], None)
        listed = label_lists([entry for entry in own if is_table_name(entry.name)])
        used = {*texts, *listed}
        check_entries(texts or found, reading)
        if not texts:
            names = listing([quote(entry.name, 100) for entry in found])
            raise Unreadable(f"{reading.title} holds {names}, which are not texts. {ADVICE}")
        report_left_out([entry for entry in found if entry not in used], "texts to label", reading)
        reading.check_limit("max_rows", len(texts), "rows")
        columns, roles = describe_files([entry.name for entry in texts], listed, "text", reading)
        if "text" in columns:  # A list's own.
            add_column(columns, "listed_text", columns.pop("text"))
            roles[next(reversed(columns))] = roles.pop("text")
        own_name = _text_column(reading)
        rows = (
            {name: cells[at] for name, cells in columns.items()} | {own_name: text}
            for at, text in _texts(texts, documents, reading, stack)
        )
        # A model's labels for documents are of no use without their names.
        kept = ["file"] if documents and reading.like and reading.like.is_model else []
        return write_rows({"file": "id", own_name: "text", **roles}, rows, reading, kept)


def _text_column(reading: Reading) -> str:
    """Files that join a dataset fill its only column of texts, whatever that is called."""
    like = reading.like.manifest if reading.like else None
    names = (
        [name for name, role in zip(like.columns, like.roles, strict=False) if role == "text"] if like else []
    )
    return names[0] if like and len(names) == 1 and "text" not in like.columns else "text"


def _texts(
    entries: list[Entry], documents: bool, reading: Reading, stack: ExitStack
) -> Iterator[tuple[int, str]]:
    """Each text, with the place of its file. With the option `lines`, a file has one on each line."""
    from app.readers.documents.converter import Converter, kind_of

    decoder, unreadable, lines = Decoder(reading), [], 0
    converter, pages = stack.enter_context(closing(Converter(reading, decoder.text))), FirstPages(reading)
    for at, entry in enumerate(entries):
        if at % (5 if document_kind(entry.name) else 100) == 0:
            reading.report("Reading the texts", 0.5 * at / len(entries))
        reading.check_limit("max_loaded_bytes", entry.size, "bytes in one text file")
        with reading.refusing_damage("zip"), entry.open() as file:
            content = file.read()
        if kind := documents and kind_of(entry.name, content):
            text, page = converter.read(entry.name, kind, content)
        else:
            page = b""
            try:
                text = decoder.text(entry.name, content).replace("\0", "").strip()
            except Invalid:
                unreadable.append(quote(entry.name, 100))
                text = ""
            lines += text.count("\n")
        for each in filter(str.strip, text.split("\n")) if reading.options.lines else [text]:
            reading.check_limit("max_line_characters", len(each), "characters in one text")
            pages.add(b"" if reading.options.lines else page)
            yield at, each
    pages.save()
    converter.report(len(entries))
    decoder.report()
    if unreadable:
        found = f"{counted(len(unreadable), 'file')} could not be read as text: {listing(unreadable)}."
        if len(unreadable) == len(entries):
            raise Invalid(f"{found} Save them as UTF-8, or set the option “encoding”.")
        reading.warn(f"{found} Their rows are blank.")
    if reading.options.lines is None and len(entries) < FEW_FILES and lines > MANY_LINES * len(entries):
        reading.warn("Each file was read as one text. If each line is one, set the option “lines” to true.")


def _are_documents(names: list[str]) -> bool:
    """Whether these files are mainly texts, and documents are among those."""
    if not any(map(document_kind, names)):
        return False
    assets, about = page_assets_among(names), readmes_among(names)
    names = [name for name in names if name not in assets and name not in about]
    documents = [len(path_parts(name)) for name in names if document_kind(name)]
    plain = [len(path_parts(name)) for name in names if _is_text_name(name)]
    are_few = len(documents) <= MOST_PAPERS and len(plain) > 2 * len(documents)
    if not documents or (are_few and max(documents) < min(plain)):
        return False
    return _are_texts(names, len(documents))


def _are_texts(names: list[str], documents: int = 0) -> bool:
    """Whether these files are mainly texts, counting so many `documents` among them.

    Pictures may each have a caption file, and a table a few notes.
    """
    about = readmes_among(names)
    texts = documents + sum(_is_text_name(name) and name not in about for name in names)
    pictures = sum(map(has_picture_suffix, names))
    data = sum(
        name.lower().endswith((*ARRAY_SUFFIXES, ".csv", ".tsv", ".xlsx", ".parquet", ".gz")) for name in names
    )
    return (
        texts >= 2
        and texts > 2 * data
        and (not pictures or documents > pictures or texts > 3 * pictures + 10)
    )


def _is_text_name(name: str) -> bool:
    base = path_parts(name)[-1]
    fits = base.lower().endswith(SUFFIXES) or bool(BARE_NAME.fullmatch(base))
    return fits and not TABLE_PART.fullmatch(base)


def _is_text(entry: Entry) -> bool:
    return _is_text_name(entry.name) and (
        entry.name.lower().endswith(SUFFIXES) or _looks_like_text(entry.head(4096))
    )


def _looks_like_text(head: bytes) -> bool:
    is_wide = head.startswith((b"\xff\xfe", b"\xfe\xff"))
    return is_wide or not re.search(rb"\A(%PDF|\x93NUMPY)|\0\0|[\x01-\x08]", head)


def is_array(upload: Upload) -> bool:
    return upload.name.lower().endswith(ARRAY_SUFFIXES) or loose(upload).head(6) == b"\x93NUMPY"


def _share_a_header(heads: list[bytes]) -> bool:
    """Whether they are the parts of a table. Letters may share their first line too, but not its shape."""
    starts = [head.splitlines()[:3] for head in heads]
    if any(len(lines) < 2 for lines in starts) or len({lines[0] for lines in starts}) > 1:
        return False
    return any(
        mark in starts[0][0] and len({line.count(mark) for lines in starts for line in lines}) == 1
        for mark in (b"\t", b";", b",", b"|")
    )


class FirstPages:
    """Stores a picture for each row, which is empty unless the row is a PDF. With no PDF, it stores none."""

    def __init__(self, reading: Reading) -> None:
        self._reading, self._starts = reading, [0]

    def add(self, page: bytes) -> None:
        end = self._starts[-1] + len(page)
        self._starts += [end, end]  # It has no thumbnail.
        if page:
            self._reading.check_unpacked(end)
            with (self._reading.folder / PICTURES_FILE).open("ab") as file:
                file.write(page)

    def save(self) -> None:
        if self._starts[-1]:
            np.save(self._reading.folder / STARTS_FILE, np.array(self._starts, np.int64))


class Decoder:
    """Decodes many text files, each in an encoding of its own, and warns once of all the guesses."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._guessed: dict[str, list[str]] = {}

    def text(self, name: str, content: bytes) -> str:
        """The text, with plain line ends.

        Valid UTF-8 overrules the option. Raises `Invalid` if it is no text.
        """
        try:
            text = content.removeprefix(codecs.BOM_UTF8).decode()
        except UnicodeError:
            text = "\0"
        if CONTROLS.search(text, 0, 4096):
            text = self._in_another_encoding(name, content)
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def report(self) -> None:
        for encoding, names in self._guessed.items():
            self._reading.warn(
                f"Not valid UTF-8, and read as {encoding}: {counted(len(names), 'file')}, {listing(names)}. "
                "If their text looks wrong, set the option “encoding”."
            )

    def _in_another_encoding(self, name: str, content: bytes) -> str:
        own = self._reading.member(name, self._reading.scratch / "text")
        own.path.write_bytes(content)
        with opened_text(own) as file:
            text = file.read()
        if own.warnings:
            self._guessed.setdefault(str(own.options.encoding), []).append(quote(name, 100))
        return text
