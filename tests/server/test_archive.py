import hashlib
import io
import json
import zipfile

import numpy as np
import pytest

from app.archive.model_names import ELSEWHERE, WARNING
from app.archive.records import ArchivedDataset, ArchivedSession
from app.archive.tables import PARTS
from app.errors import Invalid, TooLarge
from app.jobs.messages import Job, Options, Recipe
from app.jobs.prepare import prepare
from app.limits import Limits
from app.settings import ServerSettings
from app.store.db.accounts import Base
from app.store.db.suggestion_columns import Batch, Unpacked
from app.wiring import build_services
from scripts.make_fixtures import FIXTURES, add, label, observe, uploads
from tests.harness import blobs, npy, output_of
from tests.pictures import square, zipped

TABLE, SCENE = ((FIXTURES / "0.1.0" / f"{name}.land").read_bytes() for name in ("table", "scene"))
LEFT_OUT_TABLES = {"screenfuls", "model_replies", "users", "credentials", "memberships", "login_attempts"}
LEFT_OUT_COLUMNS = {
    # Without these, an imported run can send nothing.
    "model_runs": {"id", "session_id", "number", "address", "classes", "rows", "size", "tokens_per_row"}
    | {"status", "error", "replied", "delivered"},
    "suggestions": {"id", "session_id"},
    # New on import, of a preparation under way, or worked out from the files.
    "datasets": {"id", "created_at", "job", "wanted", "status", "stage", "progress", "due_at", "error"}
    | {"rows_key", "geometry_key", "kind", "rows", "features"},
    "sessions": {"id", "dataset_id"},
}


def members(archive):
    with zipfile.ZipFile(io.BytesIO(archive)) as file:
        return {name: file.read(name) for name in file.namelist()}


def repacked(files):
    """With checksums that hold, so that only the content is at fault."""
    files = {name: content for name, content in files.items() if name != "checksums.json"}
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    return zipped([*files.items(), ("checksums.json", json.dumps(checksums))])


def edited(name, place, value, archive=TABLE):
    """One value of a JSON or .npy member changed, or the whole member if `place` is None."""
    files = members(archive)
    if place is None:
        files[name] = value
    elif name.endswith(".npy"):
        array = np.load(io.BytesIO(files[name]))
        array[place] = value
        files[name] = npy(array)
    else:
        within = whole = json.loads(files[name])
        *way, last = (int(key) if key.isdigit() else key for key in place.split("."))
        for key in way:
            within = within[key]
        within[last] = value
        files[name] = json.dumps(whole).encode()
    return repacked({name: content for name, content in files.items() if content is not None})


def services_at(folder, url="", **settings):
    return build_services(ServerSettings(data_dir=folder, database_url=url or None, **settings))


def take_in(services, archive):
    (path := services.settings.data_dir.with_suffix(".land")).write_bytes(archive)
    return services.archives.add(path)


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    """Gives the sentence that refuses an archive, having checked that nothing changed."""
    root = tmp_path_factory.mktemp("refusals")
    services = services_at(root / "data")

    def refusal(archive):
        with pytest.raises(Invalid) as refused:
            take_in(services, archive)
        assert not services.datasets.all()
        assert [*root.glob("data/*/*")] == []
        assert {path.name for path in root.iterdir()} == {"data", "data.land"}
        return str(refused.value)

    return refusal


def test_every_column_is_archived_or_left_out_on_purpose():
    records = {"datasets": ArchivedDataset, "sessions": ArchivedSession}
    records |= {table.__tablename__: record for table, _, record in PARTS.values()}
    assert Base.metadata.tables.keys() == records.keys() | LEFT_OUT_TABLES
    for name, record in records.items():
        left_out = LEFT_OUT_COLUMNS.get(name, {"session_id"})
        assert set(Base.metadata.tables[name].columns.keys()) == record.model_fields.keys() | left_out


