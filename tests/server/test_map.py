import json
import shutil

import numpy as np
import pytest

from app.errors import Conflict, Invalid
from app.services.data.maps import in_region
from app.session.prepared import Prepared
from app.store.geometry_files import layout_path, load_geometry, save_layout
from app.store.rows import Rows
from land_core.exploring.layout import fit_layout
from tests.harness import WatchedServer, blobs, npy, wait_until


def get(server, path, **parameters):
    return server.api.get(f"{server.url}/fragments/{path}", params=parameters)


def unpack(response, **kinds):
    body = response.raise_for_status().content
    offset = 4 + int.from_bytes(body[:4], "little")
    found = json.loads(body[4:offset])
    for name, (kind, length) in kinds.items():
        found[name] = np.frombuffer(body, kind, found[length], offset)
        offset += found[name].nbytes
    assert offset == len(body)
    return found


def asked(server, dataset):
    return get(server, f"datasets/{dataset['id']}/map/points", fine=True)


def settled(server, dataset):
    return wait_until(lambda: (reply := asked(server, dataset)).status_code != 202 and reply)


def points(server, dataset):
    return unpack(settled(server, dataset), rows=("<u4", "count"), xy=("2<f4", "count"))


def colours(response):
    each = dict.fromkeys(("shades", "passing"), ("u1", "count"))
    return unpack(response, marked=("<u4", "marks"), codes=("<u2", "count"), **each)


def opened(server, dataset):
    folder = server.data_dir / "datasets" / dataset["id"]
    rows, geometry = next(folder.glob("rows-*")), next(folder.glob("geometry-*"))
    return Prepared(dataset["id"], Rows(rows), load_geometry(geometry))


def test_colours_are_the_exported_labels_except_during_an_audit(server, three_blobs):
    assert points(server, three_blobs)["rows"].tolist() == list(range(300))
    session = server.start_session(three_blobs, classes=["unused", "2"])
    path = f"sessions/{session}/map/colours"
    assert not colours(get(server, path))["codes"].any()

    answered = sorted(server.label(session, blobs()[1], 3))
    found, lines = colours(get(server, path)), server.export(session)
    assert [found["groups"][code - 1][0] for code in found["codes"]] == [x["land_label"] for x in lines]
    assert found["shades"] / 255 == pytest.approx([float(x["land_confidence"]) for x in lines], abs=0.01)
    assert found["marked"].tolist() == answered

    server.api.post(f"/sessions/{session}/audits", json={"size": 5}).raise_for_status()
    hidden = colours(get(server, path))
    assert hidden["codes"].nonzero()[0].tolist() == hidden["shades"].nonzero()[0].tolist() == answered


def test_clusters_are_those_of_the_api(server, three_blobs):
    points(server, three_blobs)
    found = colours(get(server, f"datasets/{three_blobs['id']}/map/clusters", k=4))
    expected = server.api.get(f"/datasets/{three_blobs['id']}/clusters?k=4").json()
    assert (found["codes"] - 1).tolist() == expected["clusters"]
    assert found["marked"].tolist() == expected["modes"]


def test_a_region_holds_the_rows_drawn_in_it(server, three_blobs):
    x, y = points(server, three_blobs)["xy"].T
    prepared = opened(server, three_blobs)
    assert (in_region(prepared, [(-1, -1), (2, -1), (-1, 2)]) == (x + y < 1)).all()
    for polygon in ([(0, 0), (1, 1)], [(0, 0)] * 101, [(0, 0), (1, 1), (np.nan, 0)]):
        with pytest.raises(Invalid):
            in_region(prepared, polygon)


def test_the_life_of_a_layout(tmp_path):
    with WatchedServer(tmp_path) as server:
        dataset = server.upload("twice.npy", npy(np.tile(blobs(60)[0], (2, 1))))
        prepared = opened(server, dataset)
        path = layout_path(prepared.rows.folder, prepared.geometry)
        with pytest.raises(Conflict):  # nobody has asked for it yet
            in_region(prepared, [(0, 0), (1, 0), (0, 1)])

        # The rough map is there at once, and a region of it keeps its rows when the fine one comes.
        rough = unpack(
            get(server, f"datasets/{dataset['id']}/map/points"), rows=("<u4", "count"), xy=("2<f4", "count")
        )
        assert rough["rough"] and not server.workers()

        # A row that is not drawn, or is a copy, sits at a drawn row of its group.
        save_layout(fit_layout(prepared.geometry, most_drawn=10), path)
        rows = points(server, dataset)["rows"]
        row = min(set(range(60)) - set(rows)) + 60
        place = get(server, f"datasets/{dataset['id']}/map/place", row=row).json()
        assert rows[place] % 3 == row % 3
        session = server.start_session(dataset)
        left = server.api.get(f"/sessions/{session}/selection?region=rough:-1,-1,0.5,-1,0.5,2,-1,2&limit=999")
        assert left.json()["rows"] == np.flatnonzero(np.tile(rough["xy"][:, 0] < 0.5, 2)).tolist()
        server.answer(session, row, "a")
        assert colours(get(server, f"sessions/{session}/map/colours"))["marked"].tolist() == [place]

        # A damaged layout is made again, and then outlasts another diffusion time.
        (path / "positions.npy").write_bytes(b"")
        assert points(server, dataset)["count"] == 60
        server.settled(server.api.post(f"/datasets/{dataset['id']}/prepare", json={"t": 5}).json())
        assert asked(server, dataset).status_code == 200

        # A failure is reported, and not tried again at once.
        wait_until(lambda: not server.workers())
        shutil.rmtree(path)
        assert asked(server, dataset).status_code == 202
        wait_until(server.workers)[0].kill()
        assert "could not be drawn" in settled(server, dataset).text
        assert asked(server, dataset).status_code == 409 and not server.workers()

    with WatchedServer(tmp_path) as server:
        assert asked(server, dataset).status_code == 202
        [worker] = wait_until(server.workers)
    assert not worker.is_running()


def test_a_row_with_tags_has_the_colour_of_its_rarest(server, three_blobs):
    session = server.start_session(three_blobs, multilabel=True, classes=["common", "rare"])
    for row in range(9):
        labels = [["common", "rare"], ["common"], []][row % 3]
        server.api.put(f"/sessions/{session}/answers/{row}", json={"labels": labels}).raise_for_status()
    rows, found = points(server, three_blobs)["rows"], colours(get(server, f"sessions/{session}/map/colours"))
    assert np.array_equal(found["codes"], np.array([2, 1, 3])[rows % 3])
