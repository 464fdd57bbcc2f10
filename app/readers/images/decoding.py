"""Any usual picture to upright 8-bit RGB."""

import io
from typing import IO

import numpy as np
from PIL import Image, ImageOps, ImageStat, features

# Others, such as EPS, run outside programs or are little tested against hostile files.
FORMATS = ["JPEG", "PNG", "GIF", "BMP", "TIFF", "PPM"]
FORMATS += [name for name in ("WEBP", "AVIF") if features.check(name.lower())]
LARGE_SIDE = 2560
THUMBNAIL_SIDE = 160
LOSSLESS_PIXELS = 512 * 512

Range = tuple[float, float]


def open_picture(file: IO[bytes]) -> Image.Image:
    return Image.open(file, formats=FORMATS)


def is_deep(picture: Image.Image) -> bool:
    """Whether its greys have more than 8 bits. Pillow narrows deep colour by itself."""
    return picture.mode.startswith(("I", "F"))


def range_of(picture: Image.Image) -> Range:
    values = np.asarray(picture)
    finite = values[np.isfinite(values)]
    return float(finite.min(initial=0)), float(finite.max(initial=0))


def copies(picture: Image.Image, greys: Range) -> tuple[bytes, bytes]:
    """The picture as it is shown and compared, and its thumbnail. Neither keeps any metadata."""
    lossless = picture.format not in ("JPEG", "MPO") and picture.width * picture.height <= LOSSLESS_PIXELS
    shrink = min(1, LARGE_SIDE / max(picture.size))
    # A JPEG can be decoded at a half or less of its size for a fraction of the work.
    picture.draft(None, (max(1, int(picture.width * shrink)), max(1, int(picture.height * shrink))))
    picture.load()
    try:
        ImageOps.exif_transpose(picture, in_place=True)
    except Exception:  # Broken metadata is no reason to lose sound pixels.
        picture.info.clear()
    picture = _rgb(picture, greys)
    picture.info.clear()
    picture.thumbnail((LARGE_SIDE, LARGE_SIDE), Image.Resampling.HAMMING)
    large = _encode(picture, lossless or max(picture.size) <= 64, 92)
    picture.thumbnail((THUMBNAIL_SIDE, THUMBNAIL_SIDE))
    return large, _encode(picture, max(picture.size) <= 64, 80)


def _rgb(picture: Image.Image, greys: Range) -> Image.Image:
    if is_deep(picture):
        low, high = greys
        shares = (np.asarray(picture, np.float32) - low) / (high - low or 1)
        picture = Image.fromarray(np.rint(255 * np.nan_to_num(shares).clip(0, 1)).astype(np.uint8))
    if not picture.has_transparency_data:
        return picture if picture.mode == "RGB" else picture.convert("RGB")
    picture = picture.convert("RGBA")
    alpha = picture.getchannel("A")
    # A white drawing would vanish on white.
    darkest, lightest = ImageStat.Stat(picture.convert("L"), alpha).extrema[0]
    ground = Image.new("RGB", picture.size, "black" if 230 < darkest <= lightest else "white")
    ground.paste(picture, mask=alpha)
    return ground


def _encode(picture: Image.Image, lossless: bool, quality: int) -> bytes:
    file = io.BytesIO()
    if lossless:
        picture.save(file, "PNG", compress_level=1)
    else:
        picture.save(file, "JPEG", quality=quality)
    return file.getvalue()
