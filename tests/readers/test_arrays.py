import io
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from numpy.lib import format as npy_format
from numpy.testing import assert_array_equal
from pydantic import ValidationError
from scipy import sparse
from scipy.io import savemat

from app.errors import Invalid, Refusal, TooLarge
from app.features import matrix
from app.options.reading import ReadOptions

X = np.random.default_rng(0).normal(size=(12, 3))
CUBE = np.arange(4 * 5 * 6).reshape(4, 5, 6)


def saved(save, *args, **kwargs):
    save(file := io.BytesIO(), *args, **kwargs)
    return file.getvalue()


def npz(**arrays):
    return saved(np.savez_compressed, **arrays)


def mat(**arrays):
    return saved(savemat, arrays, do_compression=True)


def zipped(name, content):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize("dtype", ["u1", ">i2", "<i8", "f2", ">f4", ">f8", "longdouble"])
@pytest.mark.parametrize("order", "CF")
def test_a_scene_in_any_type_and_layout(read, monkeypatch, dtype, order):
    monkeypatch.setattr(matrix, "BLOCK_VALUES", 90)
    cube = CUBE.astype(dtype, order=order)
    for content in (cube, npz(cube=cube), mat(cube=cube)):
        rows = read(content, name="misnamed.csv")
        assert (rows.manifest.kind, rows.manifest.scene_shape, rows.manifest.warnings) == (
            "scene",
            (4, 5),
            [],
        )
        assert_array_equal(rows.values, CUBE.reshape(20, 6))
        assert rows.features_path.name == "values.npy"
        assert rows.features.dtype == np.float32


def test_a_stack_of_pictures_is_a_scene_with_a_warning_until_named(read):
    stack = np.arange(30 * 8 * 8).reshape(30, 8, 8)
    assert "stack of 30 pictures" in read(stack).manifest.warnings[0]
    rows = read(stack, kind="images")
    assert (rows.manifest.kind, rows.manifest.image_shape, rows.manifest.warnings) == ("array", (8, 8), [])
    assert_array_equal(rows.values, stack.reshape(30, 64))
    assert read(np.zeros((5, 4, 4, 3))).manifest.image_shape == (4, 4, 3)
    assert read(stack.reshape(30, 64), image_shape=[8, 8]).manifest.image_shape == (8, 8)
    with pytest.raises(Invalid, match="each row has 3"):
        read(X, image_shape=[8, 8])


@pytest.mark.parametrize("pack", [npz, mat])
def test_choosing_among_variables(read, pack):
    obvious = read(pack(y=np.arange(500), X=X, note="text"))
    assert (obvious.manifest.options.variable, obvious.manifest.warnings) == ("X", [])
    assert read(pack(cube_gt=CUBE[..., 0], bands=CUBE)).manifest.warnings == []
    two = pack(early=X[:5], late=X)
    assert "“early” (5 × 3)" in read(two).manifest.warnings[0]
    assert_array_equal(read(two, variable="early").values, X[:5])
    assert_array_equal(read(pack(list=X[:, 0])).values, X[:, :1])
    with pytest.raises(Invalid, match=r"no variable “z”.*“late”"):
        read(two, variable="z")


def test_a_sparse_matlab_matrix(read):
    assert_array_equal(read(mat(X=sparse.csc_array(X))).values, X)


@pytest.mark.parametrize("array", [X + 1e9, X * 1e-60, X * 1e300, X + np.repeat([[0], [1e9]], 6, axis=0)])
def test_differences_that_float32_would_lose_are_kept(read, array):
    assert_array_equal(read(array).features, array)


def test_ordinary_doubles_become_float32_and_huge_integers_stay_apart(read):
    assert_array_equal(read(X).features, X.astype(np.float32), strict=True)
    assert_array_equal(read(X).values, X)
    assert_array_equal(read(2**62 + np.arange(3)).features[:, 0], [0, 1, 2])


