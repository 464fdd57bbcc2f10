"""Scenes in several TIFFs: one for each band, as Landsat's and Sentinel's come, or one with its labels."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from app.errors import Invalid
from app.phrases import dimensions, listing, quote
from app.readers.arrays.raw_array import RawArray
from app.readers.arrays.shapes import array_layout
from app.readers.arrays.variables import LABEL_NAME
from app.readers.collection.entries import (
    Entry,
    check_entries,
    entries_of,
    in_order,
    is_bundle,
    list_entries,
    loose,
    report_left_out,
    unpacked,
    zipped_names,
)
from app.readers.formats import PICTURES
from app.readers.images.entries import TRUTH_NAME
from app.readers.reading import Reading
from app.readers.scenes.geotiff_tags import KEYS, SCALE, TIE_POINTS, TRANSFORMATION
from app.readers.source import SceneSource, Source, Upload

TIFF = re.compile(r"(?i).*\.tiff?")
BAND = re.compile(r"(?i)(?<![a-z])((b|band)[ _-]?\d{1,3}a?|red|green|blue|nir|swir\d?)(?![a-z0-9])")
# What comes with a product's bands: its description, previews and checksums.
SIDE_FILE = re.compile(r"(?i).*\.(xml|txt|json|md5?|tfw|prj|ovr|jpe?g|png|html?)")
MOST_BANDS = 1000
FILES_JUDGED = 4
STRIP_PIXELS = 1 << 22


@dataclass(frozen=True)
class Grid:
    height: int
    width: int
    bounds: tuple[float, ...]  # Empty without georeferencing.

    def matches(self, other: "Grid") -> bool:
        """Whether both cover the same ground, perhaps with pixels of different sizes."""
        if not (self.bounds and len(self.bounds) == len(other.bounds)):
            return self == other
        slack = 0.0
        if len(self.bounds) == 4 and self.size != other.size:  # Edges may differ by a coarse pixel.
            slack = 1.01 * abs(self.bounds[2] - self.bounds[0]) / min(self.width, other.width)
        return bool(np.allclose(self.bounds, other.bounds, rtol=0, atol=slack))

    @property
    def size(self) -> tuple[int, int]:
        return self.height, self.width


def claims(uploads: Sequence[Upload]) -> list[Upload]:
    """TIFFs of one band each, if they cover the same ground or are named after bands."""
    tiffs = [u for u in uploads if TIFF.fullmatch(u.name) and not TRUTH_NAME.search(u.name)]
    if tiffs:
        side = [upload for upload in uploads if SIDE_FILE.fullmatch(upload.name)]
        return tiffs + side if len(side) <= len(tiffs) + 4 and _are_bands([*map(loose, tiffs)]) else []
    for upload in filter(is_bundle, uploads):
        names = zipped_names(upload)
        if len(names) <= 2 * MOST_BANDS and sum(map(bool, map(TIFF.fullmatch, names))) > 1:
            with ExitStack() as stack:
                if _are_bands(entries_of([upload], None, stack)):
                    return [upload]
    return []


def read(reading: Reading) -> Source:
    if reading.options.kind == "images" or (reading.like and reading.like.manifest.kind == "images"):
        return PICTURES.read(reading)
    with ExitStack() as stack:
        found = list_entries(reading, stack, "max_columns", "bands")
        entries = _bands_among(found)
        check_entries(entries, reading)
        report_left_out([entry for entry in found if entry not in entries], "bands", reading)
        grids = [_grid(entry) for entry in entries]
        for entry, grid in zip(entries, grids, strict=True):
            if not (grid and grids[0] and grid.matches(grids[0])):
                raise Invalid(
                    f"{quote(entry.name, 100)} is not one band of the same ground as "
                    f"{quote(entries[0].name, 100)}. Upload the bands of one scene, or for pictures set the "
                    "option “kind” to “images”."
                )
        height, width = max(grid.size for grid in grids if grid)
        reading.options.kind = "scene"
        array_layout((height, width, len(entries)), 4, reading)
        bands = [_read_band(entry, reading) for entry in entries]
    names = [quote(PurePosixPath(entry.name).name, 100) for entry in entries]
    reading.warn(
        f"{len(names):,} TIFFs were read as the bands of one scene, in this order: {listing(names, 15)}. "
        "If each is a picture to label, set the option “kind” to “images”."
    )
    if coarse := [n for n, band in zip(names, bands, strict=True) if band.array.shape[:2] != (height, width)]:
        reading.warn(
            f"The coarser pixels of {listing(coarse)} were repeated to fill {dimensions((height, width))}."
        )
    finest = next(band for band in bands if band.array.shape[:2] == (height, width))
    facts = finest.facts.model_copy(update=_band_facts(entries, bands))
    masks = [_resampled(band.visible, 0, height, height, width) for band in bands if band.visible is not None]
    cube, no_data = _stacked(bands, height, width, reading)
    return SceneSource(cube, facts, no_data, np.logical_and.reduce(masks) if masks else None)


def _bands_among(entries: Sequence[Entry]) -> list[Entry]:
    """Beside files that are named as bands, the others are masks of quality or angles."""
    tiffs = [e for e in entries if TIFF.fullmatch(e.name) and not TRUTH_NAME.search(e.name)]
    named = [entry for entry in tiffs if BAND.search(PurePosixPath(entry.name).stem)]
    return in_order(named if len(named) > 1 else tiffs, None)


def _are_bands(entries: Sequence[Entry]) -> bool:
    bands = _bands_among(entries)
    if not 1 < len(bands) <= MOST_BANDS:
        return False
    first, *others = (_grid(entry) for entry in bands[:: -(-len(bands) // FILES_JUDGED)])
    if not first or not all(grid and grid.matches(first) for grid in others):
        return False
    stems = {BAND.sub("", entry.name) for entry in bands}
    return bool(first.bounds) or len(stems) == 1


def _grid(entry: Entry) -> Grid | None:
    """None unless it is a TIFF of one band."""
    import tifffile

    try:
        with entry.open() as stream, tifffile.TiffFile(stream, name="band.tif", size=entry.size) as file:
            page: Any = file.pages.first
            height, width = page.imagelength, page.imagewidth
            scale, ties = page.tags.valueof(SCALE), page.tags.valueof(TIE_POINTS)
            bounds = tuple(page.tags.valueof(TRANSFORMATION, ()))
            if scale and ties:
                west, north = ties[3] - ties[0] * scale[0], ties[4] + ties[1] * scale[1]
                bounds = (west, north, west + width * scale[0], north - height * scale[1])
            return Grid(height, width, bounds) if page.samplesperpixel == 1 else None
    except Exception:  # Whichever reader gets the file names the damage.
        return None


def _read_band(entry: Entry, reading: Reading) -> SceneSource:
    from app.readers.scenes import geotiff

    own = unpacked(entry, entry.name, reading)
    band = geotiff.read(own)
    if band.array.shape[2] != 1:
        raise Invalid(f"{own.title} has several bands, unlike the files beside it. Upload it alone.")
    return band


def _band_facts(entries: list[Entry], bands: list[SceneSource]) -> dict[str, list[Any]]:
    lengths = [length for band in bands for length in band.facts.wavelengths]
    words = [(BAND.findall(entry.name.lower()) or [("",)])[-1][0] for entry in entries]
    colours = [words.index(colour) for colour in ("red", "green", "blue") if colour in words]
    return {
        "wavelengths": lengths if len(lengths) == len(bands) else [],
        "colour_bands": colours if len(colours) == 3 else [],
    }


def _stacked(
    bands: list[SceneSource], height: int, width: int, reading: Reading
) -> tuple[np.ndarray, float | None]:
    """The cube and its value for no data. Where the bands' own differ, each becomes NaN."""
    marks = {repr(band.no_data) for band in bands}
    dtype = np.result_type(*(band.array.dtype for band in bands), *[np.float32] * (len(marks) > 1))
    raw = RawArray.blank(dtype.newbyteorder("="), (height, width, len(bands)), reading)
    step = max(1, STRIP_PIXELS // width // len(bands))
    for top in range(0, height, step):
        end = min(top + step, height)
        strips = [_resampled(band.array[..., 0], top, end, height, width).astype(dtype) for band in bands]
        for strip, band in zip(strips, bands, strict=True) if len(marks) > 1 else ():
            strip[strip == band.no_data] = np.nan
        raw[slice(top, end), slice(0, width), slice(0, len(bands))] = np.stack(strips, axis=2)
        reading.report("Joining the bands", 0.4 * end / height)
    return raw.mapped(), bands[0].no_data if len(marks) == 1 else None


def _resampled(band: np.ndarray, top: int, end: int, height: int, width: int) -> np.ndarray:
    """The lines from `top` to `end` of a grid of `height` × `width`, each pixel taken from the nearest."""
    lines = (2 * np.arange(top, end) + 1) * band.shape[0] // (2 * height)
    return band[lines][:, (2 * np.arange(width) + 1) * band.shape[1] // (2 * width)]


def claims_pair(uploads: Sequence[Upload]) -> list[Upload]:
    """The scene, if the other TIFF is one band of its size that is georeferenced or named as labels."""
    if len(uploads) != 2 or not all(upload.name.lower().endswith((".tif", ".tiff")) for upload in uploads):
        return []
    import tifffile

    try:
        with tifffile.TiffFile(uploads[0].path) as one, tifffile.TiffFile(uploads[1].path) as two:
            pages = [one.pages.first, two.pages.first]
            at = int(pages[1].samplesperpixel > 1)
            scene, truth = pages[at], pages[1 - at]
            fits = (
                scene.samplesperpixel > truth.samplesperpixel == 1 and scene.shaped[2:4] == truth.shaped[2:4]
            )
            named = LABEL_NAME.fullmatch(PurePosixPath(uploads[1 - at].name).stem.replace("-", "_"))
            is_scene = named or KEYS in scene.tags or scene.samplesperpixel > 4
            return [uploads[at]] if fits and is_scene else []
    except Exception:  # The reader of pictures names a damaged one.
        return []
