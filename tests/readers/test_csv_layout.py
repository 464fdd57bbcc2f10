import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from app.errors import Invalid, TooLarge
from app.readers.tables import delimited

CLEAN = "name,x,y\nZoë,1.5,-20\nBob,2.25,1300\nAnn,0.5,7\n"
VALUES = [[1.5, -20], [2.25, 1300], [0.5, 7]]


def warned(rows, words):
    return any(words in warning for warning in rows.manifest.warnings)


SAVED_AS = {
    **{e: CLEAN.encode(e) for e in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last newline": CLEAN.strip(),
    "ctrl-z": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'name,x,y\nZoë,"1,5",-20\nBob,"2,25",1300\nAnn,"0,5",7\n',
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "title": "Survey\n" + CLEAN,
    "title with commas": "Survey, north, final\n\n" + CLEAN,
    "padded title": "Survey,,\n,,\n" + CLEAN,
    "notes": "Samples:,3\n# made by a script, today\n" + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separators": CLEAN.replace("\n", ",,,\n"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_of_saving_gives_the_clean_result(read, form):
    rows = read(SAVED_AS[form])
    assert rows.manifest.columns == ["name", "x", "y"]
    assert [row[0] for row in rows.cells(0, 9)] == ["Zoë", "Bob", "Ann"]
    assert_array_equal(rows.values, VALUES)


@pytest.mark.parametrize("form", SAVED_AS)
def test_the_decided_options_read_the_file_the_same_way(read, form):
    first = read(SAVED_AS[form])
    again = read(SAVED_AS[form], **first.manifest.options.model_dump())
    assert again.cells(0, 9) == first.cells(0, 9)
    assert_array_equal(again.features, first.features)


def test_another_alphabet_is_recognised_and_can_be_named(read):
    data = "город;температура\nМосква;1,5\nНовосибирск;2,5\nЕкатеринбург;4\n".encode("cp1251")
    assert read(data).manifest.columns == ["город", "температура"]
    assert warned(read(data), "cp1251")
    assert read("ł,x\n1,2\n3,5\n".encode("cp1250"), encoding="cp1250").manifest.columns == ["ł", "x"]
    with pytest.raises(Invalid, match="not valid utf-8"):
        read(data, encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "columns", "values", "warning"),
    [
        ("1,2,3\n4,5,7\n", ["column_1", "column_2", "column_3"], [[1, 2, 3], [4, 5, 7]], "read as data"),
        ("Title\n1.5,2\n4,5\n", ["column_1", "column_2"], [[1.5, 2], [4, 5]], "line 2"),
        ("1,NA\n4,5\n2,6\n", ["column_1", "column_2"], [[1, np.nan], [4, 5], [2, 6]], "read as data"),
        ("5\n7\n2\n", ["5"], [[7], [2]], "read as the header"),
        ("x\n1,5\n2,25\n", ["x"], [[1.5], [2.25]], "one number"),
        ("x\n1.5\nNA\n2\n", ["x"], [[1.5], [np.nan], [2]], "missing"),
        ("0,1\n0.5,2\n1.5,1\n", ["0", "1"], [[0.5, 2], [1.5, 1]], "read as the header"),
        (",x\n0,2.5\n1,1\n", ["", "x"], [[2.5], [1]], "IDs"),
        ("x,x,y\n1,5,2\n4,3\n2,2,2\n", ["x", "x", "y"], [[1, 5, 2], [4, 3, np.nan], [2, 2, 2]], "line 3"),
        ("x,y\nm,kg\n1,5\n4,3\n2,2\n", ["x", "y"], [[np.nan] * 2, [1, 5], [4, 3], [2, 2]], "“m” in row 0"),
        ("n,x\na,5\nb,3\nTotal,8\n", ["n", "x"], [[5], [3], [8]], "looks like a summary"),
        ("x,y\n1,5\n,\n4,3\n", ["x", "y"], [[1, 5], [4, 3]], "only empty cells"),
    ],
)
def test_doubtful_layouts_are_read_with_a_warning(read, text, columns, values, warning):
    rows = read(text)
    assert rows.manifest.columns == columns
    assert_array_equal(rows.values, values)
    assert warned(rows, warning)


def test_wavelengths_are_a_header_and_the_option_overrules(read):
    text = "400,410,420,430,440,450,460,470\n" + "1,3,2,4,2,5,1,2\n2,3,1,4,2,6,1,1\n"
    assert read(text).feature_names[0] == "400"
    assert read(text, header=False).manifest.rows == 3
    assert read("1,2\n3,5\n4,4\n", header=True).manifest.columns == ["1", "2"]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("a,b\n1,2\n\n3,4,5\n6,7\n", 4),
        ("a,b\n1,2,3\n4,5,6\n", 2),
        ("a\n1.5\n2.5,3.5\n4\n", 3),
        ('a,b\n"x\ny",2\nz,4\nz,4,5\nz,1\n', 5),
        ("a,b\n" + "1,2\n" * 500 + "1,2,3\n", 502),
    ],
    ids=range(5),
)
def test_a_line_with_too_many_cells_is_named(read, text, line):
    with pytest.raises(Invalid, match=f"Line {line} has"):
        read(text)


def test_stray_quotes_swallow_no_rows(read):
    names = ['"open', "plain", 'pipe 5"', '"Big" pipe', '"again', "last"]
    rows = read("name,x\n" + "".join(f"{name},{i}.5\n" for i, name in enumerate(names)))
    assert [row[0] for row in rows.cells(0, 9)] == names
    assert warned(rows, "unmatched quote")


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    texts=st.lists(st.text('ab é,;\t"\n', max_size=6).map("t{}".format), min_size=2, max_size=8),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    decimal=st.sampled_from(".,"),
)
def test_any_dialect_gives_back_its_cells(read, texts, separator, quoting, encoding, decimal):
    table = [[text, f"{i}{decimal}5", str(i * i)] for i, text in enumerate(texts)]
    csv.writer(file := io.StringIO(), delimiter=separator, quoting=quoting).writerows(
        [["t", "x", "y"], *table]
    )
    rows = read(file.getvalue().encode(encoding))
    assert rows.cells(0, 99) == table
    assert_array_equal(rows.values, [[i + 0.5, i * i] for i in range(len(table))])


def test_cells_span_blocks_of_both_kinds(read, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 1)
    table = [[f"{i:05}", "two\nlines" if i % 700 < 90 else "one", f"{i % 7}.50"] for i in range(3000)]
    csv.writer(file := io.StringIO()).writerows([["id", "note", "x"], *table])
    rows = read(file.getvalue())
    assert len(np.load(rows.folder / "cell_starts.npy")) > 10
    for start, stop in [(0, 3000), (0, 1), (199, 1234), (2999, 4000), (5, 5)]:
        assert rows.cells(start, stop) == table[start:stop]


@pytest.mark.parametrize(
    ("limit", "value"),
    [
        ("max_rows", 2),
        ("max_columns", 2),
        ("max_line_characters", 10),
        ("max_upload_bytes", 10),
        ("max_unpacked_bytes", 10),
    ],
)
def test_limits_name_their_setting(read, limit, value):
    with pytest.raises(TooLarge, match=f"LAND_{limit.upper()}"):
        read(CLEAN, limits={limit: value})
