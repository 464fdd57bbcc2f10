"""A dataset of documents: its questions, originals, added rows, archive and model."""

import pytest

from tests.documents import pdf, word
from tests.pictures import zipped

FILES = {f"fruit/{n}.pdf": pdf(f"apples pears and plums {n}") for n in range(4)}
FILES |= {f"motor/{n}.html": f"<script>alert(1)</script>cars buses and vans {n}".encode() for n in range(4)}


@pytest.fixture(scope="module")
def dataset(server):
    return server.upload("papers.zip", zipped(FILES.items()), {"model": "none"})


def of_row(server, dataset, row, what):
    return server.api.get(f"{server.url}/datasets/{dataset['id']}/rows/{row}/{what}")


def test_the_original_is_a_download_and_an_audit_hides_its_folder(server, dataset):
    reply = of_row(server, dataset, 4, "original")
    assert reply.content == FILES["motor/0.html"]
    assert reply.headers["content-type"] == "application/octet-stream"
    assert reply.headers["content-disposition"] == 'attachment; filename="row-4.html"'

    session = server.start_session(dataset)
    address = f"{server.url}/fragments/sessions/{session}/rows/1"
    assert "fruit/1.pdf" in server.api.get(address).text
    for row, label in ((0, "A"), (4, "B")):
        server.answer(session, row, label)
    server.api.post(f"/sessions/{session}/audits", json={"size": 6}).raise_for_status()
    shown = server.api.get(address).text
    assert "fruit" not in shown and "/rows/1/original" in shown and "/rows/1/picture" in shown

    new = {"file": ("new.docx", word("cars buses and vans"))}
    reply = server.api.post(f"/sessions/{session}/predictions", files=new).raise_for_status()
    assert "new.docx,cars buses and vans,0,B," in reply.text


def test_a_model_of_a_tables_texts_labels_one_document_and_names_it(server):
    table = "message\n" + "".join(f"apples pears and plums {n}\ncars buses and vans {n}\n" for n in range(4))
    session = server.start_session(server.upload("a.csv", table.encode(), {"model": "none"}))
    for row, label in enumerate("AB"):
        server.answer(session, row, label)
    new = {"file": ("new.pdf", pdf("cars buses and vans"))}
    reply = server.api.post(f"/sessions/{session}/predictions", files=new).raise_for_status()
    assert "new.pdf,cars buses and vans,0,B," in reply.text


def test_added_documents_outlast_an_archive(server, dataset):
    letter, paper = word("a letter on cars"), pdf("more apples")
    for upload in (("letter.docx", letter), ("one.zip", zipped([("fruit/paper.pdf", paper)]))):
        server.api.post(f"/datasets/{dataset['id']}/rows", files={"file": upload}).raise_for_status()
        assert server.settled(dataset)["error"] is None
    copy = server.upload("all.land", server.api.get(f"/datasets/{dataset['id']}/archive").content)
    originals = [of_row(server, copy, row, "original").content for row in range(10)]
    assert originals == [*FILES.values(), letter, paper]
    pages = [row for row in range(10) if of_row(server, copy, row, "picture").content.startswith(b"\xff\xd8")]
    assert pages == [0, 1, 2, 3, 9]
