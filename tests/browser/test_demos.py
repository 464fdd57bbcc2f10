import csv

from playwright.sync_api import expect
from sklearn.datasets import load_digits

from app.services.data.demos import DEMOS


def test_the_digits_go_from_home_to_done(page, server):
    page.goto("/")
    page.get_by_role("button", name="Try the digits").click()
    question = page.locator("#question[aria-busy=false]")
    expect(question.get_by_role("heading", name="Which class is this picture?")).to_be_visible()
    session, truth = page.url.rsplit("/", 1)[1], load_digits().target
    page.keyboard.press(digit := str(truth[int(question.get_attribute("data-row"))]))
    expect(page.locator("#reference-score")).to_have_text(
        f"{(truth == int(digit)).mean():.1%} right after 1 answer"
    )
    with page.expect_navigation():
        page.get_by_role("button", name="Let the reference answer").click()
    right = sum(record["land_label"] == record["label"] for record in server.export(session)) / len(truth)
    assert right > 0.9
    expect(page.locator("#reference-score")).to_have_text(f"{right:.1%} right after 21 answers")

    while server.api.get(f"/sessions/{session}/plan").json()["step"] != "done":
        server.api.post(f"/sessions/{session}/reference/answers").raise_for_status()
    (audit,) = server.api.get(f"/sessions/{session}/audits").json()
    assert audit["answered"] < 250  # it stopped with its proof, though it had drawn many more rows
    page.reload()
    expect(page.locator("#done")).to_contain_text("read from the reference")
    page.get_by_role("link", name="See the results").click()
    expect(page.locator("#learning-curve").get_by_role("img")).to_be_visible()
    assert sum(map(int, page.locator("#reference-confusion td").all_inner_texts())) == len(truth)
    page.get_by_role("button", name="Compare strategies").click()
    expect(page.locator("#comparison tbody tr")).to_have_count(4, timeout=60_000)


def test_the_scene_lists_the_classes_of_its_ground_truth(server):
    dataset = server.settled(server.api.post("/datasets/demo", params={"name": "scene"}).json())
    session = server.start_session(dataset, classes=DEMOS["scene"].classes, reference_from="ground_truth")
    server.api.post(f"/sessions/{session}/reference/answers").raise_for_status()
    scores = server.api.get(f"/sessions/{session}/reference").json()
    assert (scores["rows"], scores["answers"]) == (96 * 72, 20) and scores["accuracy"] > 0.9
    assert server.session(session)["classes"] == DEMOS["scene"].classes


def test_the_messages_are_distinct_and_have_the_listed_classes():
    demo = DEMOS["messages"]
    records = list(csv.DictReader(demo.files()["messages.csv"].decode().splitlines()))
    assert len({record["message"] for record in records}) == len(records) == 822
    assert {record["label"] for record in records} == set(demo.classes)
