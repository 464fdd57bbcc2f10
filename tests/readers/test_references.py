"""References from databases and screening tools, and which of them are one paper."""

import pytest

from app.errors import Invalid
from app.ingest import Upload, ingest
from app.limits import Limits
from app.options.reading import ReadOptions
from app.readers.references.duplicates import find_duplicates
from app.readers.references.tables import references_of
from tests.pictures import zipped
from tests.readers.tables import column, labels

RIS = "".join(f"TY  - JOUR\nTI  - On topic {n}\nAB  - We found {n}.\nER  - \n\n" for n in range(2))
BIBTEX = r"""Scopus
@string{bmj = "The BMJ"}
@ARTICLE{same, Title = {Caf{\'e} and {DNA}}, author = {M{\"u}ller, A. and Roe, B.}, journal = bmj,
  abstract = {In 50% of cases, $5 & $\alpha$ rose by 3\%.}, doi = {10.5555/a\_b}}
@article{same, title = "Another {one}", year = 2020, note = {a}, note = {b}, abstract = {Second}}
"""
SCOPUS = "Authors,Title,Year,Volume,DOI,Abstract\n" + "".join(
    f'"Doe A.; Roe B.",Paper {n},2020,{7 * n},10.5555/{n},{text}\n'
    for n, text in enumerate(["It rained all day.", "[No abstract available]"])
)
RAYYAN = "key,title,abstract,notes\n" + "".join(
    f'r-{n},Study {n},We saw {n} things.,"RAYYAN-INCLUSION: {{""A""=>""{vote}""}}"\n'
    for n, vote in enumerate(["Included", "Maybe", "Excluded"])
)
ASREVIEW = (
    "title,abstract,included\nFirst try,It went well.,1\nSecond try,It did not.,0\nThird try,Who knows.,\n"
)


def test_bibtex_is_read_as_plain_text_and_a_cut_entry_is_refused(read):
    rows = read(BIBTEX, "a.bib")
    assert column(rows, "title") == ["Café and DNA", "Another one"]
    assert column(rows, "abstract") == ["In 50% of cases, $5 & α rose by 3%.", "Second"]
    first = [column(rows, name)[0] for name in ("authors", "journal", "doi")]
    assert first == ["Müller, A.; Roe, B.", "The BMJ", "10.5555/a_b"]
    with pytest.raises(Invalid, match="line 5"):
        read(BIBTEX[:-8], "a.bib")


@pytest.mark.parametrize("is_zipped", [False, True])
def test_every_kind_of_source_joins_one_list_with_its_decisions(read_files, is_zipped):
    files = {"a.ris": RIS, "b.bib": BIBTEX, "c.csv": SCOPUS, "d.csv": RAYYAN, "e.csv": ASREVIEW}
    rows = read_files({"all.zip": zipped(files.items())} if is_zipped else files)
    assert column(rows, "title")[::2] == [
        "On topic 0",
        "Café and DNA",
        "Paper 0",
        "Study 0",
        "Study 2",
        "Second try",
    ]
    assert column(rows, "abstract")[4:6] == ["It rained all day.", ""]
    assert column(rows, "label") == [""] * 6 + ["Included", "", "Excluded", "Included", "Excluded", ""]
    assert ("N1", "Volume: 7") in list(references_of(rows))[5]


def test_tables_with_other_columns_join_and_parts_of_one_keep_theirs(read_files):
    assert column(read_files({"a.csv": SCOPUS, "b.csv": ASREVIEW}), "title")[1:3] == ["Paper 1", "First try"]
    assert "Volume" in read_files({"a.csv": SCOPUS, "b.csv": SCOPUS}).manifest.columns


def test_a_table_alone_is_compared_by_its_texts_and_keeps_its_decisions(read):
    assert read(SCOPUS, "a.csv").manifest.roles[1:] == ["text", "ignored", "ignored", "id", "text"]
    assert labels(read(RAYYAN, "a.csv"), "notes") == ["Included", "", "Excluded"]
    assert labels(read(ASREVIEW, "a.csv"), "included") == ["1", "0", ""]