def test_nan_and_infinity_are_filled(read):
    array = np.array([[1, np.nan], [np.inf, np.nan], [3, np.nan], [8, np.nan]])
    rows = read(array)
    assert_array_equal(rows.values, array)
    assert_array_equal(rows.features, [[1, 0], [3, 0], [3, 0], [8, 0]])
    assert "5 missing or infinite values" in rows.manifest.warnings[0]


REFUSED = {
    "is empty": b"",
    "only blank lines": "\n \n",
    "no rows": "a,b\n",
    "only one row": X[:1],
    "no column of measurements": "id,label\na,x\nb,y\n",
    "PDF": b"%PDF-1.7\n1,2\n",
    "only one picture": b"\x89PNG\r\n\x1a\n",
    "truncated MAT": b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM",
    "neither text": bytes(range(256)) * 4,
    "zero bytes": b"a,b\n" + b"1,2\n" * 2000 + bytes(50),
    "of another kind": zipped("[Content_Types].xml", ""),
    "a.txt” is empty": zipped("a.txt", ""),
    "never unpickles": np.array([[{}, {}], [{}, {}]]),
    "Python objects": npz(X=np.array([{}, {}]), y=np.arange(2)),
    "complex": mat(X=X * 1j),
    "a struct": mat(s={"X": X}),
    "single number": np.array(1.0),
    "empty array": np.zeros((5, 0)),
    "Reshape": np.zeros((2, 2, 2, 2, 2)),
    "no finite numbers": np.full((3, 2), np.nan),
}


@pytest.mark.parametrize("words", REFUSED)
def test_refusals_name_the_cause(read, words):
    with pytest.raises(Invalid, match=words):
        read(REFUSED[words])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.npy", saved(np.save, X)),
        ("a.npz", npz(X=X)),
        ("a.mat", mat(X=X)),
        ("a.mat", saved(savemat, {"X": X})),
    ],
    ids=["npy", "npz", "mat", "plain mat"],
)
def test_a_file_cut_anywhere_is_refused(read, name, content):
    for length in range(1, len(content), 7):
        with pytest.raises(Invalid):
            read(content[:length], name)


def test_a_damaged_archive_is_refused_or_read_rightly(read):
    content = npz(X=X)
    for position in range(0, len(content), 3):
        damaged = bytearray(content)
        damaged[position] ^= 0xFF
        try:
            rows = read(bytes(damaged), "a.npz")
        except Refusal:
            continue
        assert_array_equal(rows.values, X)


@pytest.mark.parametrize("shape", [(10**12, 2), (2, 10**9), (40_000_000, 90_000)])
def test_a_claimed_size_is_refused_from_the_header(read, shape):
    header = saved(
        npy_format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    for content in (header, zipped("X.npy", header)):
        with pytest.raises(TooLarge, match="LAND_MAX_"):
            read(content)


@pytest.mark.parametrize("content", [X, npz(X=X), "a,b\n1,2\n5,3\n"], ids=["npy", "npz", "csv"])
def test_progress_rises_to_one_and_no_scratch_is_left(read, content):
    fractions = []
    rows = read(content, report=lambda stage, fraction: fractions.append(fraction))
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    assert all(path.is_file() for path in rows.folder.iterdir())


def test_an_npy_file_imports_no_heavy_library(tmp_path):
    np.save(tmp_path / "x.npy", X)
    script = """
import sys, pathlib
from app.ingest import *
folder = pathlib.Path(sys.argv[1])
ingest([Upload("x", folder / "x.npy")], ReadOptions(), Limits(), folder, lambda *_: None)
assert not {"pyarrow", "h5py", "PIL", "sklearn"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)


@pytest.mark.parametrize(
    "options", [{"separator": "ab"}, {"encoding": "zip"}, {"image_shape": [8, 8, 8]}, {"sheet": 1}]
)
def test_senseless_options_are_refused(options):
    with pytest.raises(ValidationError):
        ReadOptions(**options)


def test_every_option_is_documented(pytestconfig):
    page = (pytestconfig.rootpath / "docs" / "reference" / "files.md").read_text(encoding="utf-8")
    assert [name for name in ReadOptions.model_fields if f"`{name}`" not in page] == []
