"""Folders of texts, references, and pictures with their labels."""

import pytest
import rispy

from app.errors import Invalid, TooLarge
from tests.pictures import square, zipped
from tests.readers.tables import column, labels, other_tool, warned

NOTES = {"n/b/10.txt": "ten apples, and pears", "n/b/2.txt": "two\nlines here", "n/a/1.txt": "crème for one"}
REFERENCES = [
    {
        "type_of_reference": "JOUR",
        "title": f"On topic {n}",
        "abstract": f"We found {n}.",
        "authors": ["A, B", "C, D"],
    }
    for n in range(3)
]


@pytest.fixture(params=["loose", "zipped"])
def read_all(request, read_files):
    def read_all(files, *others, **named):
        return read_files(
            files if request.param == "loose" else {"all.zip": zipped(files.items())}, *others, **named
        )

    return read_all


def test_each_text_file_is_a_row_in_its_own_encoding(read_all):
    encodings = dict(zip(NOTES, ["utf-16", "utf-8", "cp1252"], strict=True))
    rows = read_all({name: text.encode(encodings[name]) for name, text in NOTES.items()})
    assert column(rows, "text") == list(NOTES.values())[::-1]
    assert labels(rows, "folder") == ["a", "b", "b"]
    with pytest.raises(TooLarge):
        read_all(NOTES, {"max_rows": 2})


def test_references_from_several_files_are_one_table(read_all):
    rows = read_all({"a.ris": rispy.dumps(REFERENCES[:2]), "b.ris": rispy.dumps(REFERENCES[2:])})
    assert column(rows, "abstract") == [reference["abstract"] for reference in REFERENCES]
    assert column(rows, "authors")[0] == "A, B; C, D"


def test_pubmed_lines_run_on_and_a_cut_file_is_refused(read):
    entry = "PMID- {}\nTI  - A title that\n      runs on\nAB  - Found {}.\n\n"
    rows = read(entry.format(1, "this") + entry.format(2, "that"), "pubmed.txt")
    assert column(rows, "title") == ["A title that runs on"] * 2
    with pytest.raises(Invalid, match="damaged"):
        read(rispy.dumps(REFERENCES)[:-20], "a.ris")


@pytest.mark.parametrize(
    ("name", "listed"),
    [
        ("labels.csv", "filename,label\nc.png,dog\na.png,cat\n"),
        ("train.csv", "image_id;class\nc;dog\na;cat\n"),
        ("labels.csv", "c.png,dog\na.png,cat\n"),
        ("labels.json", '{"c.png": "dog", "a.png": "cat"}'),
        ("metadata.jsonl", '{"file_name": "c.png", "label": "dog"}\n{"file_name": "a.png", "label": "cat"}'),
        ("labels.csv", "file,cat,dog\nc.png,0,1\na.png,1,0\n"),
    ],
)
def test_a_list_of_labels_lands_on_its_pictures(read_all, name, listed):
    pictures = {"a.png": square("red"), "b.png": square("blue"), "c.png": square("green")}
    rows = read_all({**pictures, name: listed})
    assert labels(rows, rows.manifest.columns[rows.manifest.label_columns[0]]) == ["cat", "", "dog"]
    assert warned(rows, "b.png")


@pytest.mark.parametrize(
    ("folders", "wanted"),
    [
        (["test", "train/cat", "train/dog", "unlabeled"], ["", "cat", "dog", ""]),
        (["train/cat", "val/dog"], ["cat", "dog"]),
        (["bus", "train"], ["bus", "train"]),
    ],
)
def test_splits_are_no_classes(read_all, folders, wanted):
    assert labels(read_all({f"{folder}/1.png": square("red") for folder in folders}), "folder") == wanted


def test_pictures_inside_parquet(read):
    content = other_tool("pictures.parquet")
    rows = read(content)
    assert (rows.manifest.kind, labels(rows, "label")) == ("images", ["dark", "light", "", "light"])
    with pytest.raises(TooLarge):
        read(content, limits={"max_pictures": 3})
