import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.io import savemat
from typer.testing import CliRunner

from app.cli import cli
from app.commands.simulate.data import Request, prepared
from app.errors import Invalid
from app.options.reading import ReadOptions
from land_core.strategies import STRATEGIES, cbal
from tests.core.data import blobs

DATA, TRUTH = blobs(3, 20, spread=30)
NAMES = np.array(["", "oak", "elm", "ash"])[TRUTH]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("table.csv", np.c_[DATA, TRUTH], "%g", ",", header="a,b,c,kind", comments="")
    np.savez("arrays.npz", X=DATA, y=TRUTH, names=NAMES)
    np.save("data.npy", DATA)
    Path("names.csv").write_text("\n".join(["tree", *NAMES]))
    Path("bare.csv").write_text("\n".join(NAMES))
    savemat("scene.mat", {"cube": DATA.reshape(6, 10, 3)})
    savemat("gt.mat", {"gt": (TRUTH - 1).reshape(6, 10)})
    savemat("turned.mat", {"gt": TRUTH.reshape(10, 6)})


def run(arguments):
    result = CliRunner().invoke(cli, ["simulate", *arguments.split()], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    with Path("curves.csv").open() as file:
        return list(csv.DictReader(file)), result.output


def test_every_strategy_and_seed_is_in_the_table_and_a_plot_is_drawn():
    rows, output = run("table.csv --truth kind --budgets 5,3 --seeds 2")
    assert [(row["strategy"], row["seed"], row["answers"]) for row in rows] == [
        (strategy, seed, answers) for strategy in STRATEGIES for seed in "01" for answers in "35"
    ]
    assert "60 rows of 3 features" in output
    with Image.open("curves.png") as picture:
        assert len(picture.getcolors(2**24)) > 100


@pytest.mark.parametrize(
    "source",
    [
        "table.csv --truth kind",
        "table.csv --truth table.csv --truth-name kind",
        "arrays.npz --truth y",
        "arrays.npz --truth names",
        "data.npy --truth arrays.npz --truth-name y",
        "data.npy --truth names.csv --truth-header",
        "data.npy --truth bare.csv --no-truth-header",
    ],
)
def test_each_way_to_give_the_truth(source, monkeypatch):
    monkeypatch.setattr("app.commands.simulate.curves.write_plot", lambda *_: None)
    rows, _ = run(f"{source} --option scale=false --strategy land --budgets 1,10 --seeds 1")
    assert [float(row["overall_accuracy"]) for row in rows] == pytest.approx([1 / 3, 1], abs=1e-5)


@pytest.mark.parametrize(
    ("separator", "decimal", "encoding", "header"),
    [(",", ".", "utf-8", True), (";", ",", "utf-16", True), (" ", ".", "utf-8", False)],
)
def test_the_geometry_is_that_of_the_table_without_its_truth(separator, decimal, encoding, header):
    def points(name, columns, truth):
        cells = np.r_[
            [["a", "kind", "b", "c"]], np.insert(DATA, 1, TRUTH * 1000, axis=1).round(4).astype(str)
        ]
        text = "\n".join(separator.join(row) for row in cells[int(not header) :, columns])
        Path(name).write_text(text.replace(".", decimal), encoding)
        with prepared(Request(Path(name), ReadOptions(), truth, None, None, [])) as (geometry, *_):
            return np.array(geometry.points.coordinates)

    np.save("truth.npy", TRUTH)
    np.testing.assert_array_equal(
        points("with.csv", [0, 1, 2, 3], "kind" if header else "column_2"),
        points("without.csv", [0, 2, 3], "truth.npy"),
    )


def test_unlabelled_pixels_are_skipped():
    (row,), _ = run("scene.mat --truth gt.mat --unlabelled 0 --strategy land --budgets 99 --seeds 1")
    assert (row["answers"], row["skips"], row["overall_accuracy"]) == ("40", "20", "1.0")
    assert "give --unlabelled 0" in run("scene.mat --truth gt.mat --strategy land --budgets 2 --seeds 1")[1]


def test_a_strategy_past_its_limit_is_left_out_unless_asked_for(monkeypatch):
    monkeypatch.setattr(cbal, "MAX_POINTS", 10)
    rows, output = run("arrays.npz --truth y --budgets 2 --seeds 1")
    assert {row["strategy"] for row in rows} == set(STRATEGIES) - {"cbal"} and "Left out" in output
    with pytest.raises(Invalid, match="at most 10"):
        run("arrays.npz --truth y --strategy cbal")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("table.csv --truth sort", "no column “sort”.*“kind”"),
        ("table.csv --truth lost.csv", "no truth file"),
        ("arrays.npz --truth z", "no variable “z”"),
        ("arrays.npz --truth X", "both the data and the truth"),
        ("arrays.npz --truth y --option variable=y", "both the data and the truth"),
        ("arrays.npz --truth arrays.npz", "names no truth|several arrays"),
        ("data.npy --truth y", "names no truth"),
        ("data.npy --truth table.csv", "--truth-name"),
        ("data.npy --truth bare.csv --truth-header", "60 rows, but the truth has 59.*--no-truth-header"),
        ("scene.mat --truth turned.mat", "6 × 10 pixels, but the truth has 10 × 6"),
        ("table.csv --truth kind --unlabelled 9", "No label is “9”"),
        ("table.csv --truth kind --unlabelled 1 --unlabelled 2 --unlabelled 3.0", "no known label"),
        ("table.csv --truth kind --strategy guess", "no strategy 'guess'"),
        ("table.csv --truth kind --budgets 0,5", "--budgets takes"),
        ("table.csv --truth kind --option colour=red", "The names are"),
        ("table.csv --truth kind --option metric=near", "metric: "),
        ("table.csv --truth kind --table table.csv", "would replace an input"),
        ("table.csv --truth kind --table lost/curves.csv", "folder is missing"),
        ("table.csv --truth kind --plot curves.doc", "must end in"),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(arguments, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(Invalid, match=message):
        run(arguments)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_name_that_is_both_a_file_and_a_column_is_refused():
    Path("kind").write_text("\n".join(map(str, TRUTH)))
    with pytest.raises(Invalid, match="both a file and a column"):
        run("table.csv --truth kind")


def test_the_real_command_refuses_in_one_line(tmp_path):
    command = [sys.executable, "-m", "app", "simulate", str(tmp_path / "table.csv"), "--truth", "sort"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", cwd=Path(__file__).parents[2])
    assert done.returncode == 1
    assert done.stderr.startswith("land: The file “table.csv” has no column") and done.stderr.count("\n") == 1


def test_names_can_be_given_for_texts_and_macro_f1_is_reported():
    lines = [
        f"some news on {topic} for day {day},{topic}"
        for day in range(12)
        for topic in ("rain", "banks", "golf")
    ]
    Path("texts.csv").write_text("\n".join(["text,topic", *lines]))
    command = "texts.csv --truth topic --strategy adaptive --seeds 1 --budgets 1 --option model=none"
    (bare,), _ = run(command)
    (named,), output = run(f"{command} --names")
    assert (float(bare["macro_f1"]), float(named["macro_f1"])) == (pytest.approx(1 / 6, abs=1e-5), 1)
    assert "Macro-F1" in output
    with pytest.raises(Invalid, match="--names needs texts"):
        run("table.csv --truth kind --names")
