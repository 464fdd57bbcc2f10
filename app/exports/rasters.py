"""A scene's labels as a raster of class numbers, in PNG, ENVI or GeoTIFF. The number 0 means unlabelled."""

import itertools
import re
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from xml.sax.saxutils import escape

import numpy as np

from app.archive.container import blocks_of
from app.exports.downloads import Sink
from app.phrases import printable
from app.readers.scenes.georeference import envi_fields, geotiff_tags, lost_in_envi, lost_in_geotiff
from app.readers.scenes.geotiff_tags import GDAL_METADATA, GDAL_NO_DATA, KEY_TEXT, KEYS
from app.session.labels import Labels
from app.store.rows import Rows, SceneFacts

STRIP_PIXELS = 1 << 20
UNLABELLED = "Unclassified"

PALETTE, RGBA = 3, 6

ENVI_TYPES = {1: 1, 2: 12, 4: 13}  # By the size of an unsigned number.
# A header has no escapes: braces and commas shape its lists, ";" begins a comment and "=" a field.
ENVI_SAFE = str.maketrans("{},;=", "()  -")


class ClassMap:
    """A scene's labels as class numbers, with each number's name and colour.

    `codes` has each pixel's position in `names` and `colours` (as "#rrggbb"), or -1. A class keeps its number
    in `truth_names`, which are by default those of the scene's own ground truth.
    """

    def __init__(
        self,
        rows: Rows,
        codes: np.ndarray,
        names: Sequence[str],
        colours: Sequence[str],
        truth_names: dict[int, str] | None = None,
    ) -> None:
        self.rows, manifest = rows, rows.manifest
        self.height, self.width = manifest.scene_shape or (manifest.rows, 1)
        self.facts = manifest.scene or SceneFacts()
        self.strip_rows = max(1, STRIP_PIXELS // self.width)
        numbers = _numbers(names, manifest.class_names if truth_names is None else truth_names)
        count = max(numbers, default=0) + 1
        self.dtype = np.min_scalar_type(count - 1).newbyteorder("<")
        self.names = {0: UNLABELLED}
        self.colours = np.zeros((count, 4), np.uint8)  # Red, green, blue and alpha, by number.
        for number, name, colour in zip(numbers, names, colours, strict=True):
            self.names[number] = name
            self.colours[number] = [*bytes.fromhex(colour[1:]), 255]
        self._of_code = np.array([*numbers, 0], self.dtype)
        self._codes = codes.reshape(self.height, self.width)

    @classmethod
    def of(cls, labels: Labels) -> "ClassMap":
        classes = labels.state.classes
        position = {class_id: at for at, class_id in enumerate(classes)}
        of_code = np.array([*(position[class_id] for class_id in labels.prediction.classes), -1], np.int32)
        names, colours = [c.name for c in classes.values()], [c.colour for c in classes.values()]
        return cls(labels.state.prepared.rows, of_code[labels.prediction.codes], names, colours)

    def numbers(self, step: int) -> np.ndarray:
        """Of every `step`-th pixel each way."""
        return self._of_code[self._codes[::step, ::step]]

    def strips(self) -> Iterator[np.ndarray]:
        for top in range(0, self.height, self.strip_rows):
            yield self._of_code[self._codes[top : top + self.strip_rows]]


def _numbers(names: Sequence[str], truth_names: dict[int, str]) -> list[int]:
    """A class keeps its number in the ground truth, or the number it is named by. Others get free ones."""
    in_truth = {name: number for number, name in truth_names.items()}
    numbers, taken = [], {0}
    for name in names:
        number = in_truth.get(name) or (int(name) if re.fullmatch(r"[1-9][0-9]{0,3}", name) else 0)
        numbers.append(0 if number in taken else number)
        taken.add(number)
    free = (number for number in itertools.count(1) if number not in taken and number not in truth_names)
    return [number or next(free) for number in numbers]


def write_png(classes: ClassMap) -> Iterator[bytes]:
    """The map in the classes' colours. It is written a strip at a time, which Pillow cannot do."""
    kind = PALETTE if classes.dtype.itemsize == 1 else RGBA
    header = struct.pack(">IIBBBBB", classes.width, classes.height, 8, kind, 0, 0, 0)
    yield b"\x89PNG\r\n\x1a\n" + _png_chunk(b"IHDR", header)
    if kind == PALETTE:
        yield _png_chunk(b"PLTE", classes.colours[:, :3].tobytes()) + _png_chunk(b"tRNS", b"\0")
    packer = zlib.compressobj(3)
    for strip in classes.strips():
        lines = strip if kind == PALETTE else classes.colours[strip].reshape(len(strip), -1)
        # Each line begins with its filter: 0, for none.
        if packed := packer.compress(np.pad(lines, ((0, 0), (1, 0))).tobytes()):
            yield _png_chunk(b"IDAT", packed)
    yield _png_chunk(b"IDAT", packer.flush()) + _png_chunk(b"IEND", b"")


def _png_chunk(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))


