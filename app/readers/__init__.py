"""Bytes to a source of rows. Each format has one module, with a function `read(Reading) -> Source`."""

from importlib import import_module

from app.readers.formats import recognise
from app.readers.source import Reading, Source


def read(reading: Reading, reader: str | None = None) -> Source:
    """`reader` names the module that claimed the file, if one did."""
    reading.check_limit("max_upload_bytes", reading.path.stat().st_size, "bytes")
    return read_as(reader or recognise(reading), reading)


def read_as(reader: str, reading: Reading) -> Source:
    reading.formats.append(reader)
    # Imported by name, so that a file pays only for its own format's libraries.
    return import_module(f"{__name__}.{reader}").read(reading)
