"""The whole round: label, add rows, export, correct in a spreadsheet, import, and move to an archive."""

from tests.harness import Server
from tests.sheets import NAMES, answers, as_german_excel, as_workbook, edited, grown, imported, table

TRUTH = [NAMES[row % 3] for row in range(120)]


def test_every_answer_stays_on_its_own_row(tmp_path, new_database):
    with Server(tmp_path, LAND_DATABASE_URL=new_database()) as server:
        dataset = server.upload("week1.csv", table(0, 90))
        session = server.start_session(dataset)
        expected = {row: TRUTH[row] for row in server.label(session, TRUTH, 6)}
        early = server.export(session)

        more = {"file": ("week2.csv", table(90, 120))}
        server.api.post(f"/datasets/{dataset['id']}/rows", files=more).raise_for_status()
        grown(server, dataset, 120)
        server.answer(session, 100, TRUTH[100])
        records = server.export(session)
        assert [record["id"] for record in records] == [f"{row + 1:04}" for row in range(120)]

        edits = {next(iter(expected)): "bird", 91: "cat", 119: "dog"}
        report = imported(server, session, as_german_excel(edited(records, edits)))
        assert (report["changed"], report["unmatched"]) == (3, 0)
        expected |= {100: TRUTH[100]} | edits
        assert answers(server, session) == expected

        archive = server.api.get(f"/datasets/{dataset['id']}/archive").raise_for_status().content
        copy = server.upload("project.land", archive)
        (moved,) = (s["id"] for s in server.api.get("/sessions", params={"dataset_id": copy["id"]}).json())
        assert answers(server, moved) == expected

        # An export from before the new rows, the corrections and the archive still knows its rows.
        row = min(set(range(90)) - set(expected))
        report = imported(server, moved, as_workbook(edited(early, {row: "bird"})), "early.xlsx")
        assert (report["changed"], report["unmatched"]) == (1, 0)
        assert answers(server, moved) == expected | {row: "bird"}
        assert answers(server, session) == expected
