import os

import pytest

from tests import postgres as cluster
from tests.harness import Server, blobs, npy


def pytest_addoption(parser):
    parser.addoption("--postgres", action="store_true", help="give every test's server a PostgreSQL database")


@pytest.fixture(scope="session")
def postgres():
    if reason := cluster.missing():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    with cluster.Postgres() as running:
        yield running


@pytest.fixture
def postgres_url(postgres):
    """An empty PostgreSQL database: Server(folder, LAND_DATABASE_URL=postgres_url)."""
    return postgres.new_database()


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def new_database(request):
    """Runs a test on both databases. Each call gives the LAND_DATABASE_URL of an empty one."""
    return request.getfixturevalue("postgres").new_database if request.param == "postgres" else lambda: ""


@pytest.fixture(scope="session", autouse=True)
def default_database(request):
    if request.config.getoption("--postgres"):
        Server.postgres = request.getfixturevalue("postgres")


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data")) as running:
        yield running


@pytest.fixture(scope="session")
def three_blobs(server):
    """A ready dataset of 300 rows, where row i belongs to group i % 3."""
    return server.upload("blobs.npy", npy(blobs()[0]))
