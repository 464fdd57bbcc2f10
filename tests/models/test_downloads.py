import os
import pickle
import shutil
import subprocess
import sys

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from app.errors import Invalid
from app.features.models import defaults, hub_cache, text
from app.features.models.networks import LoadCache
from app.features.renewal import has_newer_model
from app.features.texts import choice
from tests.models.hub import FIRST, SECOND
from tests.models.tiny import PICTURES, TEXTS, histogram, picture_model, text_model, write_json

CLS_POOLING = {"1_Pooling/config.json": {"pooling_mode": "cls"}}


def test_a_model_is_downloaded_once_with_its_progress_shown(read, hub):
    text_model(hub.folder("hub/english"), CLS_POOLING | {"pytorch_model.bin": 0, "code.py": 0}, external=True)
    steps = []
    rows = read(TEXTS, report=lambda *step: steps.append(step))
    assert_allclose(rows.features[0], histogram(CLS=1))
    assert hub.fetched() == [
        "1_Pooling/config.json",
        "onnx/model.onnx_data",
        "tokenizer.json",
        "onnx/model.onnx",
    ]
    assert len({done for stage, done in steps if stage.startswith("Downloading hub/english: ")}) > 2
    assert [done for _, done in steps] == sorted(done for _, done in steps)
    assert "torch" not in hub.agent and "agent" not in hub.agent
    hub.requests.clear()
    assert_array_equal(read(TEXTS).features, rows.features)
    assert hub.requests == []


def test_external_data_may_be_a_link_into_another_folder(read, tmp_path):
    """As in the hub's cache, where models share their large files."""
    model = text_model(tmp_path / "model", external=True)
    for number, file in enumerate(sorted((tmp_path / "model" / "onnx").iterdir())):
        (tmp_path / str(number)).mkdir()
        file.symlink_to(file.rename(tmp_path / str(number) / "blob"))
    assert_allclose(read(TEXTS, model=model).features[0], histogram(CLS=1, SEP=1, cat=1, UNK=5), atol=1e-6)


def test_the_defaults_are_pinned(read, hub, monkeypatch):
    text_model(hub.folder("hub/english", FIRST), shift=1)
    text_model(hub.folder("hub/english", SECOND), CLS_POOLING)
    monkeypatch.setitem(defaults.REVISIONS, "hub/english", SECOND)
    assert_allclose(read(TEXTS).features[0], histogram(CLS=1))


def test_every_default_has_a_revision():
    names = {value for name, value in vars(defaults).items() if name.endswith("_MODEL")}
    assert names == set(defaults.REVISIONS)


def test_later_rows_get_the_revision_of_the_first(read, hub, tmp_path):
    text_model(hub.folder("hub/mine", FIRST))
    rows = read(TEXTS, model="hub/mine")
    text_model(hub.folder("hub/mine", SECOND), shift=1)
    hub.main = SECOND
    shutil.rmtree(tmp_path / "cache")
    assert_array_equal(read(TEXTS, like=rows).features, rows.features)


@pytest.mark.parametrize("earlier_release", [False, True])
def test_pruning_the_cache_keeps_a_pinned_model(read, hub, monkeypatch, earlier_release):
    text_model(hub.folder("hub/english"))
    monkeypatch.setitem(defaults.REVISIONS, "hub/english", FIRST)
    rows = read(TEXTS)
    if earlier_release:
        shutil.rmtree(hub_cache.repository("hub/english") / "refs")
        read(TEXTS)
    prune = ["-m", "huggingface_hub.cli.hf", "cache", "prune", "--yes", "--cache-dir", hub_cache.root()]
    subprocess.run([sys.executable, *prune], env=os.environ | {"HF_HUB_OFFLINE": "1"}, check=True)
    hub.requests.clear()
    assert_array_equal(read(TEXTS).features, rows.features)
    assert hub.requests == []


def test_windows_without_its_runtime_is_told_the_remedy(read, tmp_path, monkeypatch):
    def fail(*given):
        raise ImportError(
            "DLL load failed while importing onnxruntime_pybind11_state: A dynamic link library"
        )

    monkeypatch.setattr("app.features.models.networks.onnx_session", fail)
    warning = read(TEXTS, model=text_model(tmp_path / "model")).manifest.warnings[0]
    assert "Install the latest Microsoft Visual C++ Redistributable" in warning


def test_a_worker_with_a_cache_of_its_own_fetches_the_model(hub, tmp_path, monkeypatch):
    text_model(hub.folder("hub/english"), CLS_POOLING)
    work = pickle.dumps(choice.load("hub/english", print).embed)
    shutil.rmtree(tmp_path / "cache")
    monkeypatch.setattr(text, "_loaded", LoadCache(text._Parts))
    assert_allclose(pickle.loads(work)(["cat"])[0], histogram(CLS=1))


