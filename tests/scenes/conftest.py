import itertools

import pytest

from app.ingest import Upload, ingest
from app.limits import Limits
from app.options.reading import ReadOptions
from app.store.rows import Rows


@pytest.fixture
def read(tmp_path):
    """Ingests files, and opens the result."""
    numbers = itertools.count()

    def read(*paths, limits=None, like=None, **options):
        (folder := tmp_path / f"dataset{next(numbers)}").mkdir()
        uploads = [Upload(path.name, path) for path in paths]
        ingest(uploads, ReadOptions(**options), Limits(**(limits or {})), folder, lambda *_: None, like)
        return Rows(folder)

    return read


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    """So that small scenes are copied in many pieces, as large ones are."""
    monkeypatch.setattr("app.readers.arrays.raw_array.TILE_BYTES", 2000)
    monkeypatch.setattr("app.features.matrix.BLOCK_VALUES", 1000)
    monkeypatch.setattr("app.features.scenes.BLOCK_VALUES", 700)
    monkeypatch.setattr("app.exports.rasters.STRIP_PIXELS", 100)
