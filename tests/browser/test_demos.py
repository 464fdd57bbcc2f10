from playwright.sync_api import expect
from sklearn.datasets import load_digits

from app.services.data.demos import DEMOS


def press(page):
    with page.expect_navigation():
        page.get_by_role("button", name="Let the reference answer").click()


def test_the_digits_go_from_home_to_done_by_one_button(page, server):
    page.goto("/")
    page.get_by_role("button", name="Try the digits").click()
    question = page.locator("#question[aria-busy=false]")
    expect(question.get_by_role("heading", name="Which class is this picture?")).to_be_visible()
    session, truth = page.url.rsplit("/", 1)[1], load_digits().target
    page.keyboard.press(digit := str(truth[int(question.get_attribute("data-row"))]))
    expect(page.locator("#reference-score")).to_have_text(
        f"{(truth == int(digit)).mean():.1%} right after 1 answer"
    )
    press(page)
    right = sum(record["land_label"] == record["label"] for record in server.export(session)) / len(truth)
    assert right > 0.9
    expect(page.locator("#reference-score")).to_have_text(f"{right:.1%} right after 21 answers")

    steps = set()
    while (step := server.api.get(f"/sessions/{session}/plan").json()["step"]) != "done":
        steps.add(step)
        press(page)
    assert steps >= {"answer", "audit"}
    expect(page.locator("#done")).to_contain_text("read from the reference")
    page.get_by_role("link", name="See the results").click()
    expect(page.locator("#learning-curve").get_by_role("img")).to_be_visible()
    assert sum(map(int, page.locator("#reference-confusion td").all_inner_texts())) == len(truth)
    page.get_by_role("button", name="Compare strategies").click()
    expect(page.locator("#comparison tbody tr")).to_have_count(4, timeout=60_000)


def test_the_other_demos_list_the_classes_that_their_references_have(server):
    for name, rows in (("scene", 6912), ("messages", 404)):
        dataset = server.settled(server.api.post("/datasets/demo", params={"name": name}).json())
        session = server.start_session(dataset, labels_from=dataset["label_sources"][0])
        assert sorted(server.session(session)["classes"]) == sorted(DEMOS[name].classes)
        assert server.session(session)["answered"] == rows
