"""Finding rows by words, values, numbers, meaning and likeness."""

from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest

from app.services.search import scan
from app.services.search.words import Words, fold
from app.views.excerpts import marked
from tests.harness import blobs

NOTES = [
    "a category of things",
    "the cat sat",
    "Crème BRÛLÉE at the café",
    "東京都の天気",
    "Hauptstraße 5",
    "<b>bold</b> (a+b)*",
    "sat the cat",
    "ΟΔΟΣ Ａbc",
    "dose\u2013response",
    "dose\u2010response of the \u2018zero\u200bwidth\u2019",
]
ROLES = {"id": "id", "note": "ignored", "colour": "category", "x": "number"}


@pytest.fixture(scope="module")
def table(server):
    notes = NOTES + ["plain"] * 50
    lines = (
        f"K-{59 - row},{note},{('red', 'dark red')[row % 2]},{row / 2}\n" for row, note in enumerate(notes)
    )
    return server.upload("notes.csv", ("id,note,colour,x\n" + "".join(lines)).encode(), {"roles": ROLES})


def results(server, session, headers=None, **query):
    reply = server.api.get(f"/sessions/{session}/search", params=query, headers=headers)
    return reply.raise_for_status().json()["rows"]


def found(server, session, **query):
    return [each["row"] for each in results(server, session, **query)]


def test_words_values_and_numbers(server, table):
    session = server.start_session(table)
    for words, rows in {
        "CAT": [6, 1, 0],
        "cat sat": [1, 6],
        '"sat the"': [6],
        "cat dark": [1],
        "creme brulee": [2],
        "cafe\u0301": [2],
        "京都": [3],
        "STRASSE": [4],
        "(a+b)*": [5],
        "οδος abc": [7],
        "dose-response": [8, 9],
        "dose\u2014response": [8, 9],
        "'zerowidth'": [9],
        "nowhere": [],
        "#12": [12],
        "row 59": [59],
        "14.5": [29],
    }.items():
        assert found(server, session, q=words) == rows, words
    assert found(server, session, q="k-5")[0] == 54
    assert {14, 45} <= set(found(server, session, q="14"))
    assert found(server, session, q="red", column="colour", limit=30) == list(range(0, 60, 2))
    for value, rows in {"3": [6], ">29": [59], "<=0,5": [0, 1], "1..2": [2, 3, 4], ">10,000": []}.items():
        assert found(server, session, q=value, column="x") == rows
    assert server.api.get(f"/sessions/{session}/search?q=plain&limit=49").json()["more"]
    assert not server.api.get(f"/sessions/{session}/search?q=plain&limit=50").json()["more"]


def test_bad_searches_are_refused(server, table):
    session = server.start_session(table)
    for query in (
        {},
        {"q": " "},
        {"q": "a", "like": 1},
        {"q": "a", "limit": 0},
        {"q": "a" * 501},
        {"q": "a " * 40},
        {"q": "a", "column": "none"},
        {"q": "a", "column": "x"},
        {"q": "a", "meaning": True},
        {"like": 60},
        {"like": -1},
    ):
        reply = server.api.get(f"/sessions/{session}/search", params=query)
        assert reply.status_code in (404, 422), query
        assert reply.json()["detail"].endswith(".")
    for odd in ("\u0301", "\\", '"', "[^", "ß" * 500, "\ufdfa" * 500, "😀", "-", "\u00a8"):
        results(server, session, q=odd)


def test_the_scan_equals_folding_every_cell():
    rng, letters = np.random.default_rng(0), [*"abAÁäsSßﬁfil 京.", "e\u0301", "é"]
    cells = [["".join(rng.choice(letters, rng.integers(0, 9))) for _ in range(300)] for _ in range(2)]
    columns = [pa.chunked_array([own[:70], own[70:71], own[71:]]).slice(5) for own in cells]
    for typed in ("a", "ab e", "ss", "Fi", "京 .", "éb", "bbbbbbb"):
        words = Words.of(typed)
        rows = zip(cells[0][5:], cells[1][5:], strict=True)
        holds = [all(any(word in fold(cell) for cell in row) for word in words.folded) for row in rows]
        assert scan.holding(columns, words).tolist() == holds, typed


def test_a_scan_in_steps_ranks_what_it_kept_and_finds_an_equal_cell_beyond(monkeypatch):
    monkeypatch.setattr(scan, "STEP", 3)
    monkeypatch.setattr(scan, "MOST_RANKED", 3)
    cells = pa.chunked_array([["-", "cats", "-", "-"], ["-", "-", "a cat", "Cat", "a cat", "-", "cat"]])
    rows = SimpleNamespace(manifest=SimpleNamespace(rows=11), cell_columns=lambda start, stop: [cells])
    assert scan.rows_holding(rows, Words.of("cat"), "cat", [0], [0]) == [10, 7, 6, 1]
    assert scan.rows_holding(rows, Words.of("cat"), "cat", [0], [0], every=True) == [10, 7, 6, 1, 8]
    assert scan.rows_holding(rows, Words.of("cat", whole=True), "-cat", [0], [], every=True) == [7, 6, 8, 10]


def test_marks_lie_on_the_typed_text_and_come_into_view(server, table):
    pieces = marked(
        "word " * 200 + "Straße und CAFE\u0301 " + "end " * 200, Words.of("café strasse").marker, 80
    )
    assert [piece.text for piece in pieces if piece.marked] == ["Straße", "CAFE\u0301"]
    assert len("".join(piece.text for piece in pieces)) == 82
    path = f"{server.url}/fragments/sessions/{server.start_session(table)}/explore"
    assert "<mark>&lt;b&gt;bold</mark>&lt;/b&gt;" in server.api.get(path, params={"q": "<b>bold"}).text


def test_texts_are_found_by_meaning_where_no_row_holds_all_the_words(server):
    topics = ["goal match team player league", "bank loan rate money credit"]
    rng = np.random.default_rng(0)
    texts = [" ".join(rng.choice(topics[row % 2].split(), 6)) for row in range(60)]
    options = {"roles": {"text": "text"}, "model": "none"}
    session = server.start_session(server.upload("t.csv", "\n".join(["text", *texts]).encode(), options))
    for query in ({"q": "loan", "meaning": True}, {"q": "loan money please"}):
        rows = results(server, session, limit=10, **query)
        assert [(each["row"] % 2, each["match"]) for each in rows] == [(1, "meaning")] * 10
    assert all("loan" in texts[row] for row in found(server, session, q="loan", limit=60))


def test_like_gives_the_nearest_rows_and_no_withheld_label(server, three_blobs):
    data, session = blobs()[0], server.start_session(three_blobs, overlap=1)
    nearest = np.argsort(np.square(data - data[4]).sum(axis=1))[1:6].tolist()
    assert found(server, session, like=4, limit=5) == nearest
    ann, bob = {"X-Annotator": "ann"}, {"X-Annotator": "bob"}
    server.answer(session, 4, "secret", headers=ann)

    def labels(who, **query):
        return {(each["label"], each["withheld"]) for each in results(server, session, who, **query)}

    assert labels(ann, q="#4") == labels(ann, like=4) == labels(bob, q="#7") == {("secret", False)}
    assert labels(bob, q="#4") == labels(bob, like=4) == {(None, True)}
    server.api.post(f"/sessions/{session}/audits", json={"size": 5}).raise_for_status()
    assert labels(ann, like=4, limit=300) == {(None, True)}
