import numpy as np

from app.options.geometry import GeometryOptions
from land_core import Settings
from tests.harness import blobs, npy


def test_the_server_and_the_engine_have_the_same_defaults():
    assert Settings(**GeometryOptions().model_dump(exclude={"spatial_weight"})) == Settings()


def test_new_settings_keep_the_answers_and_change_the_questions(server):
    features, truth = blobs()
    dataset = server.upload("a.npy", npy(features), {"neighbors": 10})
    session = server.start_session(dataset, strategy="land")
    asked = server.label(session, truth, 12)
    path = f"/datasets/{dataset['id']}/prepare"
    assert server.api.post(path, json={"t": -1}).status_code == 422
    server.api.post(path, json={"t": 0}).raise_for_status()
    changed = server.settled(dataset)
    assert (changed["geometry"]["t"], changed["geometry"]["neighbors"], changed["error"]) == (0, 10, None)
    assert server.session(session)["answered"] == 12
    assert server.label(server.start_session(dataset, strategy="land"), truth, 12) != asked


def test_positions_help_on_a_noisy_scene_and_can_be_turned_off(server):
    truth = np.tile(np.arange(30) >= 15, 20)
    cube = np.random.default_rng(0).normal(size=(20, 30, 8)) + 0.6 * truth.reshape(20, 30, 1)

    def accuracy(options):
        session = server.start_session(server.upload("scene.npy", npy(cube), options))
        server.label(session, truth, 12)
        return np.mean(
            [r["land_label"] == str(t) for r, t in zip(server.export(session), truth, strict=True)]
        )

    assert accuracy(None) > 0.9 > 0.83 > accuracy({"spatial_weight": 0})


def test_a_scene_of_scattered_classes_is_not_blurred(server):
    features, truth = (part[np.random.default_rng(0).permutation(300)] for part in blobs())
    dataset = server.upload("scattered.npy", npy(features.reshape(15, 20, 4)))
    session = server.start_session(dataset)
    server.label(session, truth, 5)
    assert [int(record["land_label"]) for record in server.export(session)] == truth.tolist()
    assert "positions are not used" in dataset["warnings"][-1]