def test_any_source_can_be_added_to_any_other(read):
    assert column(read(SCOPUS, "b.csv", like=read(RIS, "a.ris")), "doi") == ["10.5555/0", "10.5555/1"]
    assert column(read(RIS, "b.ris", like=read(SCOPUS, "a.csv")), "Title") == ["On topic 0", "On topic 1"]


def test_an_upload_that_an_earlier_release_read_keeps_its_rows(tmp_path):
    def formats_and_rows(name, content):
        (path := tmp_path / name).write_bytes(content)
        (folder := path.with_suffix("")).mkdir()
        manifest = ingest([Upload(name, path)], ReadOptions(), Limits(), folder, lambda *_: None, edition=0)
        return manifest.formats, manifest.rows

    files = {"a.ris": RIS, "b.ris": RIS, "c.csv": SCOPUS}
    assert formats_and_rows("a.zip", zipped(files.items())) == (["references"], 4)
    lines = "".join(f"@misc{{key{n}, title = {{A few words on topic {n}}}}}\n" for n in range(9))
    assert formats_and_rows("b.bib", lines.encode())[0] == ["delimited"]


def test_a_word_processors_dashes_and_spaces_still_mark_a_tag(read):
    typed = RIS.replace("TI  -", "TI  \u2013", 1).replace("TI  -", "TI\xa0 -")
    assert column(read(typed, "a.ris"), "title") == ["On topic 0", "On topic 1"]


def test_a_search_history_is_no_part_of_the_next_reference(read):
    history = "ER  - \n\nC1  - Database: Example\n\n1  soup.mp. (12)\n\n2.\n"
    assert "soup" not in str(list(references_of(read(RIS.replace("ER  - \n\n", history, 1), "a.ris"))))


TITLE = "A randomised trial of aspirin for hypertension in older men, part I"
ABSTRACT = "We gave aspirin to two hundred patients and followed them for five years."
PAPER = {"TI": TITLE, "AB": ABSTRACT, "PY": "2020", "AU": "Doe, A.", "DO": "10.5555/x", "AN": "12345678"}
BARE = {"DO": "", "AN": ""}


@pytest.mark.parametrize(
    ("changes", "is_same"),
    [
        ({"TI": "[Ein Versuch]", "AB": "", "AN": "", "DO": "https://doi.org/10.5555/X"}, True),
        ({"TI": "[Ein Versuch]", "AB": "", "DO": ""}, True),
        (BARE | {"TI": TITLE.upper() + ".", "AB": ABSTRACT + " © 2021 A Press.", "PY": "2021"}, True),
        (BARE | {"TI": TITLE.replace("ised", "ized"), "AB": ""}, True),
        ({"DO": "10.5555/y"}, False),
        ({"DO": "", "AN": "12345679"}, False),
        ({"TI": "Knee pain", "AB": "Another talk at the same conference.", "AN": ""}, False),
        (BARE | {"TI": TITLE + "I"}, False),
        (BARE | {"TI": "Erratum: " + TITLE}, False),
        (BARE | {"TI": TITLE.replace("hyper", "hypo"), "AB": ""}, False),
        (BARE | {"TI": TITLE.replace("men", "women"), "AB": ""}, False),
        (BARE | {"AB": "", "AU": "Roe, B."}, False),
        (BARE | {"PY": "2012"}, False),
    ],
)
def test_which_references_are_one_paper(changes, is_same):
    references = [list(PAPER.items()), list((PAPER | changes).items())]
    assert find_duplicates(enumerate(references)) == ({1: 0} if is_same else {})


def test_a_reference_without_a_doi_does_not_link_two_dois():
    references = [list((PAPER | {"AN": "", "DO": doi}).items()) for doi in ("10.5555/a", "", "10.5555/b")]
    assert find_duplicates(enumerate(references)) == {1: 0}
