"""A dataset's clusters, through the API and from the service."""

import gc
import weakref

import numpy as np
import pytest

from app.errors import Invalid
from app.services.data import clusters as service
from app.session.prepared import Prepared
from land_core import cluster_counts, find_clusters, fit_geometry
from tests.harness import blobs


@pytest.fixture
def get(server, three_blobs):
    return lambda route, **query: server.api.get(f"/datasets/{three_blobs['id']}/{route}", params=query)


@pytest.fixture(scope="module")
def geometry():
    return fit_geometry(blobs()[0])


def test_the_groups_are_found_without_answers(get):
    found = get("clusters").json()
    assert (found["t"], found["k"], found["estimated_k"], found["sizes"]) == (30, 3, 3, [100] * 3)
    assert [found["modes"][cluster] % 3 for cluster in found["clusters"]] == blobs()[1].tolist()


def test_pages_add_up_to_the_engines_clusters(get, geometry):
    pages = [get("clusters", t=5, k=7, offset=offset, limit=128).json() for offset in range(0, 512, 128)]
    expected = find_clusters(geometry, 7, t=5)
    assert [cluster for page in pages for cluster in page["clusters"]] == expected.labels.tolist()
    assert (pages[-1]["modes"], pages[-1]["rows"]) == (expected.modes.tolist(), 300)


def test_counts_cover_the_range_on_a_log_scale(get, geometry):
    counts = get("cluster-counts", t_min=0.01, t_max=1e12, steps=15).json()
    times = [count["t"] for count in counts]
    assert times == pytest.approx(10.0 ** np.arange(-2, 13))
    assert [count["estimated_k"] for count in counts] == cluster_counts(geometry, times)
    assert len(get("cluster-counts").json()) == 13


@pytest.mark.parametrize(
    ("route", "name", "values"),
    [
        ("clusters", "t", [-1, "nan", "inf", "soon"]),
        ("clusters", "k", [0, 301, 10**30, 1.5]),
        ("clusters", "offset", [-1, 10**30]),
        ("clusters", "limit", [-1, 100_001]),
        ("cluster-counts", "t_min", [0, 1e7, "nan"]),
        ("cluster-counts", "t_max", [0.5, 1e13]),
        ("cluster-counts", "steps", [0, 51]),
    ],
)
def test_bad_parameters_are_named(get, route, name, values):
    for value in values:
        response = get(route, **{name: value})
        assert response.status_code == 422
        assert name in response.json()["detail"].replace(":", " ").split()


@pytest.mark.parametrize("route", ["clusters", "cluster-counts"])
def test_a_missing_dataset(server, route):
    assert server.api.get(f"/datasets/missing/{route}").status_code == 404


def test_results_are_kept_and_go_with_their_geometry(geometry):
    prepared = Prepared("id", None, geometry)
    kept = weakref.ref(service.clusters(prepared, 5))
    assert service.clusters(prepared, 5) is kept()
    del prepared
    gc.collect()
    assert kept() is None


def test_large_data_gets_fewer_steps(geometry, monkeypatch):
    monkeypatch.setattr(service, "MOST_WORK", 4 * 300)
    prepared = Prepared("id", None, geometry)
    assert len(service.cluster_counts(prepared)) == 4
    with pytest.raises(Invalid, match="from 1 to 4"):
        service.cluster_counts(prepared, steps=5)


def test_the_decision_graph_starts_with_the_modes(geometry):
    prepared = Prepared("id", None, geometry)
    graph = service.decision_graph(prepared, 5, size=40)
    assert len(set(graph.rows)) == 40
    assert graph.rows[:7].tolist() == service.clusters(prepared, 5, 7).modes.tolist()
    assert (np.diff(graph.density * graph.rho) <= 0).all()
