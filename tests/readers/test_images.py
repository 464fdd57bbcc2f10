import io
import itertools
import struct
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

from app.errors import Invalid, TooLarge
from app.ingest import Upload, ingest
from app.limits import Limits
from app.options.reading import ReadOptions
from app.readers.images.entries import claims
from app.readers.images.store import stored_picture
from app.store.rows import Rows
from tests.harness import npy
from tests.pictures import encoded, square, zipped

RED, BLUE = square("red"), square("blue")


@pytest.fixture
def uploads(tmp_path):
    numbers = itertools.count()

    def write(files):
        written = [Upload(name, tmp_path / f"{next(numbers)}.upload") for name in files]
        for upload in written:
            upload.path.write_bytes(files[upload.name])
        return written

    return write


@pytest.fixture
def pictures(uploads, tmp_path_factory):
    def read(files, limits=None, like=None, executor=None, **options):
        folder = tmp_path_factory.mktemp("pictures")
        files = uploads(files if isinstance(files, dict) else {"pictures.zip": files})
        options = ReadOptions(**{"model": "none"} | options)
        ingest(files, options, Limits(**limits or {}), folder, lambda *_: None, like, executor)
        return Rows(folder)

    return read


def names(rows):
    return [cells[0] for cells in rows.cells(0, rows.manifest.rows)]


def shown(rows, row):
    return Image.open(io.BytesIO(stored_picture(rows.folder, row)))


TIFF = square("red", "TIFF")
TWO = [("a.png", RED), ("b.png", BLUE)]


@pytest.mark.parametrize(
    ("files", "claimed"),
    [
        ({"x": zipped([*TWO, ("labels.csv", b"a")]), "e.npy": npy(np.eye(2))}, ["x"]),
        ({"a.png": RED, "b.tif": TIFF, "broken.jpg": b"?"}, ["a.png", "b.tif", "broken.jpg"]),
        ({"a.tif": TIFF, "b.tif": TIFF}, ["a.tif", "b.tif"]),
        ({"scene.tif": TIFF}, []),
        ({"scene.tif": TIFF, "scene_gt.tif": TIFF}, []),
        ({"x": zipped([*TWO, ("[Content_Types].xml", b"")])}, []),
        ({"x": zipped([*TWO, ("s.hdr", b"ENVI"), ("s.img", b"")])}, []),
        ({"x": zipped([("t.csv", b"a"), ("plot.png", RED)])}, []),
        ({"x": zipped([("X.npy", npy(np.eye(2)))])}, []),
    ],
)
def test_only_sets_of_pictures_are_claimed(uploads, files, claimed):
    assert [upload.name for upload in claims(uploads(files))] == claimed


def test_a_zip_and_loose_files_give_the_same_rows(pictures):
    files = {"p/dog/10.png": RED, "p/dog/2.png": BLUE, "p/Eel/1.png": RED, "p/cat/é =1.png": BLUE}
    files |= {"__MACOSX/p/._2.png": b"x", "p/.DS_Store": b"x", "p/dog/Thumbs.db": b"x"}
    packed, loose = pictures(zipped(files.items())), pictures(files)
    expected = [["p/cat/é =1.png", "cat"], ["p/dog/2.png", "dog"], ["p/dog/10.png", "dog"]]
    assert packed.cells(0, 9) == loose.cells(0, 9) == [*expected, ["p/Eel/1.png", "Eel"]]
    assert (packed.manifest.columns, packed.manifest.label_columns) == (["file", "folder"], [1])
    assert packed.manifest.warnings == loose.manifest.warnings == []
    assert np.array_equal(packed.features, loose.features)
    assert [shown(packed, row).getpixel((0, 0))[0] for row in range(4)] == [0, 0, 255, 255]
    assert names(pictures(files, picture_order="sorted")) == sorted(list(files)[:4])
    assert names(pictures(files, picture_order="given")) == list(files)[:4]


def test_folders_that_are_no_classes_are_no_labels(pictures):
    assert pictures({"p/train/a.png": RED, "p/val/b.png": BLUE}).manifest.columns == ["file"]
    rows = pictures({"train/cat/a.png": RED, "val/cat/b.png": BLUE})
    assert [cells[1] for cells in rows.cells(0, 2)] == ["cat", "cat"]


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_names_are_kept_and_never_used_as_paths(pictures, tmp_path):
    given = ["../out.png", f"{tmp_path}/out.png", "same.png", "same.png", "no suffix"]
    rows = pictures(zipped([(name, RED) for name in given] + [("notes.txt", b"x")]), picture_order="given")
    assert names(rows) == given
    assert not list(tmp_path.parent.rglob("out.png"))
    assert "notes.txt" in rows.manifest.warnings[0]


