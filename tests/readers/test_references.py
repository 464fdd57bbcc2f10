"""References from databases and screening tools, and which of them are one paper."""

import pytest

from app.errors import Invalid
from app.ingest import Upload, ingest
from app.limits import Limits
from app.options.reading import ReadOptions
from app.readers.references.duplicates import find_duplicates
from app.readers.references.tables import references_of
from tests.pictures import zipped
from tests.readers.tables import column, labels, warned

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
    assert [rows.manifest.columns[at] for at in rows.manifest.label_columns] == ["label", "notes"]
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


MEDLINE = "".join(f"PMID- {n}\nDP  - 2020\nTI  - On topic {n}\nAB  - We found {n}.\n\n" for n in range(2))
WEB_OF_SCIENCE = "".join(f"PT J\nAU Doe\nTI On topic {n}\nAB We found {n}.\nER\n\n" for n in range(2))
ENTRIES = "".join(
    f"@book{{k{n},\ntitle = {{On topic {n}}},\nabstract = {{We found {n}.}}}}\n" for n in range(2)
)
SOURCES = {"a.ris": RIS, "a.nbib": MEDLINE, "a.ciw": WEB_OF_SCIENCE, "a.bib": ENTRIES}


@pytest.mark.parametrize(
    ("name", "clean", "typed"),
    [
        ("a.ris", "TI  -", "TI\xa0 \u2013"),
        ("a.ris", "AB  -", "\t> AB  -"),
        ("a.ris", "TI  -", "\x1b[32mTI  -"),
        ("a.ris", "AB  -", "\n AB  -"),
        ("a.nbib", "TI  -", "TI\xa0 \u2014"),
        ("a.nbib", "TI  -", "page 2 TI  -"),
        ("a.ciw", "AB ", "\u200bAB\xa0"),
        ("a.bib", "abstract", "% from the publisher\nabstract"),
        ("a.bib", "},\nabstract", "}\nabstract"),
    ],
)
def test_stray_text_at_a_tag_loses_no_field(read, name, clean, typed):
    rows = read(SOURCES[name].replace(clean, typed), name)
    assert column(rows, "title") == ["On topic 0", "On topic 1"]
    assert column(rows, "abstract") == ["We found 0.", "We found 1."]


def test_a_title_that_is_not_found_is_told_of(read):
    assert warned(read(RIS.replace("TI  -", "Title:", 1), "a.ris"), "No title was found for 1 reference")


def test_units_and_totals_are_no_references(read_files):
    header, body = SCOPUS.split("\n", 1)
    rows = read_files(
        {"a.ris": RIS, "b.csv": f"{header}\n-,-,,no.,,\n{body.replace('2020', '2.020')}Total,,,7,,\n"}
    )
    assert column(rows, "year")[2:] == ["2020"] * 2
    assert column(rows, "title")[2:] == ["Paper 0", "Paper 1"]
    assert warned(rows, "The first row") and warned(rows, "“Total 7”") and not warned(rows, "was kept")


def test_joined_tables_keep_their_own_columns_as_typed(read, read_files):
    own = 'Title,Abstract,file,Why\nOne,It went well.,1.pdf,"007:  so\nso"\nTwo,It did not.,2.pdf,\n'
    rows = read_files({"a.ris": RIS, "b.csv": SCOPUS, "c.csv": own})
    assert column(rows, "Volume") == ["", "", "0", "7", "", ""]
    assert [column(rows, name)[4] for name in ("file", "listed_file", "Why")] == [
        "c.csv",
        "1.pdf",
        "007:  so\nso",
    ]
    later = read(SCOPUS.replace("Year", "Year of search"), "d.csv", like=rows)
    assert column(later, "Volume") == ["0", "7"] and warned(later, "no “Year of search”")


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
