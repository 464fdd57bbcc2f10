"""Tables as survey tools, R, Weka, Spark and Hugging Face write them."""

import bz2
import gzip
import lzma

import arff
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather

from app.errors import Invalid, TooLarge
from tests.pictures import zipped
from tests.readers.tables import cells, column, labels, other_tool, role, warned, written

FRAME = pd.DataFrame(
    {"code": [f"k{row}" for row in range(12)], "x": [row * row / 4 + 0.25 for row in range(12)]}
)
CSV = FRAME.to_csv(index=False).encode()
MESSAGES = [f"please look at ticket number {row} today" for row in range(300)]


@pytest.mark.parametrize("mark", [",", ";", "|", "\t"])
@pytest.mark.parametrize("places", [(3, 40), (5, 6, 290), (280,)])
def test_a_separator_within_one_column_of_messages_is_punctuation(read, mark, places):
    messages = [f"{text}{mark} 204" if row in places else text for row, text in enumerate(MESSAGES)]
    assert column(read("\n".join(["message", *messages]), "m.csv"), "message") == messages


def test_a_long_preamble_is_not_a_column_of_messages(read):
    rows = read("\n".join([*MESSAGES[:20], "a;b", *(f"{row};{row % 3}.5" for row in range(12))]))
    assert (rows.manifest.columns, rows.manifest.rows) == (["a", "b"], 12)


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_a_stray_byte_spoils_only_itself(read, mark):
    rows = read(mark + "dish,x\ncrème,1\nit~s,2\npurée,4\n".encode().replace(b"~", b"\x92"))
    assert column(rows, "dish") == ["crème", "it’s", "purée"]
    assert warned(rows, "1 byte, from line 3")


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("gbk", ["北京", "上海", "广州"]),
        ("gbk", ["男", "女", "男"]),
        ("big5", ["臺北市", "高雄", "蘋果"]),
        ("cp932", ["東京", "りんご", "大阪"]),
        ("euc_jp", ["東京です", "りんご", "バナナ"]),
        ("cp949", ["서울", "부산", "사과입니다"]),
        ("cp1251", ["Москва", "яблоко", "хорошо"]),
        ("cp1252", ["AÇÃO", "NAÇÕES", "20 °C"]),
    ],
)
def test_code_pages_are_told_from_a_few_words(read, encoding, words):
    text = "word,x\n" + "".join(f"{word},{at * at}\n" for at, word in enumerate(words))
    assert column(read(text.encode(encoding)), "word") == words


QUALTRICS = [
    ["StartDate", "Progress", "ResponseId", "Q1"],
    ["Start Date", "Progress", "Response ID", "How was\nyour day?"],
    [f'{{"ImportId":"{name}"}}' for name in ("startDate", "progress", "_recordId", "QID1")],
]
RESPONSES = [[f"2024-01-0{row + 1}", str(100 - row), f"R_{row}", str(row % 3)] for row in range(5)]


@pytest.mark.parametrize("lines", [2, 3])
@pytest.mark.parametrize("workbook", [False, True])
def test_qualtrics_has_no_row_of_questions_and_its_bookkeeping_is_not_compared(read, lines, workbook):
    frame = pd.DataFrame(QUALTRICS[:lines] + RESPONSES)
    save = frame.to_excel if workbook else frame.to_csv
    rows = read(written(lambda file: save(file, index=False, header=False)))
    assert (rows.manifest.columns, cells(rows)) == (QUALTRICS[0], RESPONSES)
    assert rows.manifest.roles == ["ignored", "ignored", "id", "number"]


def test_surveymonkey_names_each_option_after_its_question(read):
    text = "Respondent ID,Again?,When?,\n,Response,Early,Late\n11,Yes,Early,\n12,No,,Late\n13,No,Early,\n"
    rows = read(text)
    assert rows.manifest.columns == ["Respondent ID", "Again?", "When?: Early", "When?: Late"]
    assert rows.manifest.rows == 3
    assert read(text, header=False).manifest.rows > 3


@pytest.mark.parametrize("titles", ["", "Source,World figures\n\nUpdated,last May\n\n"])
@pytest.mark.parametrize("names", [["region", "2021", "2022"], ["region", "2023", "2020", "1990"]])
def test_years_are_a_header(read, titles, names):
    body = [",".join([f"r{row}", *[f"{row}.5"] * (len(names) - 1)]) for row in range(9)]
    rows = read(titles + "\n".join([",".join(names), *body]))
    assert (rows.manifest.columns, rows.manifest.rows) == (names, 9)


def test_a_first_row_of_years_among_years_is_data(read):
    assert read("a,1990,1995\nb,1991,2001\nc,1980,1999\n").manifest.rows == 3


@pytest.mark.parametrize("separator", [" ", "\t", ",", ";"])
def test_the_row_names_of_r_get_a_column(read, separator):
    lines = [['"kind"', '"mass"'], *([f'"{row + 7}"', f'"a b{row % 2}"', f"{row}.5"] for row in range(6))]
    rows = read("\n".join(map(separator.join, lines)), "frame.txt")
    assert (rows.manifest.columns, cells(rows)[1]) == (["row_names", "kind", "mass"], ["8", "a b1", "1.5"])
    assert role(rows, "row_names") == "id"


