"""Folders of PDF, Word, HTML and e-mail files."""

import pypdfium2
import pytest
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

from app.errors import TooLarge, Unreadable
from app.jobs.messages import Addition, Job, Recipe
from app.jobs.prepare import prepare
from app.limits import Limits
from app.readers.documents.extraction import html_text, mail_text, pdf_text, tidied, word_text
from app.readers.images.store import stored_picture
from app.store.folders import DatasetFolder
from app.store.rows import Rows
from tests.documents import LOCK, SCAN, mail, pdf, word
from tests.pictures import square, zipped
from tests.readers.tables import column, other_tool, written

PLAIN = {"a.txt": "apples and pears", "c.txt": "cars and buses"}


def warning_on(rows, name):
    (found,) = [warning for warning in rows.manifest.warnings if name in warning]
    return found


@pytest.mark.parametrize("is_zipped", [False, True])
def test_each_document_is_a_row_and_those_without_text_are_named(read_files, is_zipped):
    texts = {
        "d/in/1.PDF": (pdf("Crème and infor-\nmation", "Page two"), "Crème and information\n\nPage two"),
        "d/in/2.docx": (word("A letter"), "A letter"),
        "d/in/3.html": ('<meta charset="koi8-r"><p>Привет'.encode("koi8-r"), "Привет"),
        "d/in/4.htm": ("<p>Wide é".encode("utf-16"), "Wide é"),
        "d/out/5.eml": (mail("Über", "Grüße", charset="latin-1", cte="base64"), "Über\n\nGrüße"),
        "d/out/6.md": (b"# Notes", "# Notes"),
        "d/out/cut.docx": (word("A letter")[:-99], ""),
        "d/out/locked.pdf": (pdf("Secret", trailer=LOCK), ""),
        "d/out/scan.pdf": (pdf(""), ""),
    }
    files = {name: content for name, (content, _) in texts.items()}
    files |= {
        "d/in/~$2.docx": b"\x05owner",
        "d/in/3_files/ad.html": b"Buy",
        "d/in/3_files/a.png": square("red"),
    }
    rows = read_files({"d.zip": zipped(files.items())} if is_zipped else files)
    assert column(rows, "file") == list(texts)
    assert column(rows, "text") == [text for _, text in texts.values()]
    assert column(rows, "folder") == ["in"] * 4 + ["out"] * 5
    assert rows.manifest.roles == ["id", "text", "label"]
    assert rows.usable.tolist() == [True] * 6 + [False] * 3
    for name, cause in {"cut.docx": "damaged", "locked.pdf": "password", "scan.pdf": "OCR"}.items():
        assert cause in warning_on(rows, name)
    assert [row for row in range(9) if stored_picture(rows.folder, row)] == [0, 8]


@pytest.mark.parametrize("page_turn", [0, 90, 180, 270])
@pytest.mark.parametrize(
    "text_turn", ["", "0 1 -1 0 842 0 cm ", "-1 0 0 -1 595 842 cm ", "0 -1 1 0 -300 842 cm "]
)
def test_turned_pages_and_lines_keep_their_order(page_turn, text_turn):
    text = "one line\nand a second\nthen a third\nfour"
    assert pdf_text(pdf(text, before=text_turn, entries=f"/Rotate {page_turn}"), 99) == (text, False)


def test_a_hyphen_at_the_end_of_a_line_stays_only_where_it_belongs():
    text, _ = pdf_text(pdf("well-known infor-\nmation is well-\nknown, on COVID-\n19 in Anglo-\nSaxon"), 99)
    assert text == "well-known information is well-known, on COVID-19 in Anglo-Saxon"


def test_a_forms_answers_are_read():
    field = (
        "<< /Subtype /Widget /FT /Tx /T (a) /V (it broke) /DA (/Helv 12 Tf) /Rect [50 600 300 620] /F 4 >>"
    )
    content = pdf("Complaint:", entries=f"/Annots [{field}]")
    content = content.replace(b"/Catalog", b"/Catalog /AcroForm << /Fields [] /NeedAppearances true >>")
    assert pdf_text(content, 99)[0] == "Complaint:\nit broke"


def test_a_stamp_on_a_scan_is_not_its_text(read_files):
    stamped = pdf("Scanned by a phone", "Scanned by a phone", before=SCAN)
    with pypdfium2.PdfDocument(pdf("A cover")) as covered, pypdfium2.PdfDocument(stamped) as scan:
        covered.import_pages(scan)
        files = {"1.pdf": stamped, "2.pdf": written(covered.save)}
    rows = read_files(files | {"3.pdf": pdf("\n" * 20 + "Recognised", before=SCAN)})
    assert column(rows, "text") == ["", "A cover", "Recognised"]
    assert "OCR" in warning_on(rows, "1.pdf") and "Most pages are scans" in warning_on(rows, "2.pdf")