def write_envi(classes: ClassMap) -> Iterator[bytes]:
    """A zip of an ENVI classification file and its header."""
    sink = Sink()
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        archive.writestr("labels.hdr", _envi_header(classes))
        large = classes.height * classes.width * classes.dtype.itemsize > 2**30
        with archive.open("labels.img", "w", force_zip64=large) as file:
            for strip in classes.strips():
                file.write(strip.tobytes())
                yield sink.drain()
    yield sink.drain()


def _envi_header(classes: ClassMap) -> str:
    count = len(classes.colours)
    fields = {
        "description": "{" + f"Labels from LAND. {lost_in_envi(classes.facts) or ''}".strip(" .") + "}",
        "samples": classes.width,
        "lines": classes.height,
        "bands": 1,
        "header offset": 0,
        "file type": "ENVI Classification",
        "data type": ENVI_TYPES[classes.dtype.itemsize],
        "interleave": "bsq",
        "byte order": 0,
        "data ignore value": 0,
        "classes": count,
        "class names": _envi_list(_envi_names(classes.names.get(n, f"Unused {n}") for n in range(count))),
        "class lookup": _envi_list(
            f"{red}, {green}, {blue}" for red, green, blue, _ in classes.colours.tolist()
        ),
    }
    for key, value in envi_fields(classes.facts).items():
        fields[key] = "{" + " ".join(value.replace("{", "(").replace("}", ")").split()) + "}"
    return "ENVI\n" + "".join(f"{key} = {value}\n" for key, value in fields.items())


def _envi_list(items: Iterable[str]) -> str:
    """One item a line, because GDAL gives up on a long one."""
    return "{\n " + ",\n ".join(items) + "}"


def _envi_names(names: Iterable[str]) -> Iterator[str]:
    taken: set[str] = set()
    for name in names:
        safe = stem = " ".join(printable(name.translate(ENVI_SAFE)).split()) or "Class"
        numbers = itertools.count(2)
        while safe in taken:
            safe = f"{stem} ({next(numbers)})"
        taken.add(safe)
        yield safe


def write_geotiff(classes: ClassMap) -> Iterator[bytes]:
    import tifffile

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
            colormap=_tiff_palette(classes),
            extratags=_tiff_tags(classes),
            metadata=None,
            description=lost_in_geotiff(classes.facts),
            software="LAND",
        )
        file.seek(0)
        yield from blocks_of(file)


def _tiff_palette(classes: ClassMap) -> np.ndarray | None:
    if classes.dtype.itemsize > 2:
        return None
    colours = np.zeros((3, 256**classes.dtype.itemsize), np.uint16)
    colours[:, : len(classes.colours)] = classes.colours[:, :3].T.astype(np.uint16) * 257
    return colours


def _tiff_tags(classes: ClassMap) -> list[Any]:
    items = "".join(
        # GDAL unescapes twice, and XML cannot hold control characters.
        f'<Item name="CLASS_{number}" sample="0">{escape(escape(printable(name)))}</Item>'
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
