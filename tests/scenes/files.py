"""Scenes as other libraries write them."""

import h5py
import numpy as np
import rasterio
from rasterio.transform import from_origin
from spectral.io import envi

CUBE = np.random.default_rng(0).integers(1, 120, (21, 35, 6)).astype(np.int16)
PIXELS = CUBE.reshape(-1, 6)
TRUTH = np.random.default_rng(1).choice(np.array([0, 0, 1, 3], np.uint8), CUBE.shape[:2])
PLACE = {"crs": "EPSG:32610", "transform": from_origin(500_000, 4_100_000, 30, 20)}


def spy(folder, cube=CUBE, name="scene", **settings):
    envi.save_image(str(folder / f"{name}.hdr"), cube, force=True, **settings)
    return folder / f"{name}.hdr", folder / f"{name}.img"


def gdal(path, cube=CUBE, edit=lambda file: None, **profile):
    height, width, count = cube.shape
    profile = {"driver": "GTiff"} | PLACE | profile
    with rasterio.open(
        path, "w", height=height, width=width, count=count, dtype=cube.dtype, **profile
    ) as file:
        file.write(cube.transpose(2, 0, 1))
        edit(file)
    return path


def mat73(path, edit=lambda file: None, chunks=True, **arrays):
    """As MATLAB writes it: a header before the HDF5, reversed axes, and each array's class."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            dataset = file.create_dataset(name, data=array.T, chunks=chunks, compression=chunks and "gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_(
                {"float64": "double"}.get(array.dtype.name, array.dtype.name)
            )
        edit(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def warned(rows, words):
    return any(words in warning for warning in rows.manifest.warnings)
