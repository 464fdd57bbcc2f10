"""What each release stored still opens. scripts/make_fixtures.py adds a release; none is ever changed."""

import json
import shutil

import pandas as pd
import pytest

from app.settings import ServerSettings
from app.wiring import build_services
from scripts.make_fixtures import FIXTURES, observe
from tests.harness import Server, output_of

RELEASES = sorted(path.parent.name for path in FIXTURES.glob("*/expected.json"))


def expected(release):
    return json.loads((FIXTURES / release / "expected.json").read_text(encoding="utf-8"))


def observed(server, dataset_id, release):
    """Only the earlier releases have recorded the engine's guesses."""
    return observe(server.api, dataset_id, guesses="next" in expected(release)["table"])


def test_every_release_is_kept():
    assert {"0.1.0", "0.2.0", "0.2.0-full", "0.3.0", "0.4.0", "0.5.0", "0.6.0"} <= {*RELEASES}
    assert all(expected(release).keys() == {"table", "scene"} for release in RELEASES)
    ways = {via for seen in expected("0.2.0-full").values() for via in seen["Second look"]["via"]}
    assert ways == {None, "file", "find", "grid", "machine", "paint"}
    stored = expected("0.4.0")["table"]["suggestions"]
    assert [each["name"] for each in stored["sources"]] == ["suggested", "rule", "stand-in"]
    assert stored["reports_the_prompt"]


@pytest.mark.parametrize("release", RELEASES)
def test_its_data_folder_opens(release, tmp_path):
    shutil.unpack_archive(FIXTURES / release / "data.zip", tmp_path)
    with Server(tmp_path, LAND_DATABASE_URL="") as server:
        datasets = {each["name"].split(".")[0]: each["id"] for each in server.api.get("/datasets").json()}
        assert {name: observed(server, each, release) for name, each in datasets.items()} == expected(release)
        for session in server.api.get("/sessions").json():
            answer = {"labels": ["ash"]} if session["name"] == "Tags" else {"label": "ash"}
            path = f"/sessions/{session['id']}/answers/{server.next_row(session['id'])}"
            server.api.put(path, json=answer).raise_for_status()
            for page in ("", "/results"):
                assert server.api.get(f"{server.url}/sessions/{session['id']}{page}").status_code == 200
    accounts = build_services(ServerSettings(data_dir=tmp_path)).people.all()
    assert [(each.name, each.password_hash) for each in accounts] == [("first", None)]


@pytest.mark.parametrize("release", RELEASES)
def test_its_archives_import(release, server):
    for name, seen in expected(release).items():
        dataset = server.upload(f"{name}.land", (FIXTURES / release / f"{name}.land").read_bytes())
        assert observed(server, dataset["id"], release) == seen


@pytest.mark.parametrize(
    "model", sorted(FIXTURES.glob("*/*.landmodel")), ids=lambda path: path.parent.name + path.stem
)
def test_its_models_label_as_they_did(model, tmp_path):
    shutil.unpack_archive(model.with_name(f"{model.stem}-later.zip"), tmp_path)
    (later,) = tmp_path.glob("*.*")
    output_of("predict", "--model", model, later, "--scores", "--output=now", cwd=tmp_path)
    then, now = (pd.read_csv(tmp_path / name) for name in ("labels", "now"))
    pd.testing.assert_frame_equal(now, then, atol=2e-3, check_dtype=False)
