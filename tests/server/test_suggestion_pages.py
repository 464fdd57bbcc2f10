"""What pages show of suggestions, and when they must not."""

import re

import numpy as np
import pytest

from tests.harness import blobs

ROWS = 150
POINTS, GROUPS = blobs(ROWS)
TRUTH = np.array(["ant", "bee", "cat"])[GROUPS]
WRONG = np.arange(ROWS) % 5 == 0
FIRST = np.array(["ant", "bee", "cat"])[(GROUPS + WRONG) % 3]
SURE = "0.4321"  # how each certainty begins


@pytest.fixture(scope="module")
def dataset(server):
    """The certainty is compared, as a program may ask, so that it is among the row's numbers."""
    lines = (
        f"{','.join(f'{x:.2f}' for x in POINTS[row])},{FIRST[row]},{SURE}{row % 7}\n" for row in range(ROWS)
    )
    table = "a,b,c,d,suggested,certainty\n" + "".join(lines)
    return server.upload("first.csv", table.encode(), {"roles": {"certainty": "number"}})


@pytest.fixture
def session(server, dataset):
    return server.start_session(dataset, suggestions_from="suggested", certainty_from="certainty")


def page(server, path, annotator="", **query):
    response = server.api.get(server.url + path, params=query, headers={"X-Annotator": annotator})
    return response.raise_for_status().text


def question(server, session, annotator="", **query):
    """Less the buttons, which name every class."""
    html = page(server, f"/fragments/sessions/{session}/question", annotator, **query)
    return html.partition('<div class="choices')[0]


def suggestions_in(html):
    return re.findall(r">Suggested</span>.*?<bdi>(.*?)</bdi>", html)


def gives_away(html):
    return re.findall(rf"\b(?:ant|bee|cat)\b|{SURE}|certainty", html)


def test_a_question_shows_each_suggested_class_once(server, session):
    assert suggestions_in(html := question(server, session, row=5)) == [FIRST[5]]
    assert SURE not in html
    for source in ("second", "third"):
        body = {"source": source, "suggestions": [{"row": 5, "label": TRUTH[5]}]}
        server.api.post(f"/sessions/{session}/suggestions", json=body).raise_for_status()
    assert suggestions_in(html := question(server, session, row=5)) == [TRUTH[5], FIRST[5]]
    assert "second, third" in html


def test_a_second_question_gives_nothing_away(server, session):
    server.api.patch(f"/sessions/{session}", json={"overlap": 1}).raise_for_status()
    server.answer(session, 5, TRUTH[5], headers={"X-Annotator": "ann"})
    assert 'data-row="5"' in (html := question(server, session, "bob", step="answer"))
    assert gives_away(html) == []
    assert gives_away(page(server, f"/fragments/sessions/{session}/rows/5", "bob")) == []
    assert (
        gives_away(page(server, f"/fragments/sessions/{session}/explore", "bob", view="grid", q="#5")) == []
    )


def test_an_audit_gives_nothing_away_and_then_scores_the_source(server, dataset, session):
    start, explore = f"/datasets/{dataset['id']}", f"/fragments/sessions/{session}/explore"
    server.label(session, TRUTH, 3)
    assert "<bdi>bee</bdi>" in page(server, start)
    server.api.post(f"/sessions/{session}/audits", json={"size": 20}).raise_for_status()
    assert "<bdi>bee</bdi>" not in page(server, start)
    assert "No rows match" in page(server, explore, source="overruled")
    assert gives_away(page(server, explore, source="unanswered")) == []
    assert gives_away(question(server, session).partition("</header>")[2]) == []

    server.label(session, TRUTH, 20)
    found = server.api.get(f"/sessions/{session}/suggestions").json()
    for path in (f"/sessions/{session}/results", f"/api/v1/sessions/{session}/report"):
        html = page(server, path)
        assert f'id="overruled">{found["overruled"]}<' in html
        assert f"<b>{found['sources'][0]['score']['accuracy']:.1%}</b>" in html.partition('id="sources"')[2]


def test_explore_lists_the_overruled_rows_with_both_labels(server, session):
    server.label(session, TRUTH, 20)
    overruled = {
        record["land_row"]
        for record in server.export(session)
        if record["land_source"] == "propagated" and record["land_label"] != record["land_suggested"]
    }
    html = page(server, f"/fragments/sessions/{session}/explore", source="overruled")
    assert set(re.findall(r'data-opens-row="(\d+)"', html)) == overruled != set()
    assert html.count('class="explore-suggested') == len(overruled)
    assert "suggested:" not in page(server, f"/fragments/sessions/{session}/explore", guesses=False)
    screenful = page(server, f"/fragments/sessions/{session}/question", step="check", source="overruled")
    assert set() < set(re.findall(r'name="odd" value="(\d+)"', screenful)) <= overruled


def test_explore_puts_the_confidence_beside_the_label_that_it_is_of(server, session):
    server.label(session, TRUTH, 20)
    html = page(server, f"/fragments/sessions/{session}/explore", source="overruled", view="grid")
    parts = re.findall(r'class="explore-(share|suggested)', html)
    assert parts[:4] == ["share", "suggested"] * 2


def test_an_answer_is_not_said_to_speak_for_rows_that_have_suggestions(server, dataset, session):
    assert "speaks for" not in question(server, session)
    assert "speaks for" in question(server, server.start_session(dataset))