def test_a_dataset_moves_by_route_and_command(server, tmp_path):
    original = add(server.api, "table.csv", uploads()["table.csv"])
    label(server.api, original)
    reply = server.api.get(f"/datasets/{original}/archive").raise_for_status()
    assert 'filename="table.land"' in reply.headers["content-disposition"]
    assert members(reply.content)["upload/0"] == uploads()["table.csv"]

    def land(*arguments):
        return output_of("archive", *arguments, "--data-dir=other", cwd=tmp_path)

    (tmp_path / "out.land").write_bytes(reply.content)
    land("export", land("import", "out.land"), "back.land")
    copy = server.send("renamed.zip", (tmp_path / "back.land").read_bytes()).raise_for_status().json()
    assert (copy["status"], copy["id"] != original) == ("ready", True)
    assert observe(server.api, copy["id"]) == observe(server.api, original)

    def goes_on(dataset_id):
        session = server.api.get("/sessions", params={"dataset_id": dataset_id}).json()[0]["id"]
        server.api.post(f"/sessions/{session}/undo", headers={"X-Annotator": "first"}).raise_for_status()
        return server.label(session, ["ash"] * 36, 3), server.export(session)

    assert goes_on(copy["id"]) == goes_on(original)
    server.api.post(f"/datasets/{copy['id']}/prepare", json={"t": 5}).raise_for_status()
    assert server.settled(copy)["geometry"]["t"] == 5


def test_the_upload_says_what_is_wrong_with_an_archive(server):
    for reply, words in (
        (server.send("a.land", TABLE, {"scale": True}), "without options"),
        (server.api.post("/datasets", files=[("file", ("a.land", TABLE))] * 2), "alone"),
        (server.send("a.land", b"x,y\n1,2\n"), "not an archive"),
        (server.send("a.zip", TABLE[:5000]), "cut short"),
    ):
        assert (reply.status_code, words in reply.json()["detail"]) == (422, True)
    unready = server.send("bad.npy", b"nothing").json()
    assert server.api.get(f"/datasets/{unready['id']}/archive").status_code == 409


def test_ids_are_renumbered_on_either_database(tmp_path, new_database):
    services = services_at(tmp_path / "data", new_database())
    seen, ids = [], set()
    for number in range(3):
        archive = b"".join(services.archives.export(services.datasets.all()[0].id)) if number else TABLE
        (session,) = services.sessions.all(take_in(services, archive).id)
        state, prediction = (
            services.sessions.state(session.id),
            services.sessions.labels(session.id).prediction,
        )
        assert ids.isdisjoint(state.classes)
        ids |= state.classes.keys()
        live = [(each.row, each.kind, each.annotator, each.created_at) for each in state.ledger.live]
        names = [state.classes[each].name for each in [*prediction.labels(), *state.last_audit.class_ids]]
        seen.append(
            (live, names, prediction.confidence.tolist(), services.questions.next(session.id, "").row)
        )
    assert seen[0] == seen[1] == seen[2]
    services.database.engine.dispose()


def scene_with_gaps():
    cube = blobs(120)[0].reshape(10, 12, 4)
    cube[0] = np.nan
    return npy(cube)


TEXTS = "text,size,day,group\n" + "".join(
    f"a few words about {'cats dogs'.split()[n % 2]} number {n},{n % 7},2020-01-{n + 1:02},{'ab'[n % 2]}\n"  # noqa: SIM905
    for n in range(30)
)
KINDS = {
    "texts.csv": (TEXTS.encode(), {"model": "none"}),
    "pictures.zip": (
        zipped(
            [*((f"{'ab'[n % 2]}/{n}.png", square((20 * n, 0, 9))) for n in range(9)), ("a/bad.png", b"?")]
        ),
        {"model": "none"},
    ),
    "gaps.npy": (scene_with_gaps(), {"kind": "scene", "landmarks": 40}),
    "stack.npy": (npy(blobs(30, features=16)[0].reshape(30, 4, 4)), {"kind": "images", "metric": "cosine"}),
    "equal.npy": (npy(np.ones((5, 2))), {}),
    "pair.npy": (npy(np.eye(2)), {}),
    "wild.npy": (npy(np.vstack([blobs(40)[0], [1e308, -1e308, 0, np.inf]])), {"scale": False, "t": 1e12}),
}


