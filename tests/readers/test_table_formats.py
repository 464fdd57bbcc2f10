import csv
import datetime as dt
import gzip
import io
import json
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal

from app.errors import Invalid, TooLarge
from app.readers import cells as cells_module
from app.readers.tables import json_stream as json_values
from app.readers.tables import parquet as parquet_module


def saved(write, **how):
    write(buffer := io.BytesIO(), **how)
    return buffer.getvalue()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def parquet(table, **how):
    return saved(lambda file: pq.write_table(pa.table(table), file, **how))


def workbook(edit=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    edit(book)
    return saved(book.save)


def cells(rows):
    return rows.cells(0, rows.manifest.rows)


def random_table(rng):
    count = int(rng.integers(12, 40))
    words = ["café", "a,b", 'say "so"', "x;y", "two\nlines", "two\r\nlines", "tab\there", "größe", "a|b"]
    table = pd.DataFrame(
        {
            "id": [f"{number:04}" for number in rng.permutation(count)],
            "größe": rng.normal(0, 1e3, count).round(2),
            "kind": rng.choice(rng.choice(words, 3, replace=False), count),
            "weight, net": rng.random(count).round(4),
        }
    )
    table.loc[rng.integers(2, count), "weight, net"] = np.nan
    return table


def dialect(table, rng):
    separator, end = str(rng.choice(list(",;\t|"))), str(rng.choice(["\n", "\r\n", "\r"]))
    text = table.to_csv(
        index=False,
        sep=separator,
        decimal=str(rng.choice(list(".,"))),
        lineterminator=end,
        na_rep=str(rng.choice(["", "NA", "n/a", "NULL", "?"])),
        # Python quotes only the line breaks that are part of its line end.
        quoting=csv.QUOTE_ALL if end == "\r" or rng.random() < 0.3 else csv.QUOTE_MINIMAL,
    )
    top = str(rng.choice(["", f"sep={separator}{end}", f"Results for May{end}{end}", end]))
    content = (top + text + end * int(rng.integers(3))).encode(
        str(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    )
    packed = {"t.csv": content, "T.TXT": content, "t.csv.gz": gzip.compress(content)}
    packed["t.zip"] = zipped({"d/t.tsv": content, "__MACOSX/d/._t.tsv": "x"})
    name = str(rng.choice(list(packed)))
    return name, packed[name]


def other_formats(table):
    yield "t.parquet", saved(table.to_parquet, row_group_size=5)
    yield "t.xlsx", saved(table.to_excel, index=False, startrow=2, startcol=1)
    for orient in ("records", "columns", "index", "split"):
        yield f"{orient}.json", table.to_json(orient=orient).encode()
    yield "t.json", table.to_json(orient="table", index=False, indent=2, force_ascii=False).encode("utf-16")
    yield "pasted.json", f"```json\n// May's results\n{table.to_json(orient='records')}\n```".encode()
    yield "lists.json", json.dumps(table.to_dict("list")).encode()
    yield "t.jsonl.gz", gzip.compress(table.to_json(orient="records", lines=True).encode())
    yield "arrays.jsonl", "\n".join(map(json.dumps, [list(table), *table.to_numpy().tolist()])).encode()


@pytest.mark.parametrize("seed", range(4))
def test_one_table_in_many_dialects_and_formats_gives_the_same_values(read, seed, monkeypatch):
    monkeypatch.setattr(json_values, "CHUNK_CHARACTERS", 7 + seed)
    for module in (cells_module, parquet_module):
        monkeypatch.setattr(module, "BATCH_CELLS", 30)
    rng = np.random.default_rng(seed)
    table = random_table(rng)
    for name, content in [*(dialect(table, rng) for _ in range(15)), *other_formats(table)]:
        rows = read(content, name)
        assert rows.manifest.columns == list(table), content
        texts = table[["id", "kind"]].to_numpy().tolist()
        if name == "t.xlsx" and not openpyxl.LXML:  # Without lxml a CRLF is bare, and XML reads a line feed.
            texts = [[key, kind.replace("\r\n", "\n")] for key, kind in texts]
        assert [row[::2] for row in cells(rows)] == texts, content
        assert_array_equal(rows.values, table[["größe", "weight, net"]], str(content))


def test_full_width_digits_are_numbers_and_stay_as_typed(read):
    rows = read("a,b\n１２．５,－３\n７,４\n1.25,５０％\n")
    assert_array_equal(rows.values, [[12.5, -3], [7, 4], [1.25, 0.5]])
    assert cells(rows)[0] == ["１２．５", "－３"]


SENTENCES = ["Hello, where is my card", '"Lost" it, sadly', "I paid 1,200 pounds", "Yes, twice", "Well, no"]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_txt_file_has_one_text_a_line_whatever_its_commas(read, end):
    rows = read(end.join([*SENTENCES, "", ""]), "t.txt", model="none")
    assert (rows.manifest.kind, cells(rows)) == ("texts", [[text] for text in SENTENCES])
    assert "“lines”" in rows.manifest.warnings[0]


def test_the_option_lines_overrules_the_guess(read):
    table = "name,size\nab,1\ncd,2\nef,4\n"
    assert read(table, "t.txt").manifest.columns == ["name", "size"]
    rows = read(table, "t.csv", lines=True, header=True, model="none")
    assert (rows.manifest.columns, cells(rows)[0]) == (["name,size"], ["ab,1"])
    assert read("1 2\n3 5\n4 9\n", "t.txt").values.shape == (3, 2)


def test_a_csv_of_one_column_has_a_header_and_keeps_its_punctuation(read):
    texts = ["my card is lost", "first; then more", "a fee, again", "where is it now", "top up has failed"]
    rows = read(pd.DataFrame({"message": texts}).to_csv(index=False), "t.csv", model="none")
    assert (rows.manifest.columns, cells(rows)) == (["message"], [[text] for text in texts])


def test_a_table_of_only_texts_may_have_a_title_or_no_header(read):
    body = "".join(f"my card number {n} is lost,{'ab'[n % 2]}\n" for n in range(8))
    titled, bare = (read(top + body, model="none") for top in ("Survey\n\ntext,label\n", ""))
    assert (titled.manifest.columns, bare.manifest.columns) == (["text", "label"], ["column_1", "column_2"])
    assert cells(titled) == cells(bare) and bare.manifest.rows == 8


def test_labels_stay_on_their_rows_past_blank_lines_and_line_breaks(read):
    rows = read('id,x,note,label\nb,1.5,"one\n\ntwo",\n\n,,,\na,2.5,,cat\nc,0.5,,\nd,4,,dog\n')
    assert rows.manifest.label_columns == [3]
    assert [row[::3] for row in cells(rows)] == [["b", ""], ["a", "cat"], ["c", ""], ["d", "dog"]]


def test_a_workbook_as_people_keep_it(read):
    def pad(book):
        book["2024"]["C4"].number_format = book["2024"]["C6"].number_format = "000"
        book["2024"]["XFD1000"].number_format = "0.0"  # A style alone makes no cell.

    data = [
        [None, "Stock"],
        [],
        [None, "code", "id", "mass\nin kg", "day", "ok"],
        [None, "007", 7, 0.1, dt.date(2024, 2, 29), True],
        [],
        [None, "=1+1", 12, 3, dt.datetime(2024, 3, 1, 9, 30), False],
    ]
    content = workbook(pad, Cover=[["Read me"]], **{"2024": data}, More=[["x"], [1], [2]])
    rows = read(content, "t.xlsx")
    assert cells(rows) == [
        ["007", "007", "0.1", "2024-02-29", "TRUE"],
        ["", "012", "3", "2024-03-01 09:30:00", "FALSE"],
    ]
    assert rows.manifest.column_types == ["string", "string", "double", "timestamp[us]", "bool"]
    assert rows.manifest.choices["sheet"] == ["Cover", "2024", "More"]
    assert all(words in " ".join(rows.manifest.warnings) for words in ("“sheet”", "1 formula", "“Stock”"))
    assert cells(read(content, sheet="More")) == [["1"], ["2"]]
    with pytest.raises(Invalid, match=r"no sheet “Less”.*“More”"):
        read(content, sheet="Less")


def test_a_workbook_is_measured_before_it_is_loaded(read):
    far = workbook(lambda book: book["S"].cell(100_000, 16_000, 1), S=[["x"], [1], [2]])
    with pytest.raises(TooLarge, match="LOADED"):
        read(far)
    with pytest.raises(TooLarge, match="LOADED"):
        read(workbook(S=[["x" * 30_000]] * 50), limits={"max_loaded_bytes": 1_000_000})


def test_parquet_keeps_values_and_types(read):
    table = {
        "id": [2**63 - 1, None, 5],
        "x": pa.array([0.1, 2.5, 3], pa.float32()),
        "price": [Decimal("1.10"), Decimal("2.00"), None],
        "day": [dt.date(2024, 1, day) for day in (1, 2, 3)],
        "kind": pa.array(["a", "b", "a"]).dictionary_encode(),
        "at": [{"n": 1, "tags": ["é"]}, None, {"n": 2, "tags": []}],
        "vector": pa.array([[0.1, 0.2], [1, float("nan")], [3, 4]], pa.list_(pa.float32(), 2)),
    }
    rows = read(parquet(table, row_group_size=2))
    assert rows.manifest.columns[5:] == ["at.n", "at.tags", "vector"]
    assert cells(rows)[:2] == [
        ["9223372036854775807", "0.1", "1.10", "2024-01-01", "a", "1", '["é"]', "[0.1,0.2]"],
        ["", "2.5", "2.00", "2024-01-02", "b", "", "", "[1,NaN]"],
    ]
    assert rows.manifest.column_types[:5] == ["int64", "float", "decimal128(3, 2)", "date32[day]", "string"]


def test_json_keeps_spellings_flattens_objects_and_gathers_keys(read, monkeypatch):
    monkeypatch.setattr(cells_module, "BATCH_CELLS", 2)
    rows = read(
        '{"id": 123456789012345678901234567890, "x": 1.10, "at": null, "v": [1e-3, 2]}\n\n'
        '{"x": 2, "id": 7, "at": {"n": 1, "ok": true}, "v": [0.50, 1]}\n'
        '{"x": 3E2, "late": "cut \\ud83d", "v": [0, 1]}\n'
    )
    assert rows.manifest.columns == ["id", "x", "v", "at.n", "at.ok", "late"]
    assert cells(rows) == [
        ["123456789012345678901234567890", "1.10", "[1e-3,2]", "", "", ""],
        ["7", "2", "[0.50,1]", "1", "true", ""],
        ["", "3E2", "[0,1]", "", "", "cut �"],
    ]
    assert rows.manifest.column_types == ["string", "double", "list<item: double>", "int64", "bool", "string"]
    assert rows.manifest.roles[2] == "list"
    assert read("[[1, 2], [3, 5]]").manifest.columns == ["column_1", "column_2"]


NUMBERS = "a,b\n" + "1,2\n" * 5000
CUT_LINES = ['{"a"', '{"a": 2,', '{"a": tru', '{"a": 2.', '{"a": -', '{"a": "b', '{"a": "\\u00']
REFUSED = [
    ('{"a": 1}\n{"a": 2}\n{"a": oops}\n' + '{"a": 3}\n' * 9, {}, "line 3 it goes wrong at “oops"),
    ('[{"a": 1}, {"a": 2}', {}, "cut short"),
    *(('{"a": 1}\n' + last, {}, "line 2 it seems cut short") for last in CUT_LINES),
    ('{"a": 1}\n{"a": 2,}\n', {}, "line 2 it has a comma too many"),
    ('{"a": 1}\n{"a": 2},\n', {}, "line 2 it has a comma too many"),
    ('{"a": 1}\n{"a": [2,\n]}', {}, "line 2 it has a comma too many"),
    ('{"a": 1}\n{"a": oops}\n', {}, "line 2 it goes wrong at “oops"),
    ('{"a": 1}\n{"a": "b}\n', {}, "line 2 it has a quote that is never closed"),
    ('[{"a": 1}, [2]]', {}, "Row 1 .* is an array"),
    ('{"a": [1, 2], "b": [1]}', {}, "different lengths"),
    ("[" * 100_000, {}, "JSON_DEPTH"),
    ('{"a":[[[1]]]}\n' * 2, {"max_json_depth": 3}, "JSON_DEPTH"),
    ('{"a":{"a":{"a":1}}}\n' * 2, {"max_json_depth": 2}, "JSON_DEPTH"),
    (json.dumps({"a": [1] * 999}), {"max_loaded_bytes": 1000}, "LOADED"),
    ('{"a": 1}\n{"b": 1}\n{"c": 1}', {"max_columns": 2}, "COLUMNS"),
    (gzip.compress(NUMBERS.encode()), {"max_unpacked_bytes": 1000}, "UNPACKED"),
    (zipped({"t.csv": NUMBERS}), {"max_unpacked_bytes": 1000}, "at least 20,004"),
    (zipped({"a.csv": NUMBERS, "b.doc": NUMBERS}), {}, "“a.csv” and “b.doc”"),
    (gzip.compress(gzip.compress(NUMBERS.encode())), {}, "another archive"),
    (parquet({"x": range(5000)}, row_group_size=100), {"max_rows": 10}, "at least 5,000"),
    (parquet({"x": ["long" * 1000] * 500}), {"max_unpacked_bytes": 100_000}, "at least 2,000,000"),
]


@pytest.mark.parametrize(("content", "limits", "words"), REFUSED, ids=range(len(REFUSED)))
def test_refusals_name_the_cause(read, content, limits, words):
    with pytest.raises(TooLarge if limits or "DEPTH" in words else Invalid, match=words):
        read(content, limits=limits)


def test_a_file_cut_short_is_refused(read):
    files = dict(other_formats(random_table(np.random.default_rng(0))))
    for name in ("t.parquet", "t.xlsx", "records.json", "t.jsonl.gz"):
        for length in np.linspace(20, len(files[name]) - 1, 8, dtype=int):
            with pytest.raises(Invalid, match=r"truncated|cut short"):
                read(files[name][:length], name)
