"""Sparse matrices, single cells, and scenes that do not come as one cube."""

import gzip
import tracemalloc

import h5py
import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io, sparse
from scipy.spatial.distance import pdist

from app.errors import Invalid, TooLarge
from tests.pictures import zipped
from tests.readers.tables import column, labels, other_tool, warned, written

COUNTS = np.arange(24).reshape(6, 4) % 5
GENES = ["CD3E", "CD19", "LYZ", "NKG7"]
TOTALS = COUNTS.sum(axis=1, keepdims=True)
LEVELLED = np.log1p(COUNTS / TOTALS * np.median(TOTALS))
CUBE = np.random.default_rng(0).integers(1, 999, (4, 6, 3)).astype(np.uint16)


def npz(matrix):
    return written(lambda file: sparse.save_npz(file, matrix))


def tenx_folder(order=slice(None)):
    return {
        "run/matrix.mtx.gz": gzip.compress(
            written(lambda f: io.mmwrite(f, sparse.coo_array(COUNTS.T[order])))
        ),
        "run/barcodes.tsv": "".join(f"cell{row}\n" for row in range(6)),
        "run/features.tsv": "".join(f"E{gene}\t{gene}\tGene Expression\n" for gene in GENES[order]),
    }


def tenx_h5(file):
    with h5py.File(file, "w") as root:
        matrix = sparse.csc_array(COUNTS.T)
        parts = {
            "data": matrix.data,
            "indices": matrix.indices,
            "indptr": matrix.indptr,
            "shape": matrix.shape,
        }
        parts |= {"barcodes": [f"cell{row}" for row in range(6)], "features/name": GENES}
        for name, values in parts.items():
            root[f"matrix/{name}"] = values


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr"])
def test_a_narrow_sparse_matrix_is_read_as_its_dense_twin(read, layout):
    content = npz(sparse.csr_array(COUNTS).asformat(layout))
    assert_array_equal(read(content).features, COUNTS)
    assert_array_equal(read(content, transpose=True).features, COUNTS.T)


def test_a_wide_one_keeps_its_distances_and_is_never_dense(read):
    patterns = sparse.random_array((20, 90_000), density=0.0005, rng=0, format="csr")
    matrix = patterns[np.arange(4000) % 20]
    content = npz(matrix)
    read(npz(patterns))  # so that no import is counted
    tracemalloc.start()
    rows, peak = read(content), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000 * 90_000 * 4 / 10
    assert_allclose(pdist(rows.features[:20]), pdist(patterns.toarray()), rtol=1e-3)
    assert_allclose(read(npz(patterns), like=rows).features, rows.features[:20], atol=1e-4)


def test_a_sparse_matrix_may_be_a_tables_embeddings(read_files):
    rows = read_files(
        {"t.csv": "id\n" + "".join(f"k{row}\n" for row in range(6)), "e.npz": npz(sparse.csr_array(COUNTS))}
    )
    assert_array_equal(rows.features, COUNTS)


def test_indices_outside_the_matrix_and_limits_are_refused(read):
    matrix = sparse.csr_array(COUNTS)
    with pytest.raises(TooLarge):
        read(npz(matrix), limits={"max_columns": 3})
    matrix.indices[0] = 4
    with pytest.raises(Invalid, match="damaged"):
        read(npz(matrix))


CELLS = {
    **{layout: {"c.h5ad": other_tool(f"{layout}.h5ad")} for layout in ("csr", "csc", "dense")},
    "h5": {"c.h5": written(tenx_h5)},
    "folder": tenx_folder(),
    "zip": {"c.zip": zipped(tenx_folder().items())},
}


@pytest.mark.parametrize("kind", CELLS)
def test_cells_are_rows_with_their_names_and_top_genes(read_files, kind):
    rows = read_files(CELLS[kind])
    assert column(rows, rows.manifest.columns[0]) == [f"cell{row}" for row in range(6)]
    assert column(rows, "top_genes")[0] == "NKG7, LYZ"
    assert_allclose(rows.features, LEVELLED, rtol=1e-6)
    assert_array_equal(read_files(CELLS[kind], compress_tails=False).features, COUNTS)
    name, content = next(iter(CELLS[kind].items()))
    with pytest.raises(Invalid, match="damaged"):
        read_files({**CELLS[kind], name: content[: len(content) // 2]})


def test_anndata_brings_labels_and_other_matrices(read_files):
    assert labels(read_files(CELLS["csr"]), "cell_type") == ["T", "B", ""] * 2
    assert_array_equal(read_files(CELLS["csr"], variable="obsm/X_pca").features, COUNTS[:, :2] - 0.5)


def test_later_cells_are_matched_by_gene(read_files):
    rows = read_files(tenx_folder())
    assert_allclose(read_files(tenx_folder(slice(None, None, -1)), like=rows).features, rows.features)


def band(values, west=500_000, pixel=10):
    def write(file):
        grid = rasterio.Affine(pixel, 0, west, 0, -pixel, 4_000_000)
        with rasterio.open(
            file, "w", "GTiff", *values.shape[::-1], 1, "EPSG:32633", grid, values.dtype
        ) as tiff:
            tiff.write(values, 1)

    return written(write)


@pytest.mark.parametrize("zip_them", [False, True])
def test_a_file_for_each_band_is_one_scene(read_files, zip_them):
    files = {"t_B10.TIF": band(CUBE[::2, ::2, 2], pixel=20), "t_B2.TIF": band(CUBE[..., 1])}
    files |= {"t_B1.TIF": band(CUBE[..., 0]), "t_QA_PIXEL.TIF": band(CUBE[..., 0]), "t_MTL.txt": "GROUP = x"}
    rows = read_files({"t.zip": zipped(files.items())} if zip_them else files)
    cube = rows.values.reshape(4, 6, 3)
    assert_array_equal(cube[..., :2], CUBE[..., :2])
    assert_array_equal(cube[..., 2], CUBE[::2, ::2, 2].repeat(2, 0).repeat(2, 1))
    assert rows.manifest.scene.geotiff_tags[33550][0] == 10 and warned(rows, "QA_PIXEL")


def test_tiles_of_other_ground_are_pictures_as_are_bands_on_request(read_files):
    tiles = {f"{at}.tif": band(CUBE[..., at], west=60 * at) for at in range(3)}
    assert read_files(tiles).manifest.kind == "images"
    bands = {f"B{at}.tif": band(CUBE[..., at]) for at in range(3)}
    assert read_files(bands, kind="images").manifest.rows == 3
    assert read_files({**bands, "gt.tif": band(CUBE[..., 0] % 3)}).ground_truth is not None


@pytest.mark.parametrize("turned", [False, True])
def test_bands_by_pixels_are_folded_into_their_scene(read, turned):
    pixels = CUBE.reshape(24, 3, order="F")
    content = written(
        lambda file: io.savemat(file, {"Y": pixels if turned else pixels.T, "nRow": 4, "nCol": 6})
    )
    assert_array_equal(read(content).values.reshape(4, 6, 3), CUBE)
    assert read(content, transpose=False).manifest.kind == "array"