def archive_of(services, name):
    """Prepared in this process, which is quicker than a worker."""
    content, options = KINDS[name]
    recipe = Recipe().changed(Options(**options))
    with services.datasets.receiving() as draft:
        draft.upload(0).write_bytes(content)
        dataset = services.datasets.add(draft, [name], recipe)
    folder = services.settings.data_dir / "datasets" / dataset.id
    outcome = prepare(Job(folder=folder, files=[name], recipe=recipe, limits=Limits()), lambda *report: None)
    with services.database.write() as db:
        for field, value in [*outcome, ("recipe", dataset.wanted)]:
            setattr(dataset, field, value)
        db.add(dataset)
    for strategy in ("adaptive", "land", "random", "cbal"):
        services.sessions.start(dataset.id, strategy)
    return b"".join(services.archives.export(dataset.id))


@pytest.mark.parametrize("name", KINDS)
def test_every_kind_of_data_comes_back_byte_for_byte(tmp_path, name):
    services = services_at(tmp_path / "data")
    archive = archive_of(services, name)
    assert members(b"".join(services.archives.export(take_in(services, archive).id))) == members(archive)


def test_an_archive_cannot_name_a_models_folder(tmp_path):
    services, folder = services_at(tmp_path / "data"), str(tmp_path / "model")
    np.savez(fitted := io.BytesIO(), model=folder)
    archive = edited("rows/fitted_text_model.npz", None, fitted.getvalue())
    archive = edited("rows/picture_model.json", None, json.dumps({"name": folder}).encode(), archive)
    archive = edited("rows/manifest.json", "options.model", "../model", archive)
    dataset = take_in(services, edited("records.json", "dataset.recipe.options.model", "~/model", archive))
    rows = services.datasets.rows(dataset)
    assert {
        dataset.recipe["options"]["model"],
        dataset.wanted["options"]["model"],
        rows.manifest.options.model,
        str(np.load(rows.folder / "fitted_text_model.npz")["model"]),
        json.loads((rows.folder / "picture_model.json").read_text())["name"],
    } == {ELSEWHERE}
    assert WARNING in dataset.warnings
    public = take_in(services, edited("records.json", "dataset.recipe.options.model", "owner/model-v1.5"))
    assert public.recipe["options"]["model"] == "owner/model-v1.5"


PICKLE = npy(np.array([{}], object))
FIRST_CLASS = json.loads(members(TABLE)["records.json"])["sessions"][0]["classes"][0]["id"]


