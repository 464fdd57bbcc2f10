"""References from several sources: one list, in which each paper is asked about and counted once."""

import json

import pytest
import rispy

NO_MODEL = {"model": "none"}
TOPICS = ["apples", "engines", "rivers", "violins", "glaciers", "spiders"]


def paper(n, **changes):
    word = TOPICS[n]
    fields = {"title": f"A long study of {word} in the wild", "abstract": f"We saw {word}, and more {word}."}
    fields |= {"type_of_reference": "JOUR", "doi": f"10.5555/x.{n}", "year": "2020"} | changes
    return {name: value for name, value in fields.items() if value}


def screened(server, session):
    """The rows that are asked about, to the last. The even papers are included."""
    asked, records = [], server.export(session)
    while (reply := server.api.post(f"/sessions/{session}/next")).status_code == 200:
        asked.append(row := reply.json()["row"])
        server.answer(session, row, "in" if any(w in records[row]["title"] for w in TOPICS[::2]) else "out")
    return sorted(asked)


def found(server, session):
    return server.api.get(f"/sessions/{session}/recall").json()["found"]


def test_a_paper_is_asked_about_once_by_its_fuller_reference(server):
    given = [paper(0, abstract=""), *map(paper, range(1, 6))]
    given += [paper(0, doi="https://doi.org/10.5555/X.0", year="2021"), paper(2, doi="10.5555/other")]
    dataset = server.upload("a.ris", rispy.dumps(given), NO_MODEL)
    assert "reference: 1 row." in " ".join(dataset["warnings"])
    session = server.start_session(dataset, classes=["in", "out"], find="in")
    assert screened(server, session) == [1, 2, 3, 4, 5, 6, 7]
    assert found(server, session) == 4
    assert server.export(session)[0]["land_label"] == "in"


def test_an_added_table_brings_duplicates_which_can_be_parted(server):
    dataset = server.upload("a.ris", rispy.dumps([*map(paper, range(4))]), NO_MODEL)
    address, session = f"/datasets/{dataset['id']}", server.start_session(dataset, find="in")
    server.answer(session, 0, "in")
    lines = [f'{each["title"]},"{each["abstract"]}",7' for each in map(paper, (0, 4))]
    table = "\n".join(["Title,Abstract,Volume", *lines])
    server.api.post(f"{address}/rows", files={"file": ("b.csv", table)}).raise_for_status()
    assert server.settled(dataset)["rows"] == 6
    listed = server.api.get(f"{address}/duplicates").json()
    assert [tuple(each.values()) for each in listed["sources"]] == [("a.ris", 4, 0), ("b.csv", 2, 1)]
    assert listed["papers"] == [[0, 4]]
    assert [server.export(session)[4][name] for name in ("land_label", "land_note")] == ["in", "duplicate"]
    assert 'id="reference-4"' in server.api.get(f"{server.url}/sessions/{session}/duplicates").text

    assert server.api.put(f"{address}/parted/1").status_code == 409
    server.api.put(f"{address}/parted/4").raise_for_status()
    server.settled(dataset)
    assert screened(server, session) == [1, 2, 3, 4, 5]
    assert found(server, session) == 4
    server.api.delete(f"{address}/parted/4").raise_for_status()
    server.settled(dataset)
    assert found(server, session) == 3


def test_dois_match_in_any_spelling_and_ris_holds_only_the_decisions_that_stand(server):
    given = [paper(0, notes=["ASReview_irrelevant"]), *map(paper, (1, 2, 3, 1))]
    session = server.start_session(server.upload("a.ris", rispy.dumps(given), NO_MODEL), find="wanted")
    address = f"/sessions/{session}"
    hits = server.api.get(f"{address}/search", params={"q": "https://doi.org/10.5555/X.2"}).json()["rows"]
    assert [hit["row"] for hit in hits] == [2]
    sheet = "doi,decision\n10.5555/X.0,wanted\nhttps://doi.org/10.5555/x.1,other\n"
    assert server.api.post(f"{address}/imports", files={"file": ("a.csv", sheet)}).json()["changed"] == 2
    server.api.put(f"{address}/skips/2").raise_for_status()
    content = server.api.get(f"{address}/export", params={"format": "ris", "guesses": False}).text
    exported = rispy.loads(content)
    assert [each.get("label") for each in exported] == ["wanted", "other", None, None, None]
    noted = [[note[9:] for note in each["notes"] if note.startswith("ASReview_")] for each in exported]
    assert noted == [["relevant"], ["irrelevant"], [], [], ["irrelevant"]]
    assert "land_note: skipped" in exported[2]["notes"]


