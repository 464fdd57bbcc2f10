"""Decodes each picture once, and stores copies that are safe and quick to show."""

import io
import os
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np
from PIL import Image

from app.errors import TooLarge, Unreadable
from app.phrases import counted, listing, quote
from app.readers.collection.columns import describe_files
from app.readers.collection.entries import Entry
from app.readers.collection.lists import Columns
from app.readers.images import decoding, store
from app.readers.images.entries import list_pictures
from app.readers.reading import Reading
from app.readers.source import ImagesSource
from app.store.rows import CELL_STARTS_FILE, CELLS_FILE, USABLE_FILE

BATCH = 32
CELL_BATCH = 10_000
THREADS = min(4, os.cpu_count() or 1)
FORMAT_NAMES = "JPEG, PNG, WebP, AVIF, GIF, BMP, TIFF and PPM"


def read(reading: Reading) -> ImagesSource:
    with ExitStack() as stack:
        return store_pictures(*list_pictures(reading, stack), reading)


def store_pictures(
    entries: list[Entry], lists: list[Entry], reading: Reading, columns: Columns | None = None
) -> ImagesSource:
    """`lists` are files that may hold their labels, and `columns` what is known of each already."""
    if len(entries) < 2 and reading.like is None:
        raise Unreadable(
            f"{reading.title} {'is only one picture' if entries else 'holds no pictures'}, and LAND "
            "labels whole pictures. Choose all your pictures at once, or upload their folder or a zip."
        )
    names = [entry.name for entry in entries]
    cells, roles = describe_files(names, lists, "picture", reading, columns)
    with _pixel_limit(reading.limits.max_picture_pixels):
        usable = _store(entries, _scan(entries, reading), reading)
    _report_unreadable(names, usable, reading)
    if len(set(names)) < len(names):
        reading.warn("Some pictures have the same file name. Each is a row of its own.")
    _write_cells(cells, reading)
    # Pictures from a table are in the table's order, so no other order needs a warning.
    is_plain = columns is not None or names == sorted(names)
    return ImagesSource(list(cells), len(names), names_sorted=is_plain, roles=list(roles.values()))


@contextmanager
def _pixel_limit(pixels: int) -> Iterator[None]:
    """Pillow has a limit of its own, which also guards frames and tiles, and applies at twice its value."""
    before, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, (pixels + 1) // 2
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        Image.MAX_IMAGE_PIXELS = before


def _scan(entries: list[Entry], reading: Reading) -> decoding.Range:
    """Check every size before any is stored, and find one range for all greys of over 8 bits."""
    low = high = 0.0
    for number, entry in enumerate(entries):
        if number % BATCH == 0:
            reading.report("Checking the pictures", 0.05 * number / len(entries))
        if entry.size > reading.limits.max_picture_bytes:
            raise _too_large(entry, "max_picture_bytes", "bytes", reading)
        try:
            with entry.open() as file, decoding.open_picture(file) as picture:
                if decoding.is_deep(picture):
                    least, most = decoding.range_of(picture)
                    low, high = min(low, least), max(high, most)
                if picture.format != "MPO" and getattr(picture, "is_animated", False):
                    reading.warn("Of a picture with several frames or pages, only the first is used.")
        except Image.DecompressionBombError:
            raise _too_large(entry, "max_picture_pixels", "pixels", reading) from None
        except Exception:  # It fails again when it is stored, and is reported then.
            continue
    if reading.like and (path := reading.like.folder / store.GREYS_FILE).exists():
        low, high = np.load(path).tolist()
    if high > low:
        np.save(reading.folder / store.GREYS_FILE, [low, high])
    return low, high


def _too_large(entry: Entry, limit: str, unit: str, reading: Reading) -> TooLarge:
    return TooLarge(
        f"The picture {quote(entry.name, 100)} is over the limit of {getattr(reading.limits, limit):,} "
        f"{unit}. Shrink it or leave it out, or raise LAND_{limit.upper()}."
    )


def _store(entries: list[Entry], greys: decoding.Range, reading: Reading) -> np.ndarray:
    starts = [0]
    with (reading.folder / store.PICTURES_FILE).open("wb") as file, ThreadPoolExecutor(THREADS) as pool:
        for first in range(0, len(entries), BATCH):
            reading.report("Reading the pictures", 0.05 + 0.25 * first / len(entries))
            for pair in pool.map(partial(_copies, greys=greys), entries[first : first + BATCH]):
                for copy in pair:
                    reading.check_unpacked(starts[-1] + len(copy))
                    starts.append(starts[-1] + file.write(copy))
    np.save(reading.folder / store.STARTS_FILE, np.array(starts, np.int64))
    return np.diff(starts)[::2] > 0


def _copies(entry: Entry, greys: decoding.Range) -> tuple[bytes, bytes]:
    try:
        with entry.open() as file:
            content = file.read(entry.size)  # Whole, so that a zip's checksum is tested.
        return decoding.copies(decoding.open_picture(io.BytesIO(content)), greys)
    except MemoryError:
        raise
    except Exception:  # Decoders raise every kind of error on a damaged file.
        return b"", b""


def _report_unreadable(names: list[str], usable: np.ndarray, reading: Reading) -> None:
    if usable.all():
        return
    failed = [quote(names[row], 100) for row in np.flatnonzero(~usable)]
    found = f"{counted(len(failed), 'picture')} could not be read: {listing(failed, 20)}."
    if usable.sum() < (1 if reading.like else 2):
        raise Unreadable(f"{found} That leaves too few. LAND reads {FORMAT_NAMES}, but not HEIC or RAW.")
    reading.warn(f"{found} Such rows stay unlabelled. LAND reads undamaged {FORMAT_NAMES} files.")
    np.save(reading.folder / USABLE_FILE, usable)


def _write_cells(cells: dict[str, list[str]], reading: Reading) -> None:
    import pyarrow as pa

    table = pa.table({str(at): pa.array(texts, pa.string()) for at, texts in enumerate(cells.values())})
    with pa.ipc.new_file(str(reading.folder / CELLS_FILE), table.schema) as writer:
        writer.write_table(table, CELL_BATCH)
    np.save(reading.folder / CELL_STARTS_FILE, [*range(0, len(table), CELL_BATCH), len(table)])