@pytest.mark.parametrize(
    ("name", "place", "value", "words"),
    [
        ("land-archive.json", "format", 99, "newer version"),
        ("land-archive.json", None, b"[]", "its format"),
        ("../../outside.npy", None, b"", "does not belong"),
        ("rows/../../../outside.npy", None, b"", "does not belong"),
        ("upload/0", None, None, "uploaded files"),
        ("geometry/density.npy", None, None, "incomplete"),
        ("geometry/density.npy", None, PICKLE, "unreadable"),
        ("rows/fitted_numbers.npz", None, zipped([("mean.npy", PICKLE)]), "unreadable"),
        ("geometry/density.npy", None, npy(np.ones(3)), "wrong shape"),
        ("geometry/density.npy", 3, np.nan, "out of range"),
        ("geometry/neighbors.indices.npy", 3, 36, "out of range"),
        ("geometry/points.of_row.npy", 3, -1, "out of range"),
        ("geometry/tree.parent.npy", slice(0, 2), [1, 0], "one root"),
        ("geometry/atlas.tree.order.npy", slice(0, 2), 0, "repeats"),
        ("rows/manifest.json", "rows", 35, "wrong shape"),
        ("rows/manifest.json", "label_columns", [9], "columns"),
        ("rows/manifest.json", "kind", "scene", "shape"),
        ("rows/cells.arrow", None, b"ARROW1", "unreadable"),
        ("rows/cell_starts.npy", 1, 30, "out of order"),
        ("records.json", "dataset.rows_key", "../other", "no field"),
        ("records.json", "sessions.0.session.strategy", "future", "Upgrade LAND"),
        ("records.json", "sessions.0.session.version", 1, "out of order"),
        ("records.json", "sessions.0.classes.0.merged_into", FIRST_CLASS, "merged into itself"),
        ("records.json", "sessions.0.classes.0.merged_into", 999, "not there"),
        ("records.json", "sessions.0.classes.0.colour", "red", "colour"),
        ("records.json", "sessions.0.log.0.row", 36, "row that is not there"),
        ("records.json", "sessions.0.log.0.id", 999, "out of order"),
        ("records.json", "sessions.0.log.0.class_id", 999, "no known class"),
        ("records.json", "sessions.0.log.0.retracts_id", 999, "takes back"),
        ("records.json", "sessions.0.audits.0.rows.0", 36, "sample"),
        ("records.json", "sessions.0.audits.0.counts.correct", 4, "add up"),
        ("records.json", "sessions.0.leases.0.row", 36, "question"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,
)
def test_an_inconsistent_archive_is_refused(empty, name, place, value, words):
    assert words in empty(edited(name, place, value))


@pytest.mark.parametrize(
    "damage",
    [{"count": 2}, {"packed": "?"}, {"class_ids": [999]}, {"class_ids": []}, {"row": 36}, {"row": -1}],
)
def test_suggestions_must_name_rows_and_classes_that_are_there(empty, damage):
    given = Unpacked(np.array([damage.get("row", 0)]), np.zeros(1), np.zeros(1))
    batch = {"class_ids": [FIRST_CLASS], "created_ids": [], "count": 1, "packed": Batch.pack(given)}
    batch |= {"teaches": True, "columns": None} | {key: damage[key] for key in damage.keys() - {"row"}}
    records = [{"action_id": 1, "source": "crowd", "batch": batch}]
    assert "a suggestion names" in empty(edited("records.json", "sessions.0.suggestions", records))


def test_a_scene_must_match_its_manifest(empty):
    assert "pixels" in empty(edited("rows/manifest.json", "scene_shape", [5, 6], SCENE))
    assert "bands" in empty(edited("rows/manifest.json", "scene", {"colour_bands": [0, 1, 3]}, SCENE))
    assert "place" in empty(edited("rows/manifest.json", "scene", {"geotiff_tags": {"256": [1]}}, SCENE))


def test_damage_is_refused(empty):
    assert "fails its checksum" in empty(zipped((members(TABLE) | {"upload/0": b"other"}).items()))
    assert "other files" in empty(zipped((members(TABLE) | {"rows/usable.npy": b""}).items()))
    for length in np.linspace(100, len(TABLE) - 1, 10).astype(int):
        assert "cut short" in empty(TABLE[:length])


def test_a_flipped_bit_is_refused_or_changes_nothing(tmp_path):
    services, rng, refused = services_at(tmp_path / "data"), np.random.default_rng(0), 0
    directory = TABLE.index(b"PK\x01\x02")
    for at in [*rng.integers(0, directory, 20), *rng.integers(directory, len(TABLE), 20)]:
        damaged = bytearray(TABLE)
        damaged[at] ^= 1 << int(rng.integers(8))
        try:
            take_in(services, damaged)
        except (Invalid, TooLarge):
            refused += 1
        else:
            assert members(damaged) == members(TABLE)
    assert refused >= 20


@pytest.mark.parametrize("limit", ["max_unpacked_bytes", "max_loaded_bytes", "max_rows", "max_columns"])
def test_limits_hold(tmp_path, limit):
    with pytest.raises(TooLarge, match=limit.upper()):
        take_in(services_at(tmp_path / "data", **{limit: 3}), TABLE)
