"""Workbooks of other kinds, SPSS, Stata and fastText, and the lines around a table that are not its rows.

LibreOffice wrote the fixtures stock.xls, stock.ods and those called looks and locked.
"""

import csv
import datetime as dt
import io
import struct
import zipfile

import openpyxl
import pandas as pd
import pyreadstat
import pytest

from app.errors import Invalid, TooLarge, Unreadable
from app.jobs.messages import Job, Options, Recipe
from app.jobs.prepare import prepare
from app.limits import Limits
from app.readers.tables import delimited, whole_files
from tests.pictures import square, zipped
from tests.readers.tables import cells, column, labels, other_tool, role, warned, written

HEADER = ["ticket_id", "message", "amount", "label"]
TICKETS = [[f"T-{n}", f"my card {n} is lost", f"{n % 7}.5", "lost" * (n % 7 == 0)] for n in range(30)]


def as_csv(lines, pad=0):
    csv.writer(text := io.StringIO()).writerows(line and line + [""] * (pad - len(line)) for line in lines)
    return text.getvalue()


def as_xlsx(lines):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append([cell if cell != "" else None for cell in line])
    return written(book.save)


SAVERS = [
    as_csv,
    lambda lines: as_csv(lines, 4),
    lambda lines: as_csv([x or [""] for x in lines], 4),
    as_xlsx,
]


def rezipped(content, change):
    """`change` takes each member's name and bytes, and gives new ones."""
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(*change(name, old.read(name)))
    return file.getvalue()


@pytest.mark.parametrize("name", ["stock.xls", "stock.ods"])
def test_other_workbooks_are_read_as_xlsx_is(read, name):
    rows = read(other_tool(name))
    assert rows.manifest.columns == ["code", "name", "mass", "day", "sold"]
    assert [row[:4] for row in cells(rows)] == [
        ["007", "Zoë’s tea", "0.1", "2024-02-29"],
        ["012", "two\nlines", "3", "2024-03-01 09:30:00"],
        ["013", "rice", "3.1", "2024-03-02"],
    ]
    assert rows.manifest.choices["sheet"] == ["Cover", "Stock"]
    with pytest.raises(Invalid, match="no sheet “Less”"):
        read(other_tool(name), sheet="Less")
    with pytest.raises(Unreadable, match="damaged or truncated"):
        read(other_tool(name)[:3000], name)


@pytest.mark.parametrize("name", ["looks.xls", "looks.ods"])
def test_other_workbooks_keep_zeros_and_durations_and_tell_of_merged_cells(read, name):
    rows = read(other_tool(name))
    assert rows.manifest.options.sheet == "Data"  # The first is hidden.
    assert column(rows, "zip") == ["00007", "00008", "00009", "00010"]
    assert (column(rows, "dur")[0], column(rows, "f")[1], column(rows, "err")[1]) == ("30:00:00", "0.25", "")
    assert column(rows, "group") == ["north", ""] * 2 and warned(
        rows, "2 merged cells across rows, from row 4"
    )


