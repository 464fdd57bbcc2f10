"""A TIFF as a scene, with the georeferencing that GeoTIFF adds."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
import tifffile

from app.errors import Invalid
from app.phrases import counted
from app.readers.arrays.raw_array import TILE_BYTES, RawArray
from app.readers.arrays.shapes import array_layout
from app.readers.reading import Reading
from app.readers.scenes import geotiff_tags
from app.readers.source import SceneSource

ALPHAS = (tifffile.EXTRASAMPLE.ASSOCALPHA, tifffile.EXTRASAMPLE.UNASSALPHA)


def read(reading: Reading) -> SceneSource:
    with (
        reading.refusing_any_error("TIFF"),
        tifffile.TiffFile(
            reading.path, is_ome=False, is_lsm=False, is_ndpi=False, is_scanimage=False
        ) as file,
    ):
        return _read_scene(file, reading)


def _read_scene(file: tifffile.TiffFile, reading: Reading) -> SceneSource:
    pages, mask = _pages(file, reading)
    first = pages[0]
    if first.dtype is None or first.dtype.kind not in "biuf" or first.imagedepth > 1:
        raise Invalid(f"{reading.title} holds complex numbers or a volume. Save it as bands of real numbers.")
    if first.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise Invalid(f"{reading.title} is compressed in an unusual way. Save it with Deflate or LZW.")
    bands = first.samplesperpixel * len(pages)
    if reading.options.kind == "images" and first.samplesperpixel == 1:
        array_layout((bands, first.imagelength, first.imagewidth), first.dtype.itemsize, reading)
        return SceneSource(_unpack(pages, 0, reading).transposed((0, 1, 2), reading))
    reading.options.kind = "scene"
    array_layout((first.imagelength, first.imagewidth, bands), first.dtype.itemsize, reading)
    reading.report("Unpacking the file", 0.1)
    no_data = geotiff_tags.no_data(first)
    raw = _unpack(pages, no_data or 0, reading)
    planar = len(pages) > 1 or first.shaped[0] > 1
    cube = raw.transposed((1, 2, 0) if planar else (0, 1, 2), reading)
    visible = None if mask is None else _unpack([mask], 0, reading).mapped()[..., 0] != 0
    facts = geotiff_tags.facts(first, bands)
    if bands in (2, 4) and (opaque := _opaque(first, cube)) is not None:
        visible = opaque if visible is None else opaque & visible
        cube, facts = cube[..., :-1], geotiff_tags.facts(first, bands - 1)
    return SceneSource(cube, facts, no_data, visible, geotiff_tags.class_names(first))


def _opaque(page: Any, cube: np.ndarray) -> np.ndarray | None:
    """Where the alpha band is not 0. GDAL calls any fourth 8-bit band alpha, so its values must agree."""
    if not page.extrasamples or page.extrasamples[-1] not in ALPHAS:
        return None
    alpha = np.array(cube[..., -1])
    return alpha != 0 if (alpha == alpha.max()).sum() >= np.count_nonzero(alpha) / 2 else None


def _pages(file: tifffile.TiffFile, reading: Reading) -> tuple[list[Any], Any]:
    """The pages that hold the bands, and the mask's page if there is one. Overviews are passed over."""
    pages: list[Any] = []
    masks: list[Any] = []
    for count, page in enumerate(file.pages, 1):
        reading.check_limit("max_columns", count, "pages")
        page = page.aspage()
        if not page.is_reduced:
            (masks if page.is_mask else pages).append(page)
    first = pages[0]
    alike = [page for page in pages if (page.shaped, page.dtype) == (first.shaped, first.dtype)]
    used = alike if first.samplesperpixel == 1 else [first]
    if len(used) < len(pages):
        reading.warn(
            f"The TIFF holds {counted(len(pages) - len(used), 'more picture')}. Only the first was read."
        )
    elif len(used) > 1 and reading.options.kind is None:
        reading.warn(
            f"The TIFF’s {len(used):,} pages were read as the bands of one scene. "
            "If each is a picture to label, set the option “kind” to “images”."
        )
    elif (file.imagej_metadata or {}).get("images", 1) > len(used):
        raise Invalid(
            f"{reading.title} is an ImageJ stack that lists only some of its pages. Save it as BigTIFF."
        )
    size = (first.imagelength, first.imagewidth)
    return used, next((mask for mask in masks if mask.shape == size), None)


def _unpack(pages: Sequence[Any], fill: float, reading: Reading) -> RawArray:
    """Bands × height × width if the bands are stored apart, and else height × width × bands."""
    planes, _, height, width, samples = pages[0].shaped
    planar = planes * len(pages) > 1
    shape = (planes * len(pages), height, width) if planar else (height, width, samples)
    file_bytes = reading.path.stat().st_size
    for page in pages:
        spans = zip(page.dataoffsets, page.databytecounts, strict=True)
        if len(page.dataoffsets) < prod(page.chunked) or any(at + size > file_bytes for at, size in spans):
            raise reading.damaged("TIFF")
        reading.check_limit(
            "max_unpacked_bytes", prod(page.chunks) * page.dtype.itemsize, "bytes in one tile"
        )
    if len(pages) == 1 and pages[0].is_final and pages[0].dataoffsets[0]:
        dtype = pages[0].dtype.newbyteorder(pages[0].parent.byteorder)
        return RawArray(reading.path, dtype, shape, pages[0].dataoffsets[0])
    raw = RawArray.blank(pages[0].dtype, shape, reading)
    for number, page in enumerate(pages):
        for data, (plane, _, top, left, _), size in page.segments(maxworkers=1, buffersize=TILE_BYTES):
            if data is None:  # GDAL leaves out the tiles that hold no data.
                with np.errstate(all="ignore"):
                    data = np.full(size, np.float64(fill)).astype(raw.dtype)
            block = data[0, : height - top, : width - left]
            area = slice(top, top + block.shape[0]), slice(left, left + block.shape[1])
            if planar:
                raw[(slice(number + plane, number + plane + 1), *area)] = block.transpose(2, 0, 1)
            else:
                raw[(*area, slice(0, samples))] = block
    return raw
