"""Which answers the Label page offers for a second look."""

import re

import pytest

from tests.harness import Server, blobs, npy
from tests.server.test_review import bulk
from tests.server.test_trust import ANN, BO, TRUTH, Labelling

SLIP = 60


def slipped(server, dataset, **settings):
    """Ann has given sixty right answers and a wrong one."""
    labelling = Labelling(server, dataset, **settings)
    bulk(labelling, [(row, str(TRUTH[row])) for row in range(SLIP)], **ANN).raise_for_status()
    labelling.answer(SLIP, 1, **ANN)
    return labelling


@pytest.fixture
def s(server, three_blobs):
    return slipped(server, three_blobs)


def offered(s, person=ANN):
    reply = s.server.api.get(f"{s.server.url}/fragments/sessions/{s.id}/second-look", **person)
    found = re.search(r'data-suspect="(\d+)"', reply.raise_for_status().text)
    return found and int(found[1])


def test_only_its_author_is_offered_a_slip_and_next_never_is(s):
    question = s.next(**ANN)
    assert (offered(s), offered(s, BO)) == (SLIP, None)
    assert s.next(**ANN) == question != SLIP


@pytest.mark.parametrize("label", ["1", "2"], ids=["kept", "changed to another wrong class"])
def test_an_answer_gets_one_second_look_unless_that_is_undone(s, label):
    bulk(s, [(SLIP, label)], reaffirm=True, **ANN)
    assert (offered(s), s.get("suspects")[0]["row"]) == (None, SLIP)
    assert s.server.session(s.id)["answered"] == SLIP + 1
    s.post("undo", **ANN)
    assert offered(s) == SLIP


def test_nothing_is_offered_during_an_audit_and_its_answers_never_are(s):
    s.audit(10)
    assert offered(s) is None
    wrong = s.next(**ANN)
    s.answer(wrong, (TRUTH[wrong] + 1) % 3, **ANN)
    s.label(9)
    assert offered(s) == SLIP
    s.answer(SLIP, **ANN)
    assert (offered(s), [each["row"] for each in s.get("suspects")]) == (None, [wrong])


def test_a_row_that_goes_to_a_second_person_is_left_to_them(server, three_blobs):
    s = slipped(server, three_blobs, overlap=1)
    assert (offered(s), s.get("suspects")[0]["row"]) == (None, SLIP)
    s.answer(SLIP, 1, **BO)
    assert (offered(s), offered(s, BO)) == (None, None)


def test_a_kept_answer_stays_kept_in_an_archive_on_another_server(server, tmp_path):
    s = slipped(server, server.upload("own.npy", npy(blobs()[0])))
    s.answer(SLIP + 1, 2, **ANN)
    kept = offered(s)
    bulk(s, [(kept, s.get(f"labels/{kept}")["label"])], reaffirm=True, **ANN)
    archive = s.server.api.get(f"/datasets/{s.server.session(s.id)['dataset_id']}/archive").content
    with Server(tmp_path) as other:
        other.upload("moved.land", archive)
        s.server, s.id = other, other.api.get("/sessions").json()[0]["id"]
        assert {kept, offered(s)} == {SLIP, SLIP + 1}