def as_xlsb(lines):
    def record(kind, body=b""):
        return (
            (bytes([kind & 127 | 128, kind >> 7]) if kind > 127 else bytes([kind]))
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = (
        record(129) + record(148, struct.pack("<4I", 0, len(lines) - 1, 0, len(lines[0]) - 1)) + record(145)
    )
    for y, line in enumerate(lines):
        sheet += record(0, struct.pack("<I13x", y))
        for x, cell in enumerate(line):
            kind, value = (6, text(cell)) if isinstance(cell, str) else (5, struct.pack("<d", cell))
            sheet += record(kind, struct.pack("<I4x", x) + value)
    book = record(131) + record(143) + record(156, struct.pack("<2I", 0, 1) + text("r1") + text("Data"))
    links = '<Relationships><Relationship Id="r1" Target="worksheets/sheet1.bin"/></Relationships>'
    parts = {"workbook.bin": book + record(144) + record(132), "_rels/workbook.bin.rels": links}
    parts["worksheets/sheet1.bin"] = sheet + record(146) + record(130)
    return zipped((f"xl/{name}", content) for name, content in parts.items())


def test_a_binary_workbook_is_a_table(read):
    content = as_xlsb([["name", "mass"], ["Zoë", 0.1], ["007", 3]])
    assert cells(read(content, "a.xlsb")) == [["Zoë", "0.1"], ["007", "3"]]
    with pytest.raises(Unreadable, match="damaged or truncated xlsb"):
        read(rezipped(content, lambda name, part: (name, part[:-9])), "a.xlsb")


@pytest.mark.parametrize("name", ["locked.xls", "locked.ods"])
def test_a_locked_workbook_is_refused_as_such(read, name):
    with pytest.raises(Unreadable, match="locked with a password"):
        read(other_tool(name), name)


@pytest.mark.parametrize("is_zipped", [False, True])
@pytest.mark.parametrize(("suffix", "content"), [("png", square), ("html", str)])
def test_a_list_of_labels_may_be_any_table(read_files, tmp_path, suffix, content, is_zipped):
    files = {f"{name}.{suffix}": content(name) for name in ("blue", "green", "red")}
    frame = pd.DataFrame({"file": list(files), "label": [1, 1, 2]})
    pyreadstat.write_sav(frame, tmp_path / "a", variable_value_labels={"label": {1: "cold", 2: "warm"}})
    workbook = as_xlsb([["file", "label"], *zip(files, ["cold", "cold", "warm"], strict=True)])
    for listed in ({"labels.xlsb": workbook}, {"labels.sav": (tmp_path / "a").read_bytes()}):
        rows = read_files({"all.zip": zipped((files | listed).items())} if is_zipped else files | listed)
        assert labels(rows, "label") == ["cold", "cold", "warm"]


def test_a_loader_is_capped_in_memory_and_time(read, monkeypatch):
    row = (
        b'<table:table-row table:number-rows-repeated="500000"><table:table-cell office:value-type="float" '
        b'office:value="1" table:number-columns-repeated="40"/></table:table-row></table:table>'
    )
    vast = rezipped(other_tool("stock.ods"), lambda name, xml: (name, xml.replace(b"</table:table>", row)))
    with pytest.raises(TooLarge, match="LAND_MAX_LOADED_BYTES"):
        read(vast, limits={"max_loaded_bytes": 1000})
    with pytest.raises(TooLarge, match="LAND_MAX_COLUMNS"):
        read(other_tool("stock.xls"), limits={"max_columns": 4})
    monkeypatch.setattr(whole_files, "SECONDS", 0.001)
    monkeypatch.setattr(whole_files, "SECONDS_PER_BYTE", 0)
    with pytest.raises(TooLarge, match="seconds"):
        read(vast)


@pytest.mark.parametrize(
    "renamed",
    [
        {"xl/": ""},
        {"xl/": "book/parts/"},
        {"workbook.xml": "main.xml", "styles.xml": "looks.xml", "sharedStrings.xml": "texts.xml"},
        {"worksheets/": ""},
    ],
    ids=str,
)
def test_a_workbooks_parts_may_lie_anywhere(read, renamed):
    def move(name, xml):
        for old, new in renamed.items():
            name = name.replace(old, new)
            xml = xml.replace(old.encode(), new.encode()) if name.endswith((".rels", "].xml")) else xml
        return name, xml

    assert cells(read(rezipped(as_xlsx([HEADER, *TICKETS]), move))) == TICKETS


def test_a_zip_may_give_a_part_two_times(read):
    content = bytearray(plain := as_xlsx([HEADER, *TICKETS]))
    for member in zipfile.ZipFile(io.BytesIO(plain)).infolist():
        content[member.header_offset + 10] ^= 1
    assert cells(read(bytes(content))) == TICKETS


def survey(folder, write, **how):
    frame = pd.DataFrame(
        {
            "region": [1, 2, 1, 3, None, 2],
            "liking": [1, 2, 3, 4, 5, 3],
            "mass": [0.1, 2.5, 3, 4, 5, 6],
            "town": ["Zoë", "", "Oslo", "Rome", "Oslo", "Rome"],
            "day": [dt.date(2024, 2, day) for day in range(1, 7)],
        }
    )
    names = {"region": {1: "North", 2: "South"}, "liking": {1: "Not at all", 5: "Very much"}}
    write(frame, str(folder / "survey"), variable_value_labels=names, **how)
    return (folder / "survey").read_bytes()


@pytest.mark.parametrize(
    ("write", "how"),
    [(pyreadstat.write_sav, {"compress": True}), (pyreadstat.write_dta, {"version": 15})],
    ids=["spss", "stata"],
)
def test_coded_answers_get_their_value_labels(read, tmp_path, write, how):
    rows = read(content := survey(tmp_path, write, **how))
    assert column(rows, "region") == ["North", "South", "North", "3", "", "South"]
    assert cells(rows)[0] == ["North", "1", "0.1", "Zoë", "2024-02-01"]
    assert (role(rows, "region"), role(rows, "liking")) == ("category", "number")
    assert warned(rows, "Most values of “liking” have no label")
    with pytest.raises(TooLarge, match="LAND_MAX_ROWS"):
        read(content, limits={"max_rows": 5})
    with pytest.raises(Unreadable, match="damaged or truncated"):
        read(content[:-30])


@pytest.mark.parametrize(
    ("write", "times"),
    [
        (
            pyreadstat.write_sav,
            {
                "EDATE10": (13_797_216_000, "2020-01-01"),
                "QYR8": (13_797_216_000, "2020-01-01"),
                "DATETIME20": (13_797_216_061, "2020-01-01 00:01:01"),
                "TIME10": (100_000, "27:46:40"),
                "DATE11": (1e15, "1000000000000000"),
            },
        ),
        (
            pyreadstat.write_dta,
            {
                "%tdDD/NN/CCYY": (21_915, "2020-01-01"),
                "%dM_d,_CY": (-5, "1959-12-27"),
                "%tcDDmonCCYY_HH:MM": (1.9e12, "2020-03-16 17:46:40"),
                "%tw": (3121, "2020-01-08"),
                "%tm": (-1, "1959-12-01"),
                "%tq": (241, "2020-04-01"),
                "%ty": (2020, "2020"),
            },
        ),
    ],
    ids=["spss", "stata"],
)
def test_times_are_read_in_any_format(read, tmp_path, write, times):
    frame = pd.DataFrame({f"v{at}": [number, None] for at, (number, _) in enumerate(times.values())})
    write(frame.assign(x=[0.5, 2]), tmp_path / "a", variable_format=dict(zip(frame, times, strict=True)))
    expected = [[*(text for _, text in times.values()), "0.5"], [*[""] * len(times), "2"]]
    assert cells(read((tmp_path / "a").read_bytes())) == expected


@pytest.mark.parametrize(
    ("write", "code", "how"),
    [(pyreadstat.write_sav, 999, "missing_ranges"), (pyreadstat.write_dta, "a", "missing_user_values")],
    ids=["spss", "stata"],
)
def test_a_labelled_code_for_missing_is_empty_and_needs_no_warning(read, tmp_path, write, code, how):
    frame = pd.DataFrame({"age": [20.5, code, 44.0, 31.0]})
    write(frame, tmp_path / "a", variable_value_labels={"age": {code: "Refused"}}, **{how: {"age": [code]}})
    rows = read((tmp_path / "a").read_bytes())
    assert column(rows, "age") == ["20.5", "", "44", "31"] and not warned(rows, "no label")


def test_an_old_stata_file_keeps_short_fractions_and_tells_of_lost_labels(read):
    frame = pd.DataFrame(
        {"kind": pd.Categorical(["Zoë", "Ann"]), "mass": pd.Series([0.1, 2], dtype="float32")}
    )
    content = written(lambda file: frame.to_stata(file, version=114, write_index=False))
    assert cells(read(content)) == [["Zoë", "0.1"], ["Ann", "2"]]
    assert warned(read(content[:-12]), "value labels of “kind” are not in the file")


def test_added_rows_are_labelled_as_their_dataset_is(read, tmp_path):
    first = read(survey(tmp_path, pyreadstat.write_sav, missing_ranges={"region": [3]}))
    assert column(first, "region")[3] == ""

    def write_one(frame, *others, **named):
        pyreadstat.write_sav(frame[:1], *others, **named)

    assert cells(read(survey(tmp_path, write_one), like=first)) == cells(first)[:1]


@pytest.mark.parametrize(
    "form",
    ["__label__{0} {1}", "__label__{0}\t{1}", "__LABEL__{0} , {1}", "{1} __label__{0}", '"__label__{0} {1}"'],
)
def test_fasttext_lines_give_existing_labels(read, form):
    texts, classes = [f"card {n}, which is lost" for n in range(6)], ["food", "", "no-food"] * 2
    lines = [form.format(name, text) if name else text for name, text in zip(classes, texts, strict=True)]
    rows = read("\r\n".join(lines).encode("utf-16"), "cooking.train")
    assert column(rows, "text") == texts and labels(rows, "label") == classes


@pytest.mark.parametrize("name", ["train.txt", "cooking.train"])
@pytest.mark.parametrize(
    ("above", "below", "more", "warning"),
    [
        ("```txt\n", "```\n,\n", [], None),
        ("Our training data\n\n", "", [], "Left out as a title: 1 line"),
        ("# Exported in May\n# by Ann\n", "", [], "Left out as a title: 2 lines"),
        ("", "Source: the help desk\n", ["Source: the help desk"], "except 1 line, from line 7"),
    ],
)
def test_lines_around_fasttexts_are_left_out_or_told_of(read, name, above, below, more, warning):
    texts = [f'card {n}, which is "lost"' for n in range(6)]
    rows = read(above + as_csv([f"__label__a {text}"] for text in texts) + below, name)
    assert column(rows, "text") == texts + more
    assert warned(rows, warning) if warning else not warned(rows, "line")


def test_fasttext_may_have_several_labels_and_a_table_stays_a_table(read):
    rows = read("not yet labelled\n__label__a __label__b how to bake\n", "train.txt")
    assert cells(rows) == [["not yet labelled", ""], ["how to bake", "a; b"]]
    for mark in ",\t":
        table = "kind,text\n__label__a,how to bake\n__label__b,what to fry\n".replace(",", mark)
        assert read(table, "train.txt").manifest.columns == ["kind", "text"]


@pytest.mark.parametrize(
    ("above", "below"),
    [
        ([["Ticket export", "", "Printed 3 May"], []], []),
        ([["Ticket export", "", "2024"]], []),
        ([["Tickets"], ["Region:", "North"], []], [[], ["Amounts are in euros."], [], ["* Not checked"]]),
        ([], [["Source:", "the help desk"]]),
        ([], [["Source: the help desk", "", "3 May"]]),
        ([], [[], ["Amounts are in euros", "see the manual"], ["* Not checked", "2024"]]),
    ],
)
def test_titles_and_notes_are_not_rows(read, above, below):
    for save in SAVERS:
        rows = read(save([*above, HEADER, *TICKETS, *below]))
        assert (rows.manifest.columns, cells(rows)) == (HEADER, TICKETS)
        assert warned(rows, "left out as notes") == bool(below) and not warned(rows, "The table has")


def test_notes_leave_a_columns_type_alone_and_may_outnumber_the_rows(read):
    rows = read(as_xlsx([["x", "y"], [1, 2], [3, 5], [2, 2], [], *[["One of many notes"]] * 6]))
    assert (rows.manifest.rows, rows.manifest.column_types) == (3, ["int64", "int64"])


def test_notes_are_found_across_blocks(read, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 1)
    notes = [[], *[["A long note. " * 40]] * 20]
    assert cells(read(as_csv([HEADER, *TICKETS * 10, *notes], 4))) == TICKETS * 10


@pytest.mark.parametrize(
    "lines",
    [
        [["text", "label"], *[["my card is lost", "a"]] * 5, [], ["where is my money"], ["it is gone now"]],
        [["text", "label"], *[["my card is lost", "a"]] * 5, ["Note: it is gone"]],
        [["name", "score"], ["Ann", "1"], ["Eve", "3"], ["Joe", "2"], [], ["Bob"]],
        [["name", "score"], ["Ann", "1"], ["Eve", "3"], ["Joe", "2"], ["Mary Ann Evans"]],
        [HEADER, *TICKETS, [], ["T-31", "where is my money"]],
        [HEADER, *TICKETS, ["Ticket of last year", "where is my money"]],
    ],
)
def test_rows_that_are_not_filled_in_are_no_notes(read, lines):
    for save in (as_csv, as_xlsx):
        assert read(save(lines)).manifest.rows == sum(map(bool, lines)) - 1


@pytest.mark.parametrize("last", [["Rows", "30"], ["1", "Provisional"]])
def test_short_rows_that_may_be_notes_are_kept_with_a_warning(read, last):
    for save in SAVERS:
        rows = read(save([HEADER, *TICKETS, [], last]))
        assert rows.manifest.rows == 31 and warned(rows, "may be notes")


@pytest.mark.parametrize("units", [["", "", "$"], ["-", "text", "EUR"]])
def test_units_do_not_take_the_headers_place(read, units):
    for save in SAVERS:
        rows = read(save([HEADER, units, *TICKETS]))
        assert rows.manifest.columns == HEADER and cells(rows)[1:] == TICKETS


def test_a_header_that_lacks_a_name_is_no_title(read):
    assert read("id,x,,z\n-,m,s,kg\na,1,2,3\nb,2,1,5\nc,4,4,4\n").manifest.columns == ["id", "x", "", "z"]


def test_a_title_with_a_date_above_texts_alone(read):
    table = [
        [message, town, "open"] for (_, message, *_), town in zip(TICKETS, ["Rome", "Oslo"] * 15, strict=True)
    ]
    rows = read(as_csv([["Tickets", "", "3 May"], [], ["message", "town", "state"], *table]))
    assert cells(rows) == table


def test_a_dataset_from_an_earlier_release_keeps_its_notes_as_rows(tmp_path):
    (tmp_path / "upload").mkdir()
    (tmp_path / "upload" / "0").write_text("x,y\n1,2\n3,5\n2,2\n4,1\n\nSource: the spring survey\n")
    stored = Recipe.model_validate({"options": {}, "readings": 0})
    recipe = stored.changed(Options(scale=False))
    job = Job(folder=tmp_path, files=["a.csv"], recipe=recipe, limits=Limits(), previous=stored)
    assert prepare(job, lambda *_: None).rows == 5
    assert Recipe(edition=1).changed(Options(scale=False)).edition == 1


def test_an_id_with_a_point_is_no_measurement(read):
    def role_of(ids):
        return role(read(as_csv([["id", "x"], *([name, n % 3] for n, name in enumerate(ids))])), "id")

    assert role_of(["1", "2", "2.1", "3", "4"]) == role_of(["001.1", "001.2", "002.1"]) == "id"
    assert role_of(["1.25", "0.5", "2.75"]) == "number"