@pytest.mark.parametrize(
    ("name", "codec", "option"), [("Käse", "utf-8", None), ("Käse", "cp437", None), ("кот", "cp866", "cp866")]
)
def test_names_that_a_zip_does_not_mark_as_utf8(pictures, name, codec, option):
    raw = name.encode(codec)
    content = zipped([("Q" * len(raw) + ".png", RED), ("0.png", BLUE)]).replace(b"Q" * len(raw), raw)
    rows = pictures(content, encoding=option)
    assert names(rows) == ["0.png", f"{name}.png"]
    assert bool(rows.manifest.warnings) == (codec == "cp437")


def test_every_mode_is_shown_in_its_colour(pictures):
    def plain(mode, colour, format="PNG", **how):
        return encoded(Image.new(mode, (8, 8), colour), format, **how)

    palette = Image.new("RGB", (8, 8), "red").quantize()
    cases = [
        (plain("L", 100), (100, 100, 100)),
        (plain("1", 1), (255, 255, 255)),
        (encoded(palette, "GIF"), (255, 0, 0)),
        (encoded(palette, transparency=0), (255, 255, 255)),
        (plain("RGBA", (0, 0, 0, 128)), (127, 127, 127)),
        (plain("LA", (255, 128)), (128, 128, 128)),
        (plain("CMYK", (0, 255, 255, 0), "JPEG"), (255, 0, 0)),
        (plain("RGB", "blue", "WEBP", lossless=True), (0, 0, 255)),
        (plain("I;16", 4000), (255, 255, 255)),
        (plain("I;16B", 1000, "TIFF"), (64, 64, 64)),
        (plain("F", 2000.0, "TIFF"), (128, 128, 128)),
    ]
    rows = pictures({f"{number}.png": content for number, (content, _) in enumerate(cases)})
    colours = [shown(rows, row).getpixel((4, 4)) for row in range(len(cases))]
    np.testing.assert_allclose(colours, [colour for _, colour in cases], atol=2)


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP"])
def test_exif_rotation_is_applied_once(pictures, format):
    lying, exif = Image.new("RGB", (64, 32), "blue"), Image.Exif()
    lying.paste("red", (0, 0, 32, 32))
    exif[0x0112] = 6
    upright = shown(pictures({"a": encoded(lying, format, exif=exif), "b": RED}), 0)
    assert upright.size == (32, 64) and not upright.getexif()
    np.testing.assert_allclose(upright.getpixel((16, 8)), (255, 0, 0), atol=6)


def test_unreadable_pictures_are_named_and_keep_their_rows(pictures):
    eps = encoded(Image.new("RGB", (8, 8)), "EPS")
    rows = pictures(zipped([*TWO, ("cut.png", RED[:50]), ("empty.jpg", b""), ("eps.png", eps)]))
    assert rows.usable.tolist() == [True, True, False, False, False]
    assert "“cut.png”, “empty.jpg” and “eps.png”" in rows.manifest.warnings[0]
    assert np.isfinite(rows.features).all()


def test_too_few_pictures_get_advice(pictures):
    with pytest.raises(Invalid, match="only one picture"):
        pictures({"a.png": RED})
    with pytest.raises(Invalid, match="not HEIC"):
        pictures({"a.heic": b"?", "b.heic": b"?"})


@pytest.mark.parametrize("limit", ["pictures", "picture_pixels", "picture_bytes", "unpacked_bytes"])
def test_limits_name_their_setting(pictures, limit):
    with pytest.raises(TooLarge, match=f"LAND_MAX_{limit.upper()}"):
        pictures(zipped(TWO), limits={f"max_{limit}": 1})


def test_sizes_that_only_a_header_claims_are_refused(pictures):
    header = b"IHDR" + struct.pack(">LL", 100_000, 100_000) + RED[24:29]
    huge = RED[:12] + header + struct.pack(">L", zlib.crc32(header)) + RED[33:]
    with pytest.raises(TooLarge, match=r"huge.png.*pixels"):
        pictures({"a.png": RED, "huge.png": huge})
    content = bytearray(zipped(TWO))
    struct.pack_into("<L", content, content.index(b"PK\x01\x02") + 24, 4_000_000_000)
    with pytest.raises(TooLarge, match="PICTURE_BYTES"):
        pictures(bytes(content))
    with pytest.raises(Invalid, match="unusual way"):
        pictures(zipped(TWO, zipfile.ZIP_BZIP2))


def test_later_pictures_get_the_same_features(pictures):
    files = {f"{n}.png": encoded(Image.new("I;16", (8, 8), 100 * n)) for n in range(40)}
    first = pictures(files)
    with ThreadPoolExecutor(2) as executor:
        assert np.array_equal(pictures(files, executor=executor).features, first.features)
    later = pictures({"new.png": files["7.png"]}, like=first, model=None)
    assert np.array_equal(later.features, first.features[7:8])


def test_own_embeddings_replace_the_model_and_the_order_is_pointed_out(pictures):
    vectors = np.array([[1.0, 0, 0], [0, 1, 0]])
    rows = pictures({"10.png": RED, "2.png": BLUE, "e.npy": npy(vectors)}, model="./not-there")
    assert np.array_equal(rows.features, vectors)
    assert any("picture_order" in warning for warning in rows.manifest.warnings)
