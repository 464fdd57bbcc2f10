import io
from codecs import BOM_UTF8
from functools import partial

import pandas as pd
import pytest
from PIL import Image

from app.services.corrections.ids import Ids
from app.services.data.retyping import could_become
from tests.harness import npy
from tests.sheets import NAMES, answers, as_csv, as_german_excel, as_workbook, edited, imported, send, table

FIRST = dict(enumerate(NAMES))
MACHINE = {"X-Machine": "rule"}


@pytest.fixture(scope="module")
def dataset(server):
    return server.upload("table.csv", table())


def begun(server, dataset, names=NAMES):
    session = server.start_session(dataset)
    for row, name in enumerate(names):
        server.answer(session, row, name)
    return session


@pytest.fixture
def session(server, dataset):
    return begun(server, dataset)


def counts(report):
    return report["changed"], report["unmatched"]


def without(records, *names):
    return [{name: cell for name, cell in record.items() if name not in names} for record in records]


def class_urls(server, session):
    listed = server.api.get(f"/sessions/{session}/classes").json()
    return {known["name"]: (f"/sessions/{session}/classes/{known['id']}", known["id"]) for known in listed}


@pytest.mark.parametrize("save", [as_csv, as_german_excel, as_workbook])
def test_edits_are_previewed_applied_once_and_undone_together(server, session, save):
    edits = {1: "cat", 9: "été", 40: "bird"}
    file = save(edited(server.export(session), edits | {2: "", 41: ""}))
    preview = imported(server, session, file, dry_run=True)
    assert counts(preview) == (3, 0) and preview["new_classes"] == ["bird"]
    assert [(c["row"], c["before"], c["after"]) for c in preview["changes"]][:2] == [
        (1, "dog", "cat"),
        (9, "cat", "été"),
    ]
    assert any("emptied: 2" in warning for warning in preview["warnings"])
    assert server.session(session)["classes"] == NAMES and answers(server, session) == FIRST
    assert counts(imported(server, session, file)) == (3, 0)
    assert counts(imported(server, session, file)) == (0, 0)
    assert answers(server, session) == FIRST | edits
    server.api.post(f"/sessions/{session}/undo")
    assert answers(server, session) == FIRST


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet", "jsonl"])
def test_an_untouched_export_changes_nothing(server, dataset, format):
    session = begun(server, dataset, ["=a", "007", "NA"])
    file = server.api.get(f"/sessions/{session}/export?format={format}&bom=true").content
    assert file.startswith(BOM_UTF8) == (format == "csv")
    server.answer(session, 0, "007")
    report = imported(server, session, file, f"a.{format}")
    assert counts(report) == (0, 0) and not report["warnings"]


@pytest.mark.parametrize("dropped", [(), ("land_row",), ("id",)])
def test_an_old_export_counts_only_its_edits(server, session, dropped):
    records = without(server.export(session), *dropped)
    server.answer(session, 0, "dog")
    assert server.export(session)[30]["land_label"] == "dog"
    classes = class_urls(server, session)
    server.api.patch(classes["été"][0], json={"name": "summer"}).raise_for_status()
    server.api.put(classes["cat"][0] + "/merge", json={"into": classes["été"][1]}).raise_for_status()
    for part in (records, records[:3], records[5:6]):
        assert counts(imported(server, session, as_german_excel(part))) == (0, 0)
    assert counts(imported(server, session, as_german_excel(edited(records, {30: "dog", 31: "été"})))) == (
        2,
        0,
    )
    assert answers(server, session) == {0: "dog", 1: "dog", 2: "summer", 30: "dog", 31: "summer"}


def test_without_stamps_the_log_tells_edits_or_they_are_left_out(server, session):
    records = without(server.export(session), "land_stamp")
    file = as_german_excel(edited(records, {30: "dog", 31: "été"}))
    server.answer(session, 0, "dog")
    classes = class_urls(server, session)
    server.api.patch(classes["été"][0], json={"name": "summer"}).raise_for_status()
    changes = imported(server, session, file, dry_run=True)["changes"]
    assert [(change["row"], change["after"]) for change in changes] == [(30, "dog"), (31, "summer")]
    server.api.put(classes["cat"][0] + "/merge", json={"into": classes["été"][1]}).raise_for_status()
    for part in (records, records[:3], records[5:6]):
        assert counts(imported(server, session, as_csv(part))) == (0, 0)
    assert "may be old guesses" in imported(server, session, file)["warnings"][-1]
    records[31] |= {"land_label": "cat", "land_source": ""}
    assert counts(imported(server, session, as_csv(records))) == (1, 0)


