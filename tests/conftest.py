import pytest

from tests.harness import Server, blobs, npy


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data")) as running:
        yield running


@pytest.fixture(scope="session")
def three_blobs(server):
    """A ready dataset of 300 rows, where row i belongs to group i % 3."""
    return server.upload("blobs.npy", npy(blobs()[0]))
