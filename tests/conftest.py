import gc
import os
import sys

import pytest

from tests import postgres as cluster
from tests.chat_server import ChatServer
from tests.cpu_time import CpuTimes
from tests.harness import Server, blobs, npy

SQL_MARKER = (
    "--postgres repeats it. Mark a test if it sends a statement that no marked test sends, or depends on "
    "locks, ordering or the limits of a column. One that takes `new_database` runs on both anyway."
)
# These start first, so that no process is left alone with one of them at the end.
LONGEST = {"indexes", "schema", "together", "dask", "every_page", "claims_machine"}


def topic(item):
    return item.path.stem.removeprefix("test_")


def pytest_addoption(parser):
    parser.addoption("--postgres", action="store_true", help="run the tests marked `sql`, on PostgreSQL")
    parser.addoption("--no-fork", action="store_true", help="start every server and worker as a new Python")
    parser.addoption("--examples", type=int, default=8, help="Schemathesis's requests for each route")


def pytest_configure(config):
    Server.forked = sys.platform == "linux" and not config.getoption("--no-fork")
    config.addinivalue_line("markers", f"sql: {SQL_MARKER}")
    config.pluginmanager.register(CpuTimes())


def pytest_collection_modifyitems(config, items):
    if config.getoption("--postgres"):
        config.hook.pytest_deselected(items=[item for item in items if not item.get_closest_marker("sql")])
        items[:] = [item for item in items if item.get_closest_marker("sql")]
    items.sort(key=lambda item: topic(item) not in LONGEST)


def pytest_collection_finish():
    """Spares the garbage collector from going through every imported library again and again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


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


@pytest.fixture(scope="module")
def stand_in():
    with ChatServer() as running:
        yield running


@pytest.fixture(scope="module")
def server_with_chat(stand_in, tmp_path_factory):
    """Its language model is the `stand_in`."""
    with Server(tmp_path_factory.mktemp("data"), LAND_LLM_URL=stand_in.url, LAND_LLM_MODEL="tiny") as running:
        yield running


@pytest.fixture(scope="session")
def three_blobs(server):
    """A ready dataset of 300 rows, where row i belongs to group i % 3."""
    return server.upload("blobs.npy", npy(blobs()[0]))