@pytest.mark.parametrize("renamed", [False, True])
def test_class_names_that_a_spreadsheet_retypes_are_no_edits(server, dataset, renamed):
    session = begun(server, dataset, ["01", "2.50", "猫"])
    records = server.export(session)
    for name, (url, _) in class_urls(server, session).items() if renamed else ():
        server.api.patch(url, json={"name": f"new {name}"}).raise_for_status()
    assert counts(imported(server, session, as_german_excel(edited(records, {10: "01"})))) == (1, 0)
    assert answers(server, session)[10] == ("new 01" if renamed else "01")


@pytest.mark.parametrize("dropped", [(), ("land_stamp",)])
def test_another_datasets_export_matches_nothing(server, session, other, dropped):
    report = imported(server, session, as_csv(without(edited(other, {5: "cat"}), *dropped)))
    assert counts(report) == (0, 90) and "another dataset" in report["warnings"][0]


@pytest.fixture(scope="module")
def other(server):
    return server.export(begun(server, server.upload("other.csv", table(seed=1))))


@pytest.mark.parametrize("dropped", [(), ("id",)])
def test_columns_that_were_sorted_apart_are_not_believed(server, session, dropped):
    records = edited(server.export(session), {5: "cat"})
    records[5] |= {name: records[6][name] for name in ("id", "x", "y")}
    assert counts(imported(server, session, as_csv(without(records, *dropped)))) == (0, 1)


def test_any_table_with_ids_and_labels(server, session):
    file = (
        b"Verdict,ID\nCAT\xe3\x80\x80,4\ndog,0002\ncat,9\ndog,9\ncat,999\ncat,\n#N/A,20\n dog ,30\ndog,30\n"
    )
    report = imported(server, session, file.replace(b"0002", b"2"))
    assert counts(report) == (2, 4) and not report["new_classes"]
    assert sorted((stray["line"], stray["id"]) for stray in report["unmatched_rows"]) == [
        (3, "9"),
        (4, "9"),
        (5, "999"),
        (6, ""),
    ]
    assert answers(server, session) == FIRST | {3: "cat", 29: "dog"}
    assert counts(imported(server, session, b"id,label\n")) == (0, 0)
    assert counts(imported(server, session, b"key,a,b\n50,cat,dog\n", id_column="key", label_column="b")) == (
        1,
        0,
    )
    assert answers(server, session)[49] == "dog"


def test_an_export_cut_down_to_its_labels_confirms_no_guess(server, session):
    records = [
        {"id": r["id"], "land_label": r["land_label"]} for r in edited(server.export(session), {5: "cat"})
    ]
    assert counts(imported(server, session, as_csv(records))) == (1, 0)


def test_pictures_are_matched_by_file_name(server):
    files = [("file", (f"set/{n}.png", png(n))) for n in range(4)]
    sent = server.api.post("/datasets", files=files, data={"options": '{"model": "none"}'})
    session = server.start_session(server.settled(sent.json()))
    assert counts(imported(server, session, b"Filename,class\n3.png,cat\n1.png,dog\n9.png,dog\n")) == (2, 1)
    assert answers(server, session) == {1: "dog", 3: "cat"}


def png(shade):
    file = io.BytesIO()
    Image.new("RGB", (16, 16), (60 * shade, 0, 0)).save(file, "PNG")
    return file.getvalue()


def test_what_cannot_be_seen_is_warned_of(server, dataset):
    session = begun(server, dataset, ["猫", "犬", "cat"])
    records = [record | {"checked": "dog"} for record in edited(server.export(session), {3: "犬"})]
    report = imported(server, session, as_german_excel(records))
    assert counts(report) == (0, 0)
    assert "look alike: 60" in report["warnings"][0] and "“checked”" in report["warnings"][1]


def test_an_array_is_matched_by_row_number(server, three_blobs):
    session = begun(server, three_blobs)
    assert counts(imported(server, session, as_workbook(edited(server.export(session), {7: "cat"})))) == (
        1,
        0,
    )
    assert counts(imported(server, session, b"row,label\n8,dog\n300,dog\n-1,dog\n1.5,dog\n")) == (1, 3)
    assert answers(server, session) == FIRST | {7: "cat", 8: "dog"}


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (b"label\ncat\ndog\n", "which row"),
        (b",label\n0,cat\n1,dog\n", "which row"),
        (b"0001,cat\n0002,dog\n", "header"),
        (b"id,a,b\n1,cat,dog\n", "label_column"),
        (b"id,land_label,land_label\n1,cat,dog\n", "several columns"),
        (b"", "empty"),
        (npy([[1, 2], [3, 4]]), "not a table"),
    ],
)
def test_a_refusal_names_its_cause(server, session, file, cause):
    response = send(server, session, file)
    assert response.is_client_error and cause in response.json()["detail"]
    assert answers(server, session) == FIRST


