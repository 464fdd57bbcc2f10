"""The text of many files, each in an encoding of its own."""

import codecs
from dataclasses import replace

from app.phrases import counted, listing, quote
from app.readers.collection.entries import Entry
from app.readers.delimited.encoding import CONTROLS, opened_text
from app.readers.packed import refusing_damage
from app.readers.reading import Reading


class Decoder:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._guessed: dict[str, list[str]] = {}

    def content(self, entry: Entry) -> bytes:
        with refusing_damage(self._reading, "zip"), entry.open() as file:
            return file.read()

    def text(self, name: str, content: bytes) -> str:
        """With plain line ends. Raises `Invalid` if it is no text. Valid UTF-8 overrules the option."""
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
        reading = self._reading
        own = replace(
            reading,
            name=name,
            path=reading.scratch / "text",
            options=reading.options.model_copy(),
            warnings=[],
        )
        own.path.write_bytes(content)
        with opened_text(own) as file:
            text = file.read()
        if own.warnings:
            self._guessed.setdefault(str(own.options.encoding), []).append(quote(name, 100))
        return text