def add(server, dataset, name, content):
    server.api.post(f"/datasets/{dataset['id']}/rows", files={"file": (name, content)}).raise_for_status()
    return server.settled(dataset)


def answers(server, session):
    return {
        at: x["land_label"] for at, x in enumerate(server.export(session)) if x["land_source"] == "answered"
    }


def rayyan(decided):
    """A table as Rayyan writes it, with each paper's vote."""
    votes = (f'"RAYYAN-INCLUSION: {{""Ann""=>""{vote}""}}"' for vote in decided.values())
    lines = [
        f'{x["title"]},"{x["abstract"]}",7,{vote}' for x, vote in zip(map(paper, decided), votes, strict=True)
    ]
    return "\n".join(["title,abstract,volume,notes", *lines])


@pytest.mark.sql
def test_added_decisions_are_used_on_request_and_in_the_sessions_words(server):
    given = [paper(0, notes=["ASReview_relevant"]), paper(1, notes=["ASReview_irrelevant"]), paper(2)]
    dataset = server.upload("a.ris", rispy.dumps(given), NO_MODEL)
    trusting, checking, ignoring = (
        server.start_session(dataset, find="wanted", **use)
        for use in ({"labels_from": "label"}, {"suggestions_from": "label"}, {})
    )
    add(server, dataset, "b.csv", rayyan({3: "Excluded", 4: "Included", 5: "Maybe"}))
    assert answers(server, trusting) == {0: "wanted", 1: "irrelevant"}
    server.api.post(f"/sessions/{trusting}/trusted", json={"labels_from": "label"}).raise_for_status()
    assert answers(server, trusting) == {0: "wanted", 1: "irrelevant", 3: "irrelevant", 4: "wanted"}
    suggested = [line["land_suggested"] for line in server.export(checking)]
    assert suggested == ["wanted", "irrelevant", "", "irrelevant", "wanted", ""]
    assert (
        server.session(trusting)["classes"] == server.session(checking)["classes"] == ["wanted", "irrelevant"]
    )
    assert answers(server, checking) == answers(server, ignoring) == {}


def test_a_blind_question_hides_the_votes_that_came_with_its_paper(server):
    files = [
        ("file", ("a.ris", rispy.dumps([paper(0), paper(1)]))),
        ("file", ("b.csv", rayyan({2: "Included"}))),
    ]
    dataset = server.api.post("/datasets", files=files, data={"options": json.dumps(NO_MODEL)}).json()
    session = server.start_session(server.settled(dataset), find="in", blind=True)
    page = server.api.get(f"{server.url}/sessions/{session}?row=2").text
    assert "rivers" in page and "Included" not in page