@pytest.mark.parametrize(
    ("ids", "cells", "rows"),
    [
        (["007", "7", "08"], ["7", "8"], [[0, 1], [2]]),
        (["007", "7"], ["007", "7"], [[0], [1]]),
        (["123000000000", "123000000001"], ["1.23E+11"], [[]]),
        (["1234567890123450", "1234567890123456"], ["1234567890123450"], [[0, 1]]),
        (["007", "4000123456789016", "4000123456789020"], ["007", "4000123456789020"], [[0], [1, 2]]),
        (["9007199254740993", "9007199254740992"], ["9007199254740992"], [[0, 1]]),
        (
            ["4000123456789016", "9100123456789016", "9100123456789020"],
            ["4000123456789016", "9100123456789020"],
            [[0], [1, 2]],
        ),
        (["1299382633494400123"], ["1.2993826334944E+018", "1.29938E+18"], [[0], []]),
        (["1", "1000", "1001"], ["1,000", "1,001"], [[0, 1], [2]]),
        (["a", "a", ""], ["a", ""], [[0, 1], []]),
    ],
)
def test_a_retyped_id_never_picks_one_of_several_rows(ids, cells, rows):
    assert Ids(ids, are_paths=False).rows_of(cells) == rows


def test_file_names_match_with_more_or_fewer_folders():
    ids = Ids(["cat/1.jpg", "dog/1.jpg", "dog/2.jpg"], are_paths=True)
    cells = ["C:\\pets\\dog\\1.jpg", "1.jpg", "2.jpg", "2", "cat/2.jpg", "2.png"]
    assert ids.rows_of(cells) == [[1], [0, 1], [2], [2], [], []]


def test_what_a_spreadsheet_can_make_of_a_cell():
    retyped = {"1-2": "02-Jan", "SEPT2": "2-Sep", "2024-03-01": "01.03.2024", "123456789012": "1,23E+11"}
    retyped |= {"true": "WAHR", "5%": "0.05", "é": "Ã©", "crème": "crčme", "3/4": "3/4/2026"}
    assert all(could_become(*pair) for pair in retyped.items())
    assert not any(
        could_become(*pair)
        for pair in [
            ("1", "2"),
            ("1-2", "2-1"),
            ("1.4", "1"),
            ("1-2", "03-Jan"),
            ("1.2", "1.2.3"),
            ("market-2", "marketing-2"),
            ("2024-01-02", "2024-02-01"),
            ("猫", "犬"),
        ]
    )


READERS = {
    "csv": pd.read_csv,
    "xlsx": partial(pd.read_excel, engine="openpyxl"),
    "parquet": pd.read_parquet,
    "jsonl": partial(pd.read_json, lines=True),
}


@pytest.mark.parametrize("format", READERS)
def test_an_export_marks_skips_junk_and_machines(server, session, format):
    server.api.put(f"/sessions/{session}/skips/10").raise_for_status()
    server.api.put(f"/sessions/{session}/aside/11").raise_for_status()
    server.answer(session, 12, "cat", headers=MACHINE)
    file = io.BytesIO(server.api.get(f"/sessions/{session}/export?format={format}").content)
    frame = READERS[format](file)
    assert frame["land_note"].dropna().to_dict() == {10: "skipped", 11: "junk", 12: "machine"}
    assert frame["land_source"][12] == "answered"
    assert counts(imported(server, session, file.getvalue(), f"a.{format}")) == (0, 0)


def test_an_uploaded_export_keeps_typed_labels_and_loses_its_guards(server, session):
    server.answer(session, 3, "@cat")
    server.answer(session, 12, "cat", headers=MACHINE)
    records = [{"'=user": "'@me"} | record for record in edited(server.export(session), {9: "dog"})]
    records.append(
        dict.fromkeys(records[0], "")
        | {"'=user": "'-3", "id": "0091", "x": "1", "y": "2", "land_label": "new"}
    )
    again = server.upload("again.csv", as_csv(records))
    roles = dict(zip(again["columns"], again["roles"], strict=True))
    assert {roles[name] for name in roles if name.startswith("land_")} == {"id", "label", "ignored"}
    second = server.start_session(again, labels_from="land_label")
    assert answers(server, second) == FIRST | {3: "@cat", 9: "dog", 12: "cat", 90: "new"}
    raw = server.export(second, raw="true")
    assert (raw[0]["=user"], raw[90]["=user"], raw[3]["land_label_1"]) == ("@me", "'-3", "@cat")
    assert raw[12]["land_note"] == "machine"
    third = server.upload("third.csv", as_csv(without(server.export(second), "land_stamp")))
    assert third["label_sources"] == ["land_label", "land_label_1"]
    assert any("corrected guess" in warning for warning in third["warnings"])


