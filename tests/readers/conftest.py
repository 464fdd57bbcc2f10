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
    monkeypatch.setattr("app.features.text_choice.default_for", lambda sample: "none")
    monkeypatch.setattr("app.features.models.defaults.PICTURE_MODELS", ())


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Ingests text, bytes or an array, and opens the result."""
    root, numbers = tmp_path_factory.mktemp("readers"), itertools.count()

    def read(content, name="data", limits=None, report=lambda stage, fraction: None, like=None, **options):
        if isinstance(content, np.ndarray):
            np.save(buffer := io.BytesIO(), content)
            content = buffer.getvalue()
        folder = root / str(next(numbers))
        folder.mkdir()
        path = folder.with_suffix(".upload")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        ingest([Upload(name, path)], ReadOptions(**options), Limits(**(limits or {})), folder, report, like)
        return Rows(folder)

    return read