def test_decisions_that_come_only_later_can_be_trusted_or_imported(server):
    dataset = server.upload("a.ris", rispy.dumps([*map(paper, range(3))]), NO_MODEL)
    trusting, importing = (server.start_session(dataset, find="in", reasons=["Too old"]) for _ in range(2))
    server.answer(trusting, 2, "in")
    later = rayyan({3: "Excluded", 4: "Included", 2: "Excluded"})
    (source,) = add(server, dataset, "b.csv", later)["label_sources"]
    assert "3 unread references" in server.api.get(f"{server.url}/sessions/{trusting}/settings").text
    add(server, dataset, "c.ris", rispy.dumps([paper(5, notes=["ASReview_irrelevant"])]))
    server.api.post(f"/sessions/{trusting}/trusted", json={"labels_from": source}).raise_for_status()
    assert answers(server, trusting) == {2: "in", 3: "other", 4: "in", 5: "other", 6: "other"}
    assert len(answers(server, server.start_session(dataset, labels_from=source))) == 4

    numbered = f"title,abstract,included\n{paper(0)['title']},,1\n{paper(1)['title']},,-1\n"
    noted = rispy.dumps([paper(5, notes=["ASReview_irrelevant"]), paper(1)])
    for file in (("b.csv", later), ("c.ris", noted), ("d.csv", numbered)):
        reply = server.api.post(f"/sessions/{importing}/imports", files={"file": file}).json()
        assert reply.get("new_classes") == [], reply
    assert answers(server, importing) == {0: "in", 2: "other", 3: "other", 4: "in", 6: "other"}


def test_papers_that_become_one_are_one_dispute_and_are_counted_once(server):
    """The added reference has the DOI of the first and the title of the second."""
    given = [paper(0, title="An early name", abstract=""), paper(0, doi=""), *map(paper, (1, 2, 3, 3))]
    dataset = server.upload("a.ris", rispy.dumps(given), NO_MODEL)
    session = server.start_session(dataset, find="in", blind=True, reasons=["Too old"], name="kept")
    address = f"/sessions/{session}"
    for name, row, label in (("Ann", 0, "in"), ("Bob", 1, "other")):
        server.answer(session, row, label, headers={"X-Annotator": name})
    server.api.put(f"{address}/aside/4").raise_for_status()
    add(server, dataset, "b.ris", rispy.dumps([paper(0)]))

    def account(session=session):
        found = server.api.get(f"/sessions/{session}/screening").json()
        return [
            found["flow"][part] for part in ("duplicates", "removed", "not_screened", "included", "disputed")
        ]

    assert account() == [3, 1, 2, 1, 1]
    found = server.api.get(f"{address}/screening").json()
    assert (found["read_twice"], found["awaiting_second"], found["pairs"][0]["shared"]) == (1, 0, 1)
    assert [line["land_note"] for line in server.export(session)] == [
        "disputed", "duplicate", "", "", "junk", "duplicate", "duplicate"
    ]  # fmt: skip
    assert "ASReview_" not in server.api.get(f"{address}/export?format=ris").text
    (conflict,) = server.api.get(f"{address}/conflicts").json()["conflicts"]
    assert [each["annotator"] for each in conflict["answers"]] == ["Ann", "Bob"]
    assert "on its duplicate, row 1" in server.api.get(f"{server.url}{address}/team").text

    for label, included in (("other", 0), ("in", 1)):
        server.api.put(f"{address}/rulings/0", json={"label": label}).raise_for_status()
        assert account() == [3, 1, 2, included, 0]
    assert server.api.get(f"{address}/screening").json()["rulings"] == 1
    assert server.api.get(f"{address}/uploads").json()["uploads"][0]["class_counts"] == {"in": 1, "other": 0}
    listed = server.api.get(f"{server.url}/fragments{address}/explore?source=answered").text
    assert "2 rows</data> (1 is a duplicate)" in listed
    copy = server.upload("copy.land", server.api.get(f"/datasets/{dataset['id']}/archive").content)
    assert (
        account(server.api.get("/sessions", params={"dataset_id": copy["id"]}).json()[0]["id"]) == account()
    )
    for step in (
        lambda: server.api.post(f"{address}/undo"),
        lambda: server.api.delete(f"{address}/rulings/1"),
    ):
        step().raise_for_status()
        assert account()[3] == account()[4]
    assert account() == [3, 1, 2, 1, 1]

    server.api.put(f"/datasets/{dataset['id']}/parted/0").raise_for_status()
    server.settled(dataset)
    assert account() == [2, 1, 2, 1, 0]
    assert server.api.post(f"{address}/next", headers={"X-Annotator": "Bob"}).json()["row"] == 0