WORDS = ["card", "refund", "parcel", "login", "invoice", "router", "battery"]
TICKETS = [
    {"id": n + 1, "text": f"Ticket {n} is about my {WORDS[n % 7]} once again", "desk": "ab"[n % 2]}
    for n in range(60)
]


@pytest.fixture(scope="module")
def tickets(server):
    return server.upload("tickets.csv", as_csv(TICKETS), {"model": "none"})


def renumbered(rows, *dropped):
    """As another tool would save these rows, with IDs of its own."""
    records = [TICKETS[row] | {"id": n, "label": f"class {row % 4}"} for n, row in enumerate(rows, 1)]
    return as_csv(without(records, *dropped))


@pytest.mark.parametrize("rows", [range(30, 50), range(59, 0, -3), [0, 1, 2, 40, 41]])
@pytest.mark.parametrize("query", [{}, {"id_column": "id"}, {"id_column": "text"}])
def test_another_tools_ids_give_way_to_the_texts(server, tickets, rows, query):
    session = server.start_session(tickets)
    assert counts(imported(server, session, renumbered(rows), **query)) == (len(rows), 0)
    assert answers(server, session) == {row: f"class {row % 4}" for row in rows}


def test_contradicted_ids_are_left_out_where_the_cells_name_no_row(server, tickets):
    session = server.start_session(tickets)
    # Half of these agree on the desk by chance.
    report = imported(server, session, renumbered(range(20, 60, 2), "text"))
    assert counts(report) == (0, 20) and "other cells" in report["unmatched_rows"][0]["reason"]
    report = imported(server, session, renumbered([*range(9), 41]))
    assert counts(report) == (9, 1) and report["unmatched_rows"][0]["id"] == "10"


def test_corrected_cells_do_not_contradict_an_id(server, tickets):
    session = server.start_session(tickets)
    records = [record | {"text": record["text"].upper(), "label": "x"} for record in TICKETS[:4]]
    records += [TICKETS[4] | {"desk": "b", "label": "x"}, TICKETS[5] | {"text": "", "label": "x"}]
    records += [TICKETS[6] | {"text": TICKETS[6]["text"][:24] + "…", "label": "x"}]
    assert counts(imported(server, session, as_csv(records))) == (7, 0)
    assert counts(imported(server, session, b"id,desk\n21,b\n22,a\n", label_column="desk")) == (2, 0)
    assert answers(server, session) == dict.fromkeys(range(7), "x") | {20: "b", 21: "a"}


LONG_IDS = ["4000123456789016", "4000123456789020", "1234567890123456789", "9100123456789996", "1,000"]
LONG_IDS += ["12,345,678", "5000123456789015"]
# As LibreOffice and Excel save them.
ROUNDED = ["4000123456789020"] * 2 + ["1.23456789012346e+18", "9.10012345679e+15", "1000", "12345678"]
ROUNDED += ["5000123456789020"]
CUT_OFF = ["4000123456789010", "4000123456789020", "1234567890123450000", "9100123456789990", "1"]
CUT_OFF += ["12,345,678", "5000123456789010"]


@pytest.fixture(scope="module")
def long_ids(server):
    records = [{"id": id, "x": n * n / 7, "y": n % 3 / 7} for n, id in enumerate(LONG_IDS)]
    return server.upload("cards.csv", as_csv(records))


@pytest.mark.parametrize("saved", [ROUNDED, CUT_OFF])
def test_an_export_matches_whatever_a_spreadsheet_made_of_its_ids(server, long_ids, saved):
    session = server.start_session(long_ids)
    labels = {row: f"class {row}" for row in range(7)}
    records = edited(server.export(session), labels)
    file = as_csv([record | {"id": id} for record, id in zip(records, saved, strict=True)])
    assert counts(imported(server, session, file)) == (7, 0)
    assert answers(server, session) == labels


def test_an_id_that_may_be_another_one_rounded_is_left_out_and_named(server, long_ids):
    session = server.start_session(long_ids)
    report = imported(server, session, b"id,label\n4000123456789020,a\n5000123456789020,b\n1000,c\n")
    [stray] = report["unmatched_rows"]
    assert stray["id"] == "4000123456789020" and "rounded" in stray["reason"]
    assert "seems to have rounded: 1" in report["warnings"][-1]
    assert answers(server, session) == {6: "b", 4: "c"}
    # One ID with all its digits shows that none was rounded.
    assert counts(imported(server, session, b"id,label\n4000123456789016,a\n4000123456789020,b\n")) == (2, 0)
    assert answers(server, session) == {0: "a", 1: "b", 6: "b", 4: "c"}


def test_a_new_class_that_differs_only_in_punctuation_is_warned_of(server, session):
    report = imported(server, session, b"id,label\n10,cat.\n11,bird\n", dry_run=True)
    assert report["warnings"] == ["The new class “cat.” differs from “cat” only in punctuation."]
