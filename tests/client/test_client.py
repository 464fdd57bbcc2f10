"""The Python client, against a real server."""

import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from PIL import Image

from land_labelling import Client, LandError
from land_labelling.data import Data
from tests.harness import blobs

POINTS, GROUP = blobs(60)
NAMES = np.array(["=a", "007", "ü"])[GROUP]


@pytest.fixture(scope="module")
def client(server, tmp_path_factory):
    with Client(server.url, data_dir=tmp_path_factory.mktemp("receipts")) as connected:
        yield connected


@pytest.fixture
def frame():
    """With an index that is out of order, and columns that Parquet does not take as they are."""
    index = pd.MultiIndex.from_arrays([["x", "y"] * 30, np.arange(60)[::-1]], names=["site", "number"])
    awkward = {
        "mixed": [1, "two", None, 1] * 15,
        "kind": pd.Categorical(NAMES),
        "month": pd.Period("2024-01"),
        "land_label": None,
    }
    return pd.DataFrame(POINTS, index).assign(**awkward)


def test_suggestions_go_by_the_index_and_are_no_answers(client, frame):
    session, first = client.send(frame, fresh=True), pd.Series([*NAMES[:59], None], frame.index)
    session.suggest(first[::-1], source="old system", certainty=pd.Series([np.nan, 2], frame.index[:2]))
    labels = session.labels()
    assert labels["land_suggested"].fillna("").tolist() == [*NAMES[:59], ""]
    assert set(labels["land_source"]) == {"propagated"}


def test_labels_come_back_under_the_index_that_was_sent(client, frame):
    session, sent = client.send(frame, fresh=True), frame.index
    frame.index = sent[::-1]
    session.answer(pd.Series([*NAMES[:3], None], sent[:4]))
    labels = session.labels()
    pd.testing.assert_index_equal(labels.index, sent)
    assert labels["land_label"].tolist() == NAMES.tolist()
    assert labels["land_source"].tolist() == ["answered"] * 3 + ["propagated"] * 57
    with pytest.raises(ValueError, match="one row"):
        session.answer({"x": "a"})
    with pytest.raises(LandError, match="120 rows"):
        client.session(session.id, pd.concat([frame, frame], ignore_index=True)).labels()


def test_the_same_data_leads_back_to_its_session_while_that_exists(client, frame, server):
    first = client.send(frame, classes={"a": "the first"}, fresh=True)
    assert client.send(frame.copy(), name="Week 1", classes=["a", 2.0]).id == first.id
    assert server.api.get("/datasets").json()[0]["name"] == "Week 1"
    assert server.session(first.id)["classes"] == ["a", "2"]
    assert client.send(frame, fresh=True).id != first.id
    server.api.delete(f"/datasets/{server.session(first.id)['dataset_id']}").raise_for_status()
    assert client.send(frame).labels()["land_label"].isna().all()


def test_an_oracle_answers_as_a_machine_and_a_person_outranks_it(client, frame, server):
    session, asked = client.send(frame, fresh=True), []

    def règle(row):
        asked.append(row.name)
        if len(asked) == 6:
            raise RuntimeError("out of credit")
        return None if len(asked) == 1 else row["kind"]

    assert session.ask(règle, 3) == 2
    with pytest.raises(RuntimeError):
        session.ask(règle, 10)
    history = server.api.get(f"/sessions/{session.id}/history").json()["entries"]
    assert [(e["annotator"], e["via"]) for e in history] == [("règle (machine)", "machine")] * 5
    session.answer({asked[1]: "mine"})
    session.answer({asked[1]: "its"}, machine="another")
    labels = session.labels()
    assert labels.loc[asked[1], "land_label"] == "mine"
    assert labels.loc[asked[2:5], "land_label"].tolist() == frame.loc[asked[2:5], "kind"].tolist()


def test_a_scene_is_labelled_without_pandas(client, monkeypatch):
    session = client.send(POINTS.reshape(6, 10, 4), options={"spatial_weight": 0})
    truth = {tuple(point): group for point, group in zip(POINTS, GROUP, strict=True)}
    session.ask(lambda spectrum: truth[tuple(spectrum)], 8)
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert session.labels_table()["land_label"].to_pylist() == list(map(str, GROUP))
    with pytest.raises(ImportError, match="labels_table"):
        session.labels()


def test_a_folder_is_labelled_by_its_files_names(client, tmp_path, server):
    (tmp_path / "more").mkdir()
    (tmp_path / "notes.txt").write_text("no picture")
    shades = {"2.png": 10, "10.png": 240, "more/é.png": 20, "more/1.png": 250}
    for name, shade in shades.items():
        Image.new("L", (8, 8), shade).save(tmp_path / name)
    session = client.send(tmp_path, options={"model": "none"})
    session.answer({"more/é.png": 20})
    assert session.ask(lambda path: Image.open(path).getpixel((0, 0)), 9) == 3
    assert session.labels()["land_label"].astype(int).to_dict() == shades
    assert "<iframe" not in session._repr_html_()  # this server allows no frames


def test_an_oracle_gets_rows_as_the_user_holds_them():
    assert Data.of(["one", None, "three"]).item(2, 3) == "three"
    assert Data.of(pd.Series(["a", "b"], [1, 0])).item(0, 2) == "a"
    assert repr(Data.of(pd.DataFrame({"n": [2**60 + 1], "x": [0.5]})).item(0, 1)["n"]) == str(2**60 + 1)
    assert Data.of(pa.table({"n": [1, 2]})).item(1, 2) == {"n": 2}


def test_refusals_say_why(client, tmp_path):
    (report := tmp_path / "paper.pdf").write_text("%PDF-1.7")
    with pytest.raises(LandError, match="is a PDF document"):
        client.send(report)
    with pytest.raises(LandError, match="no field 'sepraator'"):
        client.send(POINTS, options={"sepraator": ";"})
    with pytest.raises(TypeError, match="a DataFrame"):
        client.send({"x": [1, 2]})
    with pytest.raises(FileNotFoundError):
        client.send(tmp_path / "missing.csv")
    with pytest.raises(LandError) as refusal:
        client.session("missing")
    assert refusal.value.status == 404


def test_an_index_with_repeats_is_warned_of(client, frame):
    with pytest.warns(UserWarning, match="index has repeats") as caught:
        session = client.send(frame.set_axis([*range(45), *range(15)]))
    assert caught[0].filename == __file__
    assert len(session.labels()) == 60


def test_a_session_with_tags_takes_lists(client):
    plain, session = client.send(POINTS + 1), client.send(POINTS + 1, multilabel=True)
    assert client.send(POINTS + 1, multilabel=False).id == plain.id != session.id
    session.answer(pd.Series([["a", 1], [], None, np.array(["a"])]))
    assert session.ask(lambda row: {"b", "a"}, 1) == 1
    labels = session.labels()
    assert labels["land_label"][[0, 1, 3]].tolist() == ["a; 1", "", "a"]
    assert labels["land_tag_a"][[0, 1, 3]].tolist() == [1, 0, 1]
