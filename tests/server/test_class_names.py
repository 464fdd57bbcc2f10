"""Class names teach a labelling session on texts."""

import csv
import io
from itertools import product

import pytest

from app.session.teaching import wording
from tests.harness import Server

TOPICS = ["weather", "banking", "football"]
FRAMES = ["tell me about the {} {}", "what is new in {} {}", "any {} news for {}", "{} is on my mind {}"]
DAYS = ["today", "this week", "on monday", "tonight", "in spring"]
ROWS = [(frame.format(topic, day), topic) for day, frame, topic in product(DAYS, FRAMES, TOPICS)]
TRUTH = [topic for _, topic in ROWS]
CONTENT = "\n".join(["text", *(text for text, _ in ROWS)]).encode()


@pytest.fixture(scope="module")
def texts(server):
    return server.upload("messages.csv", CONTENT, {"model": "none"})


def labels(server, session):
    return [row["land_label"] for row in server.export(session)]


def class_path(server, session, name):
    classes = server.api.get(f"/sessions/{session}/classes").json()
    return f"/sessions/{session}/classes/{next(each['id'] for each in classes if each['name'] == name)}"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *((name, None) for name in ("c1", "7", "Class B", "label_12", "A", "?", "Not_relevant", "yes")),
        ("card_arrival", "card arrival"),
        ("PlayMusic", "Play Music"),
        ("cat", "cat"),
        ("Type 2 diabetes", "Type 2 diabetes"),
        ("体育", "体育"),
    ],
)
def test_a_name_counts_only_if_it_says_something(name, expected):
    assert wording(name) == expected
    assert wording(name, "all about it").endswith("all about it")


def test_names_label_all_rows_at_once_and_on_every_page(server, texts):
    session = server.start_session(texts, classes=TOPICS)
    export = server.export(session)
    assert [(row["land_label"], row["land_source"]) for row in export] == [(t, "propagated") for t in TRUTH]
    assert server.session(session)["class_counts"] == dict.fromkeys(TOPICS, 20)
    for page in ("", "/explore", "/classes"):
        assert server.api.get(f"{server.url}/sessions/{session}{page}").status_code == 200
    later = server.api.post(f"/sessions/{session}/predictions", files={"file": ("new.csv", CONTENT)})
    assert [row["land_label"] for row in csv.DictReader(io.StringIO(later.text))] == TRUTH
    assert set(labels(server, server.start_session(texts, classes=TOPICS, strategy="land"))) == {""}


def test_empty_names_change_nothing_until_they_are_described_or_renamed(server, texts):
    codes = [f"c{TOPICS.index(topic)}" for topic in TRUTH]
    named, bare = server.start_session(texts, classes=["c0", "c1", "c2"]), server.start_session(texts)
    assert server.label(named, codes, 5) == server.label(bare, codes, 5)
    assert server.export(named) == server.export(bare)

    session = server.start_session(texts, classes=["c0", "c1", "c2"])
    for name, change in (
        ("c0", {"description": "weather"}),
        ("c1", {"name": "banking"}),
        ("c2", {"name": "football"}),
    ):
        server.api.patch(class_path(server, session, name), json=change).raise_for_status()
    assert labels(server, session) == [topic.replace("weather", "c0") for topic in TRUTH]


def test_the_names_vectors_are_stored_so_that_labels_outlast_the_model(server, texts, tmp_path):
    session = server.start_session(texts, classes=TOPICS)
    server.label(session, TRUTH, 2)
    before, archive = server.export(session), server.api.get(f"/datasets/{texts['id']}/archive").content
    with Server(tmp_path) as other:
        dataset = other.upload("messages.land", archive)
        (fit,) = tmp_path.glob("datasets/*/rows-*/fitted_tfidf.npz")
        fit.unlink()
        latest = other.api.get("/sessions", params={"dataset_id": dataset["id"]}).json()[0]
        assert other.export(latest["id"]) == before
        assert set(labels(other, other.start_session(dataset, classes=TOPICS))) == {""}


def merge(server, session, name, into):
    target = int(class_path(server, session, into).rpartition("/")[2])
    path = f"{class_path(server, session, name)}/merge"
    server.api.put(path, json={"into": target}).raise_for_status()
    return path


@pytest.mark.parametrize("into", ["weather", "banking"])
def test_a_merged_name_goes_on_teaching(server, texts, into):
    session = server.start_session(texts, classes=TOPICS)
    path = merge(server, session, "football", into)
    merged = [topic.replace("football", into) for topic in TRUTH]
    assert labels(server, session) == merged
    later = server.api.post(f"/sessions/{session}/predictions", files={"file": ("new.csv", CONTENT)})
    assert later.raise_for_status().text.count(f",{into},") == 40
    server.api.delete(path).raise_for_status()
    assert labels(server, session) == TRUTH


def test_a_misspelling_stops_teaching_once_it_is_merged(server, texts):
    session, clean = (server.start_session(texts, classes=TOPICS) for _ in range(2))
    server.answer(session, 1, "bankign")
    merge(server, session, "bankign", "banking")
    server.answer(clean, 1, "banking")
    assert server.export(session) == server.export(clean)
