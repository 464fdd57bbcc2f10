"""The writers, on stored rows with given labels. pandas opens what they write."""

import csv
import datetime
import decimal
import io
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl.utils.escape import unescape

from app.errors import Invalid
from app.exports import pieces, xlsx_file
from app.exports.csv_file import write_csv
from app.exports.formats import find_format
from app.exports.pieces import FURTHER_COLUMNS, LAND_COLUMNS, column_names, distinct_names
from app.ingest import Upload, ingest
from app.limits import Limits
from app.options.reading import ReadOptions
from app.session.ledger import Ledger
from app.session.suggested import Suggested
from app.store.rows import Rows
from tests.readers.tables import written

AWKWARD = [
    "007",
    "=1+1",
    "-3.5",
    'a "b", c',
    "two\nlines",
    "",
    " x ",
    "bell\x07",
    "_x0041_",
    "<&>\\",
    "é😀",
    "NA",
]
ADDED = (*LAND_COLUMNS, *FURTHER_COLUMNS)
CLASSES = ["=cat", "007"]


def labelled(folder, name, content):
    """Row i has the class i % 3, where 2 stands for none. Row 0 is answered."""
    (folder / "file").write_bytes(content)
    (folder / "rows").mkdir()
    uploads = [Upload(name, folder / "file")]
    ingest(uploads, ReadOptions(model="none"), Limits(), folder / "rows", lambda *report: None)
    rows = Rows(folder / "rows")
    codes = np.array([0, 1, -1])[np.arange(rows.manifest.rows) % 3]
    return SimpleNamespace(
        state=SimpleNamespace(
            prepared=SimpleNamespace(rows=rows),
            duplicates=[],
            disputes={},
            ledger=Ledger({}),
            suggested=Suggested(),
            classes={},
            multilabel=False,
            notes={},
            reasons={},
            session=SimpleNamespace(blind_switches=[]),
        ),
        classes=[SimpleNamespace(name=name) for name in CLASSES],
        prediction=SimpleNamespace(
            codes=codes,
            answered=np.arange(len(codes)) == 0,
            confidence=np.where(codes < 0, np.nan, 0.7).astype(np.float32),
        ),
    )


def as_csv(records):
    buffer = io.StringIO()
    csv.writer(buffer).writerows(records)
    return buffer.getvalue().encode()


def export(labels, format, raw=True):
    return io.BytesIO(b"".join(find_format(format, labels.state.prepared.rows.manifest).write(labels, raw)))


def opened(file, format):
    if format == "csv":
        return pd.read_csv(file, dtype=str, keep_default_na=False)
    if format == "xlsx":
        frame = pd.read_excel(file, dtype=object, keep_default_na=False, engine="openpyxl")
        return frame.map(lambda cell: unescape(cell) if isinstance(cell, str) else cell)
    return (
        pd.read_parquet(file)
        if format == "parquet"
        else pd.read_json(file, lines=True, dtype=False, precise_float=True)
    )


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    records = [[f"{row:03}", text, f"{row * row}.10", row % 5] for row, text in enumerate(AWKWARD)]
    return labelled(tmp_path_factory.mktemp("rows"), "a.csv", as_csv([["id", "note", "x", "y"], *records]))


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_CELLS", 40)


TABLE_FORMATS = pytest.mark.parametrize("format", ["csv", "xlsx", "parquet", "jsonl"])


@TABLE_FORMATS
def test_ids_values_and_order_come_back_untouched(awkward, format):
    frame = opened(export(awkward, format), format).fillna({"land_label": "", "land_source": ""})
    assert list(frame) == ["id", "note", "x", "y", *ADDED]
    assert list(frame["id"]) == [f"{row:03}" for row in range(12)]
    assert list(frame["note"]) == AWKWARD
    assert frame["x"][3] == "9.10"
    assert list(map(int, frame["land_row"])) == list(range(12))
    assert list(frame["land_label"]) == [*CLASSES, ""] * 4
    assert list(frame["land_source"][:4]) == ["answered", "propagated", "", "propagated"]
    assert float(frame["land_confidence"][1]) == 0.7


@TABLE_FORMATS
def test_an_export_can_be_uploaded_and_exported_again(awkward, format, tmp_path):
    again = labelled(tmp_path, f"a.{format}", export(awkward, format).read())
    frame = opened(export(again, format), format)
    assert list(frame) == ["id", "note", "x", "y", *(f"{name}_1" for name in ADDED), *ADDED]
    assert list(frame["id"]) == [f"{row:03}" for row in range(12)]
    assert list(frame["note"].fillna("")) == AWKWARD
    assert not set(again.state.prepared.rows.manifest.feature_columns) & set(range(4, 10))


def test_a_workbook_holds_no_formulas(awkward):
    sheet = openpyxl.load_workbook(export(awkward, "xlsx", raw=False)).active
    assert [(sheet[cell].value, sheet[cell].data_type) for cell in ("B3", "F2", "A9")] == [
        ("=1+1", "s"), ("=cat", "s"), ("007", "s"),
    ]  # fmt: skip


@pytest.mark.parametrize(("limit", "value"), [("MAX_ROWS", 12), ("MAX_COLUMNS", 9)])
def test_what_excel_cannot_hold_is_refused_before_the_first_byte(awkward, monkeypatch, limit, value):
    monkeypatch.setattr(xlsx_file, limit, value + 1)
    export(awkward, "xlsx")
    monkeypatch.setattr(xlsx_file, limit, value)
    with pytest.raises(Invalid, match="Excel holds at most"):
        next(xlsx_file.write_xlsx(awkward, False))


