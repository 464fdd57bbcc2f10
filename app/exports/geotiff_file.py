"""A scene's labels as a GeoTIFF of class numbers."""

import tempfile
import zlib
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import escape

import numpy as np

from app.exports.class_map import ClassMap
from app.exports.georeference import KEY_TEXT, KEYS, geotiff_tags, lost_in_geotiff
from app.readers.scenes.geotiff_tags import GDAL_METADATA, GDAL_NO_DATA
from app.services.state.labels import Labels

CHUNK_BYTES = 1 << 20


def write_geotiff(labels: Labels, raw: bool) -> Iterator[bytes]:
    import tifffile

    classes = ClassMap(labels)
    # A TIFF's directory points to its strips, so the file is finished on disk before any of it is sent.
    with tempfile.TemporaryFile() as file:
        tifffile.imwrite(
            tifffile.FileHandle(file, "wb", name="labels.tif"),
            (zlib.compress(strip.tobytes(), 3) for strip in classes.strips()),
            shape=(classes.height, classes.width),
            dtype=classes.dtype,
            byteorder="<",
            rowsperstrip=classes.strip_rows,
            compression="zlib",
            photometric="palette" if classes.dtype.itemsize <= 2 else "minisblack",
            colormap=_colour_map(classes),
            extratags=_tags(classes),
            metadata=None,
            description=lost_in_geotiff(classes.facts),
            software="LAND",
        )
        file.seek(0)
        while chunk := file.read(CHUNK_BYTES):
            yield chunk


def _colour_map(classes: ClassMap) -> np.ndarray | None:
    if classes.dtype.itemsize > 2:
        return None
    colours = np.zeros((3, 256**classes.dtype.itemsize), np.uint16)
    colours[:, : len(classes.colours)] = classes.colours[:, :3].T.astype(np.uint16) * 257
    return colours


def _tags(classes: ClassMap) -> list[Any]:
    items = "".join(
        # GDAL unescapes twice, and XML cannot hold control characters.
        f'<Item name="CLASS_{number}" sample="0">'
        f"{escape(escape(''.join(c if c.isprintable() else ' ' for c in name)))}</Item>"
        for number, name in sorted(classes.names.items())
    )
    tags: list[Any] = [
        (GDAL_METADATA, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>".encode(), True),
        (GDAL_NO_DATA, "s", 0, "0", True),
    ]
    numbers, text = geotiff_tags(classes.facts)
    for code, values in numbers.items():
        kind, typed = ("H", [int(value) & 0xFFFF for value in values]) if code == KEYS else ("d", values)
        tags.append((code, kind, len(typed), typed, True))
    if text:
        tags.append((KEY_TEXT, "s", 0, text.encode("latin-1", "replace"), True))
    return tags
