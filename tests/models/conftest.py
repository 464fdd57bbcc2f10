import threading

import pytest

from app.features.models import defaults
from tests.models.hub import Hub
from tests.readers.conftest import read, read_files  # noqa: F401


@pytest.fixture
def hub(tmp_path, monkeypatch):
    """An empty hub and an empty cache. The defaults are "hub/english" and so on."""
    from huggingface_hub import close_session, constants

    with Hub(tmp_path / "hub") as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        template = server.url + "/{repo_id}/resolve/{revision}/{filename}"
        monkeypatch.setattr(constants, "ENDPOINT", server.url)
        monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
        monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "cache"))
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
        monkeypatch.setattr(constants, "HF_HUB_DISABLE_IMPLICIT_TOKEN", True)
        monkeypatch.setattr(defaults, "ENGLISH_MODEL", "hub/english")
        monkeypatch.setattr(defaults, "MULTILINGUAL_MODEL", "hub/multilingual")
        monkeypatch.setattr(defaults, "PICTURE_MODEL", "hub/pictures")
        close_session()  # The next reads the variables for proxies and certificates anew.
        yield server
        close_session()
        server.awake.set()
        server.shutdown()


@pytest.fixture
def no_extra(monkeypatch):
    monkeypatch.setattr("app.features.models.files.EXTRA_LIBRARIES", ("a_library_that_is_absent",))