def test_a_cell_too_long_for_excel_is_named(tmp_path):
    records = [["x", "note"], [1.5, "é" * 32_767], [2.5, "😀" * 16_384], [4, "a"]]
    with pytest.raises(Invalid, match="row 1 of “note”"):
        next(xlsx_file.write_xlsx(labelled(tmp_path, "a.csv", as_csv(records)), False))


TYPED = pa.table(
    {
        "id": [2**62 + 1, None, 7],
        "code": ["007", None, "1"],
        "x": [0.1, 2.0, float("inf")],
        "single": pa.array([0.1, 2, 3], pa.float32()),
        "flag": [True, None, False],
        "day": [datetime.date(2024, 2, 29), None, datetime.date(1850, 1, 1)],
        "moment": pa.array([1_700_000_000_123, 0, None], pa.timestamp("ms", "Europe/Paris")),
        "price": [decimal.Decimal("1.10"), decimal.Decimal("-20.00"), None],
        "vector": pa.array([[0.1, 2], [3, 4], [5, 7]], pa.list_(pa.float32())),
        "tags": [["a", "b"], [], None],
    }
)


@pytest.fixture(scope="module")
def typed(tmp_path_factory):
    pq.write_table(TYPED, buffer := io.BytesIO())
    return labelled(tmp_path_factory.mktemp("rows"), "a.parquet", buffer.getvalue())


def test_parquet_gets_its_types_back(typed):
    assert pq.read_table(export(typed, "parquet")).select(TYPED.column_names).equals(TYPED)


def test_json_lines_get_their_types_back(typed):
    first, second, third = (json.loads(line, parse_constant=pytest.fail) for line in export(typed, "jsonl"))
    assert [first[name] for name in ("id", "code", "x", "flag", "day", "tags")] == [
        2**62 + 1, "007", 0.1, True, "2024-02-29", ["a", "b"],
    ]  # fmt: skip
    assert (second["id"], repr(second["x"]), third["x"], third["land_label"]) == (None, "2.0", "inf", None)


def test_a_workbook_gets_the_types_that_it_can_hold(typed):
    _, first, _, third = openpyxl.load_workbook(export(typed, "xlsx")).active.values
    assert first[:6] == (str(2**62 + 1), "007", 0.1, 0.1, True, datetime.datetime(2024, 2, 29))
    assert third[:6] == (7, "1", "inf", 3, False, "1850-01-01")


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


CELLS = {
    "Active": [True, None, False],
    "mixed": [True, 1, "TRUE"],
    "x": [1e-7, 2, -1e22],
    "gaps": [1.5, "NA", 3],
    "day": [datetime.date(2024, 2, 29), None, datetime.datetime(2024, 1, 1, 12)],
    "time": [datetime.time(9, 30), datetime.timedelta(hours=30), None],
}
NESTED = TYPED.append_column("odd", pa.array([[float("nan")], [float("-inf"), None], None])).append_column(
    "record", pa.array([[{"day": datetime.date(2024, 1, 1), "text": 'NaN\n"', "on": True}], None, []])
)
TYPED_FILES = {
    "a.xlsx": workbook([list(CELLS), *zip(*CELLS.values(), strict=True)]),
    "a.parquet": written(partial(pq.write_table, NESTED.rename_columns({"flag": "Active"}))),
    "a.jsonl": b'{"Active": true, "x": 1, "v": [1e999, NaN], "n": -0}\n'
    b'{"Active": null, "x": NaN, "v": [1, 2], "n": 1E5}\n{"Active": false, "x": 3, "v": [3, 4]}\n'
    b'{"x": 4.5}\n',
}


@TABLE_FORMATS
@pytest.mark.parametrize("name", TYPED_FILES)
def test_every_export_of_typed_data_parses_strictly(tmp_path, name, format):
    file = export(labelled(tmp_path, name, TYPED_FILES[name]), format)
    flags = [True, None, False]
    if format == "jsonl":
        records = [json.loads(line, parse_constant=pytest.fail) for line in file]
    elif format == "parquet":
        records = pq.read_table(file).to_pylist()
    else:
        as_text = csv.reader(io.TextIOWrapper(file, "utf-8", newline=""), strict=True)
        names, *lines = as_text if format == "csv" else openpyxl.load_workbook(file).active.values
        records = [dict(zip(names, line, strict=True)) for line in lines]
    if format == "csv":
        flags = ["TRUE", "", "FALSE"] if name == "a.xlsx" else ["true", "", "false"]
    assert [repr(record["Active"]) for record in records[:3]] == [*map(repr, flags)]


def test_names_never_clash():
    own = ["a", "a", "a_2", "", "column_4", "land_label", "land_label_1", "LAND_ROW"]
    assert column_names(own) == [*own[:5], "land_label_2", "land_label_1", "LAND_ROW_2", *LAND_COLUMNS]
    assert distinct_names(own)[:5] == ["a", "a_3", "a_2", "column_4_2", "column_4"]


def test_pieces_can_be_written_in_other_processes(awkward):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        chunks = list(write_csv(awkward, True, executor))
    assert len(chunks) == 4
    assert b"".join(chunks) == export(awkward, "csv").read()