def test_arff_keeps_quoted_missing_and_omitted_values(read):
    kinds = [("a b", "REAL"), ("note", "STRING"), ("class", ["no", "yes, sir"])]
    data = [[1.5, "it's 5%, or {so}", "yes, sir"], [None, "x", "no"], [2.5, "y", None]]
    rows = read(arff.dumps({"relation": "r", "description": "why", "attributes": kinds, "data": data}))
    assert rows.manifest.columns == ["a b", "note", "class"]
    assert cells(rows) == [["" if value is None else str(value) for value in row] for row in data]
    sparse = arff.dumps({"relation": "r", "attributes": kinds[::2], "data": [{0: 3}, {1: "yes, sir"}]})
    assert cells(read(sparse)) == [["3", "no"], ["0", "yes, sir"]]


@pytest.mark.parametrize("roles", [None, {"county": "number"}])
def test_arffs_nominal_attributes_are_categories_however_they_are_spelt(read, roles):
    counties, names = [str(n) for n in range(1, 41)], [f"r{n}" for n in range(120)]
    kinds = [("id", names), ("county", counties), ("size", "INTEGER"), ("class", ["1", "2"])]
    data = [[names[n], counties[n * 7 % 40], n * 11 % 40, str(1 + n % 2)] for n in range(120)]
    rows = read(arff.dumps({"relation": "r", "attributes": kinds, "data": data}), roles=roles)
    assert rows.manifest.roles == ["id", "number" if roles else "category", "number", "label"]


@pytest.mark.parametrize(
    ("names", "twins"),
    [
        (["card", "card."], True),
        (["top up", "top_up"], True),
        (["Yes", "'yes'"], True),
        (["C", "C++", "C#", "A", "A-", "1.5", "15", "5", ".5", "-5"], False),
    ],
)
def test_labels_that_differ_only_in_punctuation_stay_apart_with_a_warning(read, names, twins):
    rows = read("x,y,label\n" + "".join(f"{n / 7},{n % 5},{names[n % len(names)]}\n" for n in range(20)))
    assert set(labels(rows, "label")) == set(names)
    assert warned(rows, "differ only in punctuation") == twins


def stream(file):
    with pa.ipc.new_stream(file, (table := pa.table(FRAME)).schema) as writer:
        writer.write_table(table)


def delta(encoding):
    return lambda file: pq.write_table(
        pa.table(FRAME), file, use_dictionary=False, column_encoding={"code": encoding}
    )


CONTAINERS = {
    "t.feather": written(FRAME.to_feather),
    "z.feather": written(lambda file: feather.write_feather(FRAME, file, compression="zstd")),
    "t.arrow": written(stream),
    "t.csv.bz2": bz2.compress(CSV),
    "t.csv.xz": lzma.compress(CSV),
    "t.csv.zst": pa.compress(CSV, "zstd", asbytes=True),
    "a.parquet": written(delta("DELTA_BYTE_ARRAY")),
    "b.parquet": written(delta("DELTA_LENGTH_BYTE_ARRAY")),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers_give_the_same_rows_within_the_limits_or_a_refusal(read, name):
    content = CONTAINERS[name]
    rows = read(content, name)
    assert (column(rows, "code"), rows.values[:, 0].tolist()) == (list(FRAME.code), list(FRAME.x))
    for limits in ({"max_rows": 5}, {"max_unpacked_bytes": 50}):
        with pytest.raises(TooLarge):
            read(content, name, limits)
    with pytest.raises(Invalid, match="damaged"):
        read(content[: len(content) // 2], name)


@pytest.mark.parametrize("zip_them", [False, True])
def test_parts_are_joined_in_order_and_by_column_name(read_files, zip_them):
    files = {
        "t/part-10.csv.gz": gzip.compress(FRAME[8:].to_csv(index=False).encode()),
        "t/part-2.csv": FRAME[4:8][["x", "code"]].to_csv(index=False),
        "t/part-1.csv": FRAME[:4].to_csv(index=False),
        "t/_SUCCESS": "",
    }
    files = {"t.zip": zipped(files.items())} if zip_them else files
    assert column(read_files(files), "code") == list(FRAME.code)
    with pytest.raises(TooLarge):
        read_files(files, {"max_rows": 11})


def test_the_folders_of_a_partitioned_table_become_its_column(read_files, tmp_path):
    FRAME.assign(year=[2023, 2024] * 6).to_parquet(tmp_path, partition_cols=["year"])
    rows = read_files(
        {p.relative_to(tmp_path).as_posix(): p.read_bytes() for p in tmp_path.rglob("*.parquet")}
    )
    assert column(rows, "year") == ["2023"] * 6 + ["2024"] * 6


@pytest.mark.parametrize(
    "names", [["texts.parquet"], ["saved/data-00000-of-00001.arrow", "saved/state.json"]]
)
def test_hugging_face_classes_get_their_names(read_files, names):
    rows = read_files({name: other_tool(name) for name in names})
    assert labels(rows, "label") == ["dark", "light", "", "light"]


def test_a_workbook_remembers_numbers_beside_na(read):
    book = openpyxl.Workbook()
    for row in [["x", "word"], [1.5, "NA"], ["NA", "b"], [3, "b"]]:
        book.active.append(row)
    assert read(written(book.save)).manifest.column_types == ["numbers and gaps", "string"]
