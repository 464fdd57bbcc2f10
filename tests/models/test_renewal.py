import shutil

import pytest

from app.features.renewal import has_newer_model
from app.jobs.messages import Job, Recipe
from app.jobs.prepare import prepare
from app.limits import Limits
from app.options.reading import ReadOptions
from tests.models.tiny import PICTURES, TEXTS, WORDS, picture_model, text_model, write_json


@pytest.mark.parametrize(
    ("content", "make", "name"),
    [(TEXTS.encode(), text_model, "hub/english"), (PICTURES, picture_model, "hub/pictures")],
    ids=["texts", "pictures"],
)
def test_rows_are_read_again_only_for_a_model_that_has_come(hub, tmp_path, content, make, name):
    (tmp_path / "upload").mkdir()
    (tmp_path / "upload" / "0").write_bytes(content)
    recipes = [None]

    def again(**options):
        readings = recipes[-1].readings if recipes[-1] else 0
        recipe = Recipe(options=ReadOptions(**options), readings=readings)
        job = Job(folder=tmp_path, files=["data"], recipe=recipe, limits=Limits(), previous=recipes[-1])
        outcome = prepare(job, lambda *_: None)
        recipes.append(recipe.model_copy(update={"readings": outcome.readings}))
        return outcome

    plain = again()
    assert plain.warnings and again() == plain
    make(hub.folder(name))
    better = again()
    assert not better.warnings and better.features != plain.features
    assert better.geometry_key != plain.geometry_key
    assert again() == better
    shutil.rmtree(tmp_path / "cache")
    hub.refusals["/"] = (403, "")
    assert again() == better
    again(model="none")
    assert again().geometry_key not in (plain.geometry_key, better.geometry_key)


def test_other_weights_or_settings_count_as_a_newer_model(read, tmp_path):
    texts, pictures = tmp_path / "texts", tmp_path / "pictures"
    for content, model, change in [
        (TEXTS, text_model(texts), lambda: text_model(texts, shift=1)),
        (TEXTS, str(texts), lambda: write_json(texts, {"sentence_bert_config.json": {"max_seq_length": 99}})),
        (PICTURES, picture_model(pictures), lambda: picture_model(pictures, factor=2)),
    ]:
        rows = read(content, model=model)
        assert not has_newer_model(rows, model, print)
        change()
        assert has_newer_model(rows, model, print)


def test_prepare_again_picks_up_the_model_and_keeps_the_answers(server, tmp_path):
    dataset = server.upload("texts.csv", TEXTS.encode(), {"model": str(tmp_path / "model")})
    session = server.start_session(dataset)
    server.answer(session, 1, "pet")
    assert "TF-IDF" in dataset["notes"][0]
    text_model(tmp_path / "model")
    after = server.settled(server.api.post(f"/datasets/{dataset['id']}/prepare", json={}).json())
    assert (after["features"], after["warnings"], after["error"]) == (len(WORDS), [], None)
    assert "by meaning" in after["notes"][0]
    assert server.export(session)[1]["land_source"] == "answered"
