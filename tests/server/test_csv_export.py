import itertools
import zlib
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from app.exports.strings import TEXT, are_formulas, guarded
from app.readers.cells import FORMULA, SIGNED_NUMBER
from app.store.checksums import CHECKSUMS_FILE, FEWEST_STORED
from tests.harness import blobs, npy

pytestmark = pytest.mark.sql

TABLE = "id,=note,x,y,land_label\n" + "".join(
    f'00{row},"=1+{row}",-3.5{row},{row * row}.10,old\n' for row in range(12)
)


@pytest.fixture(scope="module")
def session(server):
    session = server.start_session(server.upload('../ré "x".csv', TABLE.encode()))
    server.answer(session, 0, "@risk")
    return session


def test_values_come_back_as_typed_and_formulas_as_text(server, session):
    record = server.export(session)[0]
    del record["land_stamp"]
    assert record == {
        "id": "000", "'=note": "'=1+0", "x": "-3.50", "y": "0.10", "land_label_1": "old",
        "land_row": "0", "land_label": "'@risk", "land_source": "answered", "land_confidence": "1",
        "land_note": "",
    }  # fmt: skip


def test_raw_leaves_formulas(server, session):
    record = server.export(session, raw="true")[7]
    assert (record["=note"], record["land_label"]) == ("=1+7", "@risk")


def test_the_file_name_stays_text(server, session):
    header = server.api.get(f"/sessions/{session}/export").headers["content-disposition"]
    assert header == "attachment; filename=\"r_x_-labels.csv\"; filename*=UTF-8''r%C3%A9%20%22x%22-labels.csv"


@pytest.mark.parametrize(
    ("name", "stem"),
    [("St. Louis sales", None), ("St.Louis", None), ("v1.2", None), ("St. Louis.NPY.gz", "St. Louis")],
)
def test_a_download_has_the_datasets_whole_name(server, renamed, name, stem):
    dataset, session = renamed
    server.api.patch(dataset, json={"name": name}).raise_for_status()
    for path, ending in [(f"{session}/export", "-labels.csv"), (f"{dataset}/archive", ".land")]:
        header = server.api.get(path).headers["content-disposition"]
        assert unquote(header.partition("UTF-8''")[2]) == (stem or name) + ending


@pytest.fixture(scope="module")
def renamed(server):
    dataset = server.upload("a.npy", npy(blobs(30)[0]))
    return f"/datasets/{dataset['id']}", f"/sessions/{server.start_session(dataset)}"


@pytest.mark.parametrize("text", ["=A1", "+A1", "-1+2", "@SUM(1)", "\t1", " =1", "-2+cmd|' /C x'!A0", "＝1"])
def test_formulas_are_guarded(text):
    assert guarded(text) == f"'{text}"


@pytest.mark.parametrize("text", ["-3.5", "+7", "-1,5", "-.5", "-1e-3", "-1 234,5", "-5%", "a=b", "", "007"])
def test_numbers_and_plain_text_are_not(text):
    assert guarded(text) == text


def test_the_quick_search_for_formulas_agrees_with_the_patterns():
    texts = ["".join(letters) for size in range(5) for letters in itertools.product("-+1./e =", repeat=size)]
    cells = pa.array([*texts, "-"], TEXT).slice(1)
    formulas, numbers = (np.array(pc.match_substring_regex(cells, each)) for each in (FORMULA, SIGNED_NUMBER))
    assert are_formulas(cells).tolist() == (formulas & ~numbers).tolist()


@pytest.mark.parametrize("rows", [20, FEWEST_STORED])
def test_a_stamp_holds_its_rows_checksum_whether_stored_or_not_and_after_rows_are_added(server, rows):
    values = np.random.default_rng(0).normal(size=(rows + 3, 2)).astype("<f4")
    dataset = server.upload("rows.npy", npy(values[:rows]), {"landmarks": 20})
    server.api.post(f"/datasets/{dataset['id']}/rows", files={"file": ("more.npy", npy(values[rows:]))})
    exported = server.export(server.start_session(server.settled(dataset)))
    sums = [zlib.crc32(b"%d" % row + each.tobytes()) for row, each in enumerate(values)]
    assert [row["land_stamp"] for row in exported] == [f"n{each >> 8:06x}000000" for each in sums]
    stored = server.data_dir.glob(f"datasets/{dataset['id']}/rows-*/{CHECKSUMS_FILE}")
    assert any(stored) == (rows == FEWEST_STORED)
