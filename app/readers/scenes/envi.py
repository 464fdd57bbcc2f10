"""ENVI scenes: a text header beside a file of raw numbers."""

import gzip
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from app.errors import Unreadable
from app.phrases import dimensions, quote
from app.readers.arrays.raw_array import TILE_BYTES, RawArray
from app.readers.arrays.shapes import array_layout
from app.readers.arrays.variables import Variable, choose
from app.readers.reading import Reading
from app.readers.scenes.envi_files import Header, pairs
from app.readers.source import WAVELENGTH_UNITS, SceneSource, Upload, is_class_map
from app.store.rows import SceneFacts

DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
# The file's axes, as positions in height × width × bands.
INTERLEAVES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
MAP_FIELDS = ("map info", "coordinate system string", "projection info", "geo points", "rpc info")


@dataclass
class Image:
    header: Header
    data: Upload

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.header.whole(key, least=1) for key in ("lines", "samples", "bands"))


def read(reading: Reading) -> SceneSource:
    images = {data.name: Image(Header(header.path, header.name), data) for header, data in pairs(reading)}
    cubes = {name: image for name, image in images.items() if image.shape[2] > 1} or images
    name = next(iter(cubes))
    if len(cubes) > 1:
        name = choose([Variable(name, image.shape, None) for name, image in cubes.items()], reading).name
    source = _read_image(images[name], reading)
    for other, image in images.items():
        if other in cubes:
            continue
        if source.truth is None and image.shape[:2] == source.array.shape[:2]:
            truth = _read_image(image, reading)
            if is_class_map(truth.array):
                source.truth, source.class_names = truth.as_classes(), truth.class_names
                continue
        reading.warn(f"{quote(other)} ({dimensions(image.shape)}) was not used as this scene’s ground truth.")
    return source


def _read_image(image: Image, reading: Reading) -> SceneSource:
    header, shape = image.header, image.shape
    dtype = _dtype(header, reading)
    reading.options.kind = "scene"
    array_layout(shape, dtype.itemsize, reading)
    interleave = header.fields.get("interleave", "bsq").lower()
    if interleave not in INTERLEAVES:
        raise Unreadable(f"{header.title} gives {quote(interleave)} for “interleave”. Give bsq, bil or bip.")
    if "interleave" not in header.fields and shape[2] > 1:
        reading.warn(
            "The header gives no “interleave”, so BSQ was assumed. If the picture is striped, add it."
        )
    if any(item.strip("0") for key in ("major", "minor") for item in header.items(f"{key} frame offsets")):
        raise Unreadable(f"{header.title} has frame offsets, which LAND does not read. Save it without them.")
    order = INTERLEAVES[interleave]
    raw = RawArray(image.data.path, dtype, tuple(shape[a] for a in order), header.whole("header offset", 0))
    if header.whole("file compression", 0):
        raw = _gunzipped(raw, reading)
    _check_length(raw, image, reading)
    return SceneSource(
        raw.transposed([order.index(axis) for axis in range(3)], reading),
        _facts(header, shape[2], reading),
        no_data=header.number("data ignore value"),
        class_names=header.items("class names"),
    )


def _dtype(header: Header, reading: Reading) -> np.dtype:
    code = header.whole("data type")
    if code not in DATA_TYPES:
        what = "complex numbers" if code in (6, 9) else f"the unknown data type {code}"
        raise Unreadable(f"{header.title} declares {what}. Save the scene as real numbers.")
    if (order := header.whole("byte order", 0)) > 1:
        raise Unreadable(f"{header.title} gives {order} for “byte order”. Give 0 or 1.")
    if "byte order" not in header.fields and code != 1:
        reading.warn(
            "The header gives no “byte order”, so little-endian was assumed. "
            "If the spectra look like noise, add the line “byte order = 1”."
        )
    return np.dtype("<>"[order] + DATA_TYPES[code])


def _gunzipped(raw: RawArray, reading: Reading) -> RawArray:
    left = raw.offset + prod(raw.shape) * raw.dtype.itemsize
    reading.check_unpacked(left)
    path = RawArray.blank(raw.dtype, (1,), reading).path
    with reading.refusing_damage("compressed ENVI"), gzip.open(raw.path) as file, path.open("wb") as output:
        while chunk := file.read(min(left, TILE_BYTES)):
            left -= output.write(chunk)
    return replace(raw, path=path)


def _check_length(raw: RawArray, image: Image, reading: Reading) -> None:
    needed, held = raw.offset + prod(raw.shape) * raw.dtype.itemsize, raw.path.stat().st_size
    sizes = (
        f"{image.header.title} describes {dimensions(image.shape)} values in {needed:,} bytes, "
        f"but {quote(image.data.name, 100)} holds {held:,}."
    )
    if held < needed:
        raise Unreadable(f"{sizes} Copy the data again, or correct the header.")
    if held > needed:
        reading.warn(f"{sizes} The rest was not read: check that the two files belong together.")


def _facts(header: Header, bands: int, reading: Reading) -> SceneFacts:
    bad = [band for band, good in enumerate(header.per_band("bbl", bands, reading)) if not good]
    if len(bad) == bands:
        reading.warn("The header’s “bbl” marks every band as bad, and was ignored.")
        bad = []
    shown = [int(item) - 1 for item in header.items("default bands") if item.isdecimal() and len(item) < 9]
    unit = header.fields.get("wavelength units", "")
    return SceneFacts(
        wavelengths=header.per_band("wavelength", bands, reading),
        wavelength_unit=WAVELENGTH_UNITS.get(unit.lower(), unit[:20]),
        bad_bands=bad,
        colour_bands=shown if len(shown) == 3 and all(0 <= band < bands for band in shown) else [],
        envi_fields={key: header.fields[key] for key in MAP_FIELDS if key in header.fields},
    )
