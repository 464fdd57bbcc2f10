"""Bytes to a source of rows. Each format has one module, with a function `read(Reading) -> Source`."""

from collections.abc import Sequence

from app.options.reading import ReadOptions
from app.readers.formats import Format, recognise
from app.readers.reading import Contents, Reading
from app.readers.source import Upload
from app.readers.stage import Workspace


def read(
    files: Sequence[Upload],
    options: ReadOptions,
    workspace: Workspace,
    claimant: Format | None = None,
    may_be_empty: bool = False,
) -> Contents:
    """Read the first file, with those that belong to it. Without a `claimant`, its bytes tell the format."""
    main, *others = files
    reading = Reading(
        name=main.name,
        path=main.path,
        others=others,
        options=options.model_copy(),
        workspace=workspace,
        may_be_empty=may_be_empty,
    )
    reading.check_limit("max_upload_bytes", main.path.stat().st_size, "bytes")
    source = (claimant or recognise(reading)).read(reading)
    return Contents(
        main.name, source, reading.options, tuple(reading.warnings), reading.choices, tuple(reading.formats)
    )
