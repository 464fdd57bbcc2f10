import io
import itertools

import numpy as np
import pytest

from app.ingest import Upload, ingest
from app.limits import Limits
from app.options.reading import ReadOptions
from app.store.rows import Rows


@pytest.fixture(autouse=True)
def no_default_models(monkeypatch):
    """A test that is about a model names it."""
    monkeypatch.setattr("app.features.texts.choice.default_for", lambda sample: "none")
    monkeypatch.setattr("app.features.models.defaults.PICTURE_MODEL", "no/such/model")


@pytest.fixture(scope="session")
def read_files(tmp_path_factory):
    """Ingests texts, bytes or arrays by their names, and opens the result."""
    root, numbers = tmp_path_factory.mktemp("readers"), itertools.count()

    def read_files(files, limits=None, report=lambda stage, fraction: None, like=None, **options):
        (folder := root / str(next(numbers))).mkdir()
        uploads = [Upload(name, folder.with_suffix(f".upload{at}")) for at, name in enumerate(files)]
        for upload, content in zip(uploads, files.values(), strict=True):
            if isinstance(content, np.ndarray):
                np.save(buffer := io.BytesIO(), content)
                content = buffer.getvalue()
            upload.path.write_bytes(content.encode() if isinstance(content, str) else content)
        ingest(uploads, ReadOptions(**options), Limits(**(limits or {})), folder, report, like)
        return Rows(folder)

    return read_files


@pytest.fixture(scope="session")
def read(read_files):
    """The same for one file."""
    return lambda content, name="data", *others, **named: read_files({name: content}, *others, **named)
