"""Columns beside a free text steer the labels only if the user wants it or the answers bear it out."""

import numpy as np
import pytest

from tests.readers.tables import to_csv

RNG, TEXTS, ROWS = np.random.default_rng(0), 200, 400
# Every comment comes twice, from people of different regions and ages.
TOPIC = np.tile(RNG.integers(2, size=TEXTS), 2)
WORDS = [["price", "cost", "cheap", "bill"], ["late", "slow", "delay", "wait"]]
FILLER = ["the", "our", "was", "very", "again", "today", "really", "service", "shop", "order", "staff"]
COMMENTS = 2 * [" ".join([*RNG.choice(FILLER, 6), RNG.choice(WORDS[topic])]) for topic in TOPIC[:TEXTS]]
REGION, AGE = np.repeat(["north", "south"], TEXTS), RNG.integers(18, 80, ROWS)
SURVEY = to_csv({"comment": COMMENTS, "region": REGION.tolist(), "age": AGE.tolist()})


@pytest.fixture(scope="module")
def survey(server):
    return server.upload("survey.csv", SURVEY, {"model": "none"})


def taught(server, dataset, truth):
    """The export's labels and confidence after 60 answers, on both rows of 30 comments."""
    session, rows = server.start_session(dataset), [row + half for row in range(30) for half in (0, TEXTS)]
    answers = [{"row": row, "label": str(truth[row])} for row in rows]
    server.api.post(f"/sessions/{session}/answers", json={"answers": answers}).raise_for_status()
    lines = server.export(session)
    return np.array([line["land_label"] for line in lines]), np.array(
        [float(line["land_confidence"]) for line in lines]
    )


def gap_between_twins(server, dataset):
    _, confidence = taught(server, dataset, TOPIC)
    return np.abs(confidence[:TEXTS] - confidence[TEXTS:]).mean()


def test_unrelated_columns_leave_the_labels_to_the_text(server, survey):
    labels, _ = taught(server, survey, TOPIC)
    assert (labels[:TEXTS] == labels[TEXTS:]).all()
    assert gap_between_twins(server, survey) < 0.0005
    page = server.api.get(f"{server.url}/datasets/{survey['id']}").text
    assert "only once your answers show that they matter: “region” and “age”" in page
    assert "Columns beside the text" in page


@pytest.mark.parametrize("truth", [REGION, AGE > 50], ids=["category", "number"])
def test_a_column_that_the_answers_bear_out_is_used(server, survey, truth):
    assert np.mean(taught(server, survey, truth)[0] == truth.astype(str)) > 0.9


@pytest.mark.parametrize("options", [{"side_columns": True}, {"roles": {"age": "number"}}])
def test_the_user_can_have_them_compared_from_the_start(server, options):
    assert gap_between_twins(server, server.upload("survey.csv", SURVEY, options | {"model": "none"})) > 0.001


@pytest.mark.sql
def test_side_columns_outlast_an_archive_and_added_rows(server, survey):
    copy = server.upload("copy.land", server.api.get(f"/datasets/{survey['id']}/archive").content)
    more = to_csv({"comment": COMMENTS[50:70], "region": ["south", "north"] * 10, "age": [90] * 20})
    server.api.post(f"/datasets/{copy['id']}/rows", files={"file": ("more.csv", more)}).raise_for_status()
    labels, _ = taught(server, server.settled(copy), REGION)
    assert labels[ROWS:].tolist() == ["south", "north"] * 10
