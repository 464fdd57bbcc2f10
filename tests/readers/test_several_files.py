import io
import json
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from typer.testing import CliRunner

from app.cli import cli
from app.errors import Invalid

VECTORS = np.random.default_rng(0).normal(size=(4, 300)).astype(np.float32)
TABLE = "id,x\na,1.5\nb,2.5\nc,0.5\nd,7\n"
STACK = np.arange(40 * 6 * 6 * 3).reshape(40, 6, 6, 3)


def picture(grey):
    Image.new("L", (4, 4), grey).save(buffer := io.BytesIO(), "PNG")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("kind", "files"),
    [
        ("table", {"t.csv": TABLE, ".DS_Store": "x"}),
        ("texts", {"t.txt": "my card\nis lost\nor, perhaps\nstolen\n"}),
        ("images", {f"{n}.png": picture(n) for n in range(4)}),
        ("array", {"stack.npy": STACK[:4].astype(np.uint8)}),
    ],
)
def test_embeddings_give_the_geometry_and_the_other_file_the_view(read_files, kind, files):
    rows = read_files({"e.npy": np.asfortranarray(VECTORS.astype(">f4")), **files})
    assert rows.manifest.kind == kind
    assert_array_equal(rows.features, VECTORS)
    assert [note[:39] for note in rows.manifest.notes] == ["Rows are compared by your own embedding"]
    with pytest.raises(Invalid, match="has 3 rows of embeddings, but the data has 4"):
        read_files({**files, "e.npy": VECTORS[:3]})


def test_later_rows_bring_their_embeddings(read_files):
    first = read_files({"t.csv": TABLE, "e.npy": VECTORS})
    assert first.values[:, 0].tolist() == [1.5, 2.5, 0.5, 7]
    assert_array_equal(read_files({"t.csv": TABLE, "e.npy": -VECTORS}, like=first).features, -VECTORS)
    with pytest.raises(Invalid, match="your own embeddings"):
        read_files({"t.csv": TABLE}, like=first)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"a.csv": TABLE, "b.csv": TABLE.replace("x", "y")}, "do not make one dataset"),
        ({"a.csv": TABLE, "b.npy": VECTORS, "c.npy": VECTORS}, "do not make one dataset"),
        ({"a.csv": TABLE, "y.npy": np.arange(4)}, "not embeddings"),
        ({"a.csv": TABLE, "e.npy": VECTORS.T}, "transpose"),
        ({"X.npy": VECTORS, "y.npy": np.arange(4)}, "both plain arrays"),
    ],
)
def test_files_that_do_not_belong_together(read_files, files, words):
    with pytest.raises(Invalid, match=words):
        read_files(files)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("axes", [(0, 1, 2, 3), (0, 3, 1, 2), (1, 2, 3, 0)])
def test_a_stack_of_pictures_in_any_layout(read, axes, order):
    rows = read(np.array(STACK.transpose(axes), ">u2", order=order))
    assert rows.manifest.image_shape == (6, 6, 3)
    assert_array_equal(rows.values, STACK.reshape(40, -1))


def test_many_small_squares_are_pictures_unless_named_a_scene(read):
    rows = read(STACK[..., 0])
    assert rows.manifest.image_shape == (6, 6) and "“kind”" in rows.manifest.warnings[0]
    assert read(STACK[..., 0], kind="scene").manifest.scene_shape == (40, 6)


def test_inspect_prints_the_reading_and_no_control_characters(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("id;x\x1b[2J\n" + "".join(f"\x9b{n}\u202e;{n * n},5\n" for n in range(40)), "utf-8")

    def run(*flags):
        return CliRunner().invoke(cli, ["inspect", str(path), *flags], catch_exceptions=False).output

    text, as_json = run(), run("--json", "--option", "scale=true", "--option", 'roles={"id": "id"}')
    assert 'separator = ";"' in text and "40 rows" in text and r"x\x1b[2J" in text
    assert (text + as_json).replace("\n", "").isprintable()
    facts = json.loads(as_json)
    assert [column["role"] for column in facts["columns"]] == ["id", "number"]
    assert (facts["options"]["scale"], facts["first_rows"][1]) == (True, ["\x9b1\u202e", "1,5"])
    with pytest.raises(Invalid, match="colour"):
        run("--option", "colour=red")


def test_a_table_zipped_with_an_array_is_not_dropped_in_silence(read):
    np.savez(buffer := io.BytesIO(), VECTORS)
    with zipfile.ZipFile(buffer, "a") as archive:
        archive.writestr("rows.csv", TABLE)
    assert "“rows.csv”" in read(buffer.getvalue(), "both.zip").manifest.warnings[0]