def test_a_cache_that_another_program_filled_is_completed_or_used_as_it_is(read, hub, monkeypatch):
    from huggingface_hub import hf_hub_download

    text_model(hub.folder("hub/english"), CLS_POOLING)
    for file in ("tokenizer.json", "onnx/model.onnx"):
        hf_hub_download("hub/english", file, revision=FIRST)
    monkeypatch.setitem(defaults.REVISIONS, "hub/english", FIRST)
    hub.refusals["/"] = (403, "")
    assert "by meaning" in read(TEXTS).manifest.notes[0]
    hub.refusals.clear()
    assert_allclose(read(TEXTS).features[0], histogram(CLS=1))


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        (lambda hub: hub.refusals.update({"resolve": (401, "GatedRepo")}), "gated. Accept its terms"),
        (lambda hub: hub.refusals.update({"model.onnx": (403, "")}), "refused the download (HTTP 403)"),
        (lambda hub: setattr(hub, "claimed_size", 10**18), "too full"),
        (lambda hub: (hub.root.parent / "cache").touch(), "cannot write to"),
        (lambda hub: shutil.rmtree(hub.root), "Check the name"),
        (lambda hub: (hub.folder("hub/english") / "tokenizer.json").unlink(), "no tokenizer.json"),
        (lambda hub: (hub.folder("hub/english") / "onnx/model.onnx").write_text("?"), "damaged"),
    ],
)
def test_each_failure_has_its_own_message(read, hub, trouble, words):
    text_model(hub.folder("hub/english"))
    trouble(hub)
    manifest = read(TEXTS).manifest
    assert "TF-IDF" in manifest.notes[0] and words in manifest.notes[0]
    assert "No pretrained model" in manifest.warnings[0]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")  # noqa: PTH110
def test_a_disk_that_fills_during_the_download(read, hub, monkeypatch):
    def write_to_full_disk(*given, **named):
        with open("/dev/full", "wb", buffering=0) as file:  # noqa: PTH123
            file.write(b"x")

    text_model(hub.folder("hub/english"))
    monkeypatch.setattr("huggingface_hub.file_download.http_get", write_to_full_disk)
    assert "too full" in read(TEXTS).manifest.notes[0]


def test_a_silent_hub_is_asked_once_and_not_waited_for(read, hub, monkeypatch):
    monkeypatch.setattr("app.features.models.hub.WAIT_SECONDS", 0.05)
    hub.awake.clear()
    manifest = read(PICTURES).manifest
    assert "colours, edges" in manifest.notes[0] and manifest.notes[0].count("out of reach") == 1
    assert "No pretrained model" in manifest.warnings[0]


def test_pictures_need_no_extra(read, hub, no_extra):
    picture_model(hub.folder("hub/pictures"))
    manifest = read(PICTURES).manifest
    assert (manifest.features, manifest.warnings) == (3, [])
    hub.requests.clear()
    assert "hub/pictures" in read(PICTURES).manifest.notes[0] and hub.requests == []


def test_a_dataset_keeps_the_model_that_was_the_default_until_it_is_prepared_again(read, hub, monkeypatch):
    picture_model(hub.folder("hub/earlier"))
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(defaults, "PICTURE_MODEL", "hub/earlier")
        rows = read(PICTURES)
    assert not has_newer_model(rows, None, print)
    picture_model(hub.folder("hub/pictures"), factor=2)
    assert_allclose(read(PICTURES, like=rows).features, rows.features)
    assert "hub/earlier" in read(PICTURES, like=rows).manifest.notes[0]
    assert has_newer_model(rows, None, print)


def test_safetensors_without_the_extra_are_not_downloaded(read, hub, no_extra):
    for name in ("hub/pictures", "hub/other"):
        write_json(hub.folder(name), {"config.json": {}, "model.safetensors": 0})
    assert "EXTRAS=images" in read(PICTURES).manifest.notes[0]
    with pytest.raises(Invalid, match="need the extra “images”"):
        read(PICTURES, model="hub/other")
    assert hub.fetched() == ["config.json"] * 2


def test_of_a_sentence_model_that_needs_the_extra_only_the_config_is_downloaded(read, hub, no_extra):
    files = {"config.json": {"model_type": "deberta-v2"}, "tokenizer.json": {}, "model.safetensors": 0}
    write_json(hub.folder("hub/english"), files)
    assert "need the extra “images”" in read(TEXTS).manifest.notes[0]
    assert hub.fetched() == ["config.json"]


@pytest.mark.parametrize("name", ["../not-there", "a/b/c", "x" * 5000, "~nobody-at-all/x", "a\0b"])
def test_what_can_be_no_name_is_not_asked_for(read, hub, name):
    assert "neither a folder" in read(TEXTS, model=name).manifest.warnings[0]
    assert hub.requests == []


def test_running_a_model_writes_nothing_and_needs_no_torch(tmp_path):
    """ONNX Runtime's telemetry would leave a device ID and a queue of events in the home folder."""
    (home := tmp_path / "home").mkdir()
    program = (
        "import sys; from app.features.texts import choice; choice.load(sys.argv[1], print);"
        "assert 'onnxruntime' in sys.modules and 'torch' not in sys.modules"
    )
    # Nothing is inherited: a variable such as CI turns the telemetry off too.
    environment = {name: str(home) for name in ("HOME", "USERPROFILE", "LOCALAPPDATA", "TMPDIR", "TEMP")}
    environment |= {
        name: os.environ[name] for name in ("SYSTEMROOT", "LD_LIBRARY_PATH") if name in os.environ
    }
    command = [sys.executable, "-c", program, text_model(tmp_path / "model")]
    subprocess.run(command, env=environment, cwd=home, check=True)
    assert list(home.iterdir()) == []