def test_a_documents_bytes_overrule_its_suffix(read_files):
    files = {"1.docx": pdf("one"), "2.pdf": word("two"), "3.txt": pdf("three"), "4.HTML": word("four")}
    rows = read_files(files | {".~lock.1.docx#": "me", "~$list.xlsx": "me", "5.ods": other_tool("stock.ods")})
    assert column(rows, "text") == ["one", "two", "three", "four"]
    assert not any("~" in warning for warning in rows.manifest.warnings)


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.pdf", pdf("Hi")), ("a.docx", word("Hi")), ("a.html", "<p>Hi\n<p>\n<p>"), ("a.eml", mail("Hi", ""))],
    ids=["pdf", "word", "html", "mail"],
)
def test_one_document_is_no_dataset_but_joins_any_texts(read, name, content):
    with pytest.raises(Unreadable, match=r"is an? [\w -]+, which would be one row"):
        read(content, name)
    texts = read("message\nmy card is lost again\nwhere is my money now\n", "m.csv")
    assert column(read(content, name, like=texts), "message") == ["Hi"]
    with pytest.raises(Unreadable, match="the dataset has no texts"):
        read(content, name, like=read("x,y\n1,2\n4,3\n", "n.csv"))


def test_word_gives_tables_and_insertions_but_nothing_deleted_or_hidden():
    def edit(document):
        changes = (
            "<w:del><w:r><w:delText>old</w:delText></w:r></w:del><w:ins><w:r><w:t>new</w:t></w:r></w:ins>"
        )
        document.paragraphs[0]._p.extend(parse_xml(f"<w:p {nsdecls('w')}>{changes}</w:p>"))
        document.add_table(1, 1).cell(0, 0).text = "in a cell"
        document.add_paragraph("The end").add_run(" unseen").font.hidden = True

    assert tidied(word_text(word("It is ", edit))) == "It is new\nin a cell\nThe end"


def test_html_gives_what_a_reader_sees():
    page = "<title>Tea</title><style>p {}</style><h1>Tea</h1><p>Gr<b>ee</b>n &amp;\n black<br>leaves"
    page += "<script>'<p>no'</script><svg><title>icon</title></svg><table><tr><td>a<td>b</table><!-- no -->"
    assert html_text(page) == "Tea\nGreen & black\nleaves\na b"


@pytest.mark.parametrize(
    "content",
    [
        mail("Hi", "<p>Café <i>open</i></p>", subtype="html"),
        mail("Hi", "Café open", cte="quoted-printable").replace(b"\n", b"\r\n"),
        "Subject: Hi\n\nCafé\0 open".encode("utf-8-sig"),
    ],
    ids=["html", "quoted", "marked"],
)
def test_mail_gives_its_subject_and_body(content):
    assert tidied(mail_text(content)) == "Hi\n\nCafé open"


@pytest.mark.parametrize(
    ("limits", "setting"),
    [({"max_document_seconds": 0.01}, "DOCUMENT_SECONDS"), ({"max_loaded_bytes": 10**7}, "LOADED_BYTES")],
)
def test_a_document_over_a_cap_costs_only_its_own_text(read_files, monkeypatch, limits, setting):
    monkeypatch.setattr("app.readers.capped.PYTHON_BYTES", 40 << 20)
    rows = read_files(PLAIN | {"b.html": "<p>ab cd" + " ef" * 3 * 10**6}, limits)
    assert column(rows, "text") == [PLAIN["a.txt"], "", PLAIN["c.txt"]]
    assert setting in warning_on(rows, "b.html")


def test_a_mail_that_names_no_encoding_gets_a_guess_and_a_warning(read_files):
    content = "Subject: =?utf-8?q?=C3=9Cber?=\n\nLe café est fermé".encode("cp1252")
    rows = read_files(PLAIN | {"b.eml": content})
    assert column(rows, "text")[1] == "Über\n\nLe café est fermé" and "cp1252" in warning_on(rows, "b.eml")


def test_too_long_or_too_few_texts_are_refused(read_files):
    with pytest.raises(TooLarge, match="characters in one text"):
        read_files({"a.html": "a long text", "b.html": "b"}, {"max_line_characters": 5})
    with pytest.raises(Unreadable, match=r"Too few.*“a\.pdf” and “b\.eml”.*damaged"):
        read_files({"a.pdf": "<html>Not found", "b.eml": bytes(99), "c.html": "fine"})


def test_a_paper_above_a_corpus_is_no_row(read_files):
    corpus = {f"{kind}/{name}": text for kind in "xy" for name, text in PLAIN.items()}
    rows = read_files(corpus | {"paper.pdf": pdf("About the corpus")})
    assert rows.manifest.rows == 4 and "Left out" in warning_on(rows, "paper.pdf")


@pytest.mark.parametrize(("edition", "files"), [(0, [*PLAIN]), (1, ["a.txt", "b.html", "c.txt"])])
def test_a_dataset_that_was_read_without_its_documents_keeps_its_rows(tmp_path, edition, files):
    folder, more = DatasetFolder(tmp_path), Addition(id="0" * 16, name="more", files=["more.zip"])
    for path in (folder.upload(0), folder.added(more.id) / "0"):
        path.parent.mkdir()
        path.write_bytes(zipped([*PLAIN.items(), ("b.html", "bread")]))
    recipe = Recipe(edition=edition, additions=[more])
    outcome = prepare(
        Job(folder=tmp_path, files=["all.zip"], recipe=recipe, limits=Limits()), lambda *_: None
    )
    assert column(Rows(folder.rows(outcome.rows_key)), "file") == files * 2
