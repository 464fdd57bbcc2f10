"""Nothing is embedded twice when a dataset grows."""

import numpy as np
import pytest

from app.features.models import picture, text
from app.jobs.messages import Addition, Job, Recipe
from app.jobs.prepare import prepare
from app.limits import Limits
from app.options.reading import ReadOptions
from app.store.db.models import new_id
from app.store.folders import DatasetFolder
from app.store.rows import Rows
from tests.models.tiny import picture_model, text_model
from tests.pictures import square, zipped
from tests.readers.tables import to_csv

ROLES = {"text": "text", "size": "number"}


def texts(*names):
    columns = {"text": [f"{name} is here" for name in names], "size": [len(name) for name in names]}
    return to_csv(columns).encode()


def pictures(*colours):
    return zipped([(f"{number}.png", square(colour)) for number, colour in enumerate(colours)])


@pytest.mark.parametrize(
    ("module", "make", "content", "things"),
    [
        (text, text_model, texts, ["a cat", "dog", "a fish", "ask", "tell"]),
        (picture, picture_model, pictures, ["red", "blue", "green", "white", "yellow"]),
    ],
    ids=["texts", "pictures"],
)
def test_only_what_is_new_is_embedded(tmp_path, monkeypatch, module, make, content, things):
    embedded, embed = [], module.embed

    def watched(model, settings, items):
        trial = (lambda item: "is here" not in item) if module is text else (lambda item: item.size == (1, 1))
        embedded.extend(item for item in items if not trial(item))
        return embed(model, settings, items)

    monkeypatch.setattr(module, "embed", watched)
    folder = DatasetFolder(tmp_path)
    folder.uploads.mkdir()
    folder.upload(0).write_bytes(content(*things[:3]))
    options = ReadOptions(model=make(tmp_path / "model"), roles=ROLES if module is text else None)

    def run(recipe, previous):
        embedded.clear()
        job = Job(folder=tmp_path, files=["data"], recipe=recipe, limits=Limits(), previous=previous)
        outcome = prepare(job, lambda *_: None)
        recipe.readings = outcome.readings
        return Rows(folder.rows(outcome.rows_key)).features

    first = run(recipe := Recipe(options=options), None)
    key = recipe.features_key
    for repeated, new in ((things[1], things[3]), (things[3], things[4])):
        addition, previous = Addition(id=new_id(), name="more", files=["more"]), recipe
        folder.added(addition.id).mkdir()
        (folder.added(addition.id) / "0").write_bytes(content(repeated, new))
        recipe = previous.model_copy(update={"additions": [*previous.additions, addition]})
        features = run(recipe, previous)
        assert len(embedded) == 1
    assert np.array_equal(features[:3], first) and recipe.features_key == key
    assert np.allclose(features[[3, 5]], features[[1, 4]], atol=1e-5)
    other = recipe.changed(ReadOptions(model="none"))
    assert len(run(other, recipe)) == 7 and other.features_key != key
