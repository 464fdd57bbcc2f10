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
