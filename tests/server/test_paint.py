"""Painting a scene: the route, and what thousands of painted pixels leave as it was."""

import io
from datetime import datetime

import numpy as np
import pytest
from PIL import Image

from app.session.ledger import Entry, Ledger
from tests.harness import npy

HEIGHT, WIDTH = 30, 40
SIDE = np.where(np.arange(HEIGHT * WIDTH) % WIDTH < 20, "left", "right")


@pytest.fixture(scope="module")
def scene(server):
    cube = np.random.default_rng(0).normal(size=(HEIGHT * WIDTH, 4)) + 20 * (SIDE == "left")[:, None]
    return server.upload("halves.npy", npy(cube.reshape(HEIGHT, WIDTH, 4)))


def box(left, top, right, bottom):
    return [[left, top], [right, top], [right, bottom], [left, bottom]]


def paint(server, session, who="", **body):
    reply = server.api.post(f"/sessions/{session}/paint", json=body, headers={"X-Annotator": who})
    return tuple(reply.raise_for_status().json()[name] for name in ("changed", "kept"))


def answered(server, session):
    lines = server.export(session)
    return {int(line["land_row"]): line["land_label"] for line in lines if line["land_source"] == "answered"}


def test_paint_and_the_eraser_pass_over_junk(server, scene):
    session, junk = server.start_session(scene), "/sessions/{}/aside/{}".format
    server.api.put(junk(session, 0)).raise_for_status()
    assert paint(server, session, outline=box(0, 0, 3, 1), label="left") == (2, 1)
    server.api.put(junk(session, 1)).raise_for_status()
    assert paint(server, session, outline=box(0, 0, 3, 1), erase=True) == (1, 0)
    for row in (0, 1):
        server.api.delete(junk(session, row)).raise_for_status()
    assert answered(server, session) == {1: "left"}


def test_a_stroke_is_one_step_and_covers_paint_but_no_single_answer(server, scene):
    session = server.start_session(scene)
    server.answer(session, 41, "careful")
    assert paint(server, session, outline=box(0, 0, 10, 10), label="left") == (99, 1)
    assert paint(server, session, outline=box(0, 0, 10, 10), label="left") == (0, 1)
    first = {y * WIDTH + x: "left" for y in range(10) for x in range(10)} | {41: "careful"}
    assert paint(server, session, stroke=[[8.5, 0.5], [11.5, 0.5]], radius=0.5, label="right") == (4, 0)
    assert answered(server, session) == first | dict.fromkeys(range(8, 12), "right")
    picture = Image.open(io.BytesIO(server.api.get(f"{server.url}/sessions/{session}/painted.png").content))
    assert set(np.flatnonzero(np.array(picture)[..., 3])) == first.keys() - {41} | {10, 11}

    assert paint(server, session, "other", outline=box(0, 0, 40, 1), erase=True) == (0, 12)
    assert paint(server, session, outline=box(0, 0, 40, 1), erase=True) == (12, 0)
    assert min(answered(server, session)) == WIDTH
    for _ in range(2):
        server.api.post(f"/sessions/{session}/undo").raise_for_status()
    assert answered(server, session) == first


def test_paint_teaches_but_spends_no_budget_and_feigns_no_calm(server, scene):
    session = server.start_session(scene, budget=3, overlap=1)
    for top in range(0, 28, 7):
        paint(server, session, outline=box(0, top, 18, top + 7), label="left")
        paint(server, session, outline=box(22, top, 40, top + 7), label="right")
    painted = answered(server, session)
    assert np.mean([line["land_label"] for line in server.export(session)] == SIDE) > 0.97
    assert server.api.get(f"/sessions/{session}/stability").json()["reason"] == "few_answers"
    assert server.api.get(f"/sessions/{session}/agreement").json()["awaiting_second"] == 0
    assert not painted.keys() & server.label(session, SIDE, 3)
    assert server.next_row(session) is None

    server.api.post(f"/sessions/{session}/audits", json={"size": 10}).raise_for_status()
    picture = server.api.get(f"{server.url}/sessions/{session}/painted.png").content
    assert not np.array(Image.open(io.BytesIO(picture))).any()
    assert "data-dots" not in server.api.get(f"{server.url}/sessions/{session}").text
    assert paint(server, session, outline=box(0, 0, WIDTH, HEIGHT), label="left")[1] == 13
    server.label(session, SIDE, 10)
    assert server.api.get(f"/sessions/{session}/stability").json()["curve"] == []


def test_bad_paint_is_refused_and_changes_nothing(server, scene, three_blobs):
    session, good = server.start_session(scene), {"outline": box(0, 0, 5, 5), "label": "a"}
    for target, body in [
        (server.start_session(three_blobs), good),
        (session, {"label": "a"}),
        (session, good | {"stroke": [[1, 1]]}),
        (session, good | {"erase": True}),
        (session, good | {"label": " "}),
        (session, good | {"outline": box(0, 0, 1e300, 5)}),
        (session, good | {"outline": [[1, 2, 3]] * 3}),
        (session, {"stroke": [[1, 1]], "radius": 0, "label": "a"}),
        (session, {"stroke": [[1, 1]], "class_id": 10**9}),
    ]:
        assert server.api.post(f"/sessions/{target}/paint", json=body).status_code in (404, 422), body
    assert paint(server, session, outline=box(-9, -9, -1, -1), label="a") == (0, 0)
    assert server.session(session)["class_counts"] == {}


@pytest.mark.parametrize("seed", range(5))
def test_a_ledger_that_grew_step_by_step_equals_one_read_afresh(seed):
    rng, ledger = np.random.default_rng(seed), Ledger({})
    for action in range(1, 80):
        kind = rng.choice(["answer", "paint", "skip", "ruling", "retraction"], p=[0.4, 0.3, 0.1, 0.05, 0.15])
        lines = []
        for row in rng.choice(25, 6 if kind == "paint" else 1, replace=False).tolist():
            number = len(ledger.entries) + len(lines) + 1
            line = Entry(number, action, row, kind, int(rng.integers(3)), None, False, "", datetime.min)
            if kind == "paint":
                line = line._replace(kind="answer", via="paint")
            elif kind in ("skip", "retraction"):
                taken = int(rng.integers(number)) if kind == "retraction" else None
                line = line._replace(class_id=None, retracts_id=taken)
            lines.append(line)
        ledger = ledger.extended(lines)
        afresh = Ledger(ledger.entries)
        for name in ("given", "rulings", "answers", "class_ids", "painted", "skips"):
            assert list(getattr(ledger, name).items()) == list(getattr(afresh, name).items()), name
        assert (ledger.live, ledger.unpainted) == (afresh.live, afresh.unpainted)
        assert [stroke.ids for stroke in ledger.strokes] == [stroke.ids for stroke in afresh.strokes]
