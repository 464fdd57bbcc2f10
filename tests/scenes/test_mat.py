import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.io import savemat

from app.errors import Invalid, TooLarge
from tests.scenes.files import CUBE, PIXELS, TRUTH, mat73, warned


@pytest.mark.parametrize("chunks", [None, True, (1, 35, 21), (4, 8, 5)])
def test_v73_gives_the_same_cube_as_v5(read, tmp_path, chunks):
    savemat(tmp_path / "old.mat", {"scene": CUBE})
    old, new = read(tmp_path / "old.mat"), read(mat73(tmp_path / "new.mat", chunks=chunks, scene=CUBE))
    assert new.manifest.scene_shape == old.manifest.scene_shape == (21, 35)
    assert_array_equal(new.values, PIXELS)
    assert_array_equal(old.values, PIXELS)


def test_matrices_lists_and_sparse_matrices(read, tmp_path):
    assert_array_equal(read(mat73(tmp_path / "a.mat", X=PIXELS)).values, PIXELS)
    assert_array_equal(read(mat73(tmp_path / "a.mat", X=PIXELS[None, :, 0])).values, PIXELS[:, :1])

    def add(file):
        matrix, group = sparse.csc_array(TRUTH * 1.0), file.create_group("X")
        group.attrs["MATLAB_sparse"] = len(TRUTH)
        group["data"], group["ir"], group["jc"] = matrix.data, matrix.indices, matrix.indptr

    assert_array_equal(read(mat73(tmp_path / "a.mat", add)).values, TRUTH)


def test_plain_hdf5_keeps_its_axes(read, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["site/cube"] = CUBE.astype(">f4")
        file["site/loop"] = file["site"]
    rows = read(tmp_path / "a.h5")
    assert rows.manifest.options.variable == "site/cube"
    assert_array_equal(rows.values, PIXELS)


@pytest.mark.parametrize("form", ["v5", "v7.3", "npz"])
def test_two_cubes_and_a_ground_truth(read, tmp_path, form):
    arrays = {"raw": CUBE, "corrected": CUBE[..., :5], "height": TRUTH + 0.5, "scene_gt": TRUTH}
    with (path := tmp_path / "scene").open("wb") as file:
        np.savez(file, **arrays) if form == "npz" else savemat(file, arrays)
    if form == "v7.3":
        mat73(path, **arrays)
    rows = read(path)
    assert warned(rows, "“corrected” (21 × 35 × 5)")
    assert {"raw", "corrected"} <= set(rows.manifest.choices["variable"])
    assert_array_equal(rows.ground_truth, TRUTH.ravel())
    assert_array_equal(read(path, variable="corrected").values, PIXELS[:, :5])


@pytest.mark.parametrize("way", ["external link", "soft link", "virtual", "external storage"])
def test_nothing_outside_the_file_is_read(read, tmp_path, way):
    with h5py.File(other := str(tmp_path / "other.h5"), "w") as file:
        file["cube"] = CUBE
    CUBE.tofile(tmp_path / "other.bin")

    def add(file):
        if way == "virtual":
            layout = h5py.VirtualLayout(CUBE.shape, CUBE.dtype)
            layout[:] = h5py.VirtualSource(other, "cube", CUBE.shape)
            file.create_virtual_dataset("cube", layout)
        elif way == "external storage":
            file.create_dataset("cube", CUBE.shape, CUBE.dtype, external=str(tmp_path / "other.bin"))
        else:
            file["#outer"] = h5py.ExternalLink(other, "/")
            file["cube"] = (
                h5py.SoftLink("/#outer/cube") if way == "soft link" else h5py.ExternalLink(other, "cube")
            )

    for options in ({}, {"variable": "cube"}):
        with pytest.raises(Invalid, match="never follows"):
            read(mat73(tmp_path / "a.mat", add), **options)


def test_claimed_sizes_and_cut_files_are_refused(read, tmp_path):
    huge = mat73(
        tmp_path / "a.mat", lambda file: file.create_dataset("x", (9, 10**6, 10**6), "f8", chunks=True)
    )
    with pytest.raises(TooLarge):
        read(huge)
    content = mat73(path := tmp_path / "b.mat", x=CUBE).read_bytes()
    for length in range(20, len(content), 900):
        path.write_bytes(content[:length])
        with pytest.raises(Invalid, match="damaged"):
            read(path)
