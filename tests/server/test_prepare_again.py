import pytest

pytestmark = pytest.mark.sql

TABLE = "a,b,c\n" + "".join(f"{row % 7}.5,{row * row % 11},{row * 3 % 5}.25\n" for row in range(20))


@pytest.fixture(scope="module")
def dataset(server):
    return server.upload("small.csv", TABLE.encode())


def prepare(server, dataset, **changes):
    return server.settled(
        server.api.post(f"/datasets/{dataset['id']}/prepare", json=changes).raise_for_status().json()
    )


def test_roles_and_metric_keep_the_dataset_and_its_answers(server, dataset):
    session = server.start_session(dataset)
    server.answer(session, 4, "x")
    assert (dataset["options"]["header"], dataset["decided"]["header"]) == (None, True)
    after = prepare(server, dataset, roles={"b": "ignored"}, metric="cosine", header=True)
    assert (after["id"], after["error"], after["features"]) == (dataset["id"], None, 2)
    assert (after["roles"], after["decided"]["metric"]) == (["number", "ignored", "number"], "cosine")
    assert server.export(session)[4]["land_source"] == "answered"


def test_another_header_makes_a_new_dataset_that_outlives_the_old(server):
    old = server.upload("numbers.csv", TABLE.replace("a,b,c", "1,2,3").encode())
    reply = server.api.post(f"/datasets/{old['id']}/prepare", json={"header": True}).json()
    assert server.settled(old) == old
    server.api.delete(f"/datasets/{old['id']}").raise_for_status()
    new = server.settled(reply)
    assert (new["name"], new["rows"], old["rows"]) == ("numbers (header on).csv", 20, 21)


def test_a_preparation_with_other_rows_fails_and_the_old_one_stays(server, dataset):
    session = server.start_session(dataset)
    upload = server.data_dir / "datasets" / dataset["id"] / "upload" / "0"
    upload.write_text(TABLE + "1,2,3\n")  # as if a later version read the file differently
    after = prepare(server, dataset, scale=True)
    upload.write_text(TABLE)
    assert (after["status"], after["rows"], after["options"]["scale"]) == ("ready", 20, None)
    assert "21 rows instead of 20" in after["error"]
    assert len(server.export(session)) == 20


def test_notes_below_a_table_stay_out_when_it_is_prepared_again(server):
    noted = server.upload("noted.csv", f"{TABLE}\nSource: the spring survey\n".encode())
    after = prepare(server, noted, scale=False)
    assert (noted["rows"], after["rows"], after["error"]) == (20, 20, None)
