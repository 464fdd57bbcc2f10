"""References from several sources: one list, in which each paper is asked about and counted once."""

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
