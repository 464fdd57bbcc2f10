from playwright.sync_api import expect

from tests.browser.labeller import Labeller
from tests.harness import blobs

NAMES = ["ant", "bee", "cat"]


def test_existing_labels_are_checked_and_their_certainty_is_not_compared(page, server):
    points, groups = blobs(60, features=2)
    first = [NAMES[(group + (row % 5 == 0)) % 3] for row, group in enumerate(groups)]
    lines = [f"{x:.2f},{y:.2f},{first[row]},0.{row % 9 + 1}" for row, (x, y) in enumerate(points)]
    dataset = server.upload("checked.csv", "\n".join(["x,y,label,confidence", *lines]).encode())
    page.goto(f"/datasets/{dataset['id']}")
    expect(page.get_by_label("Check them")).to_be_checked()
    expect(page.get_by_label("Their certainty")).to_have_value("confidence")
    page.get_by_role("button", name="Start labelling").click()
    page.wait_for_url("**/sessions/*")
    assert server.settled(dataset)["roles"] == ["number", "number", "label", "ignored"]

    desk = Labeller(page, server, page.url.rpartition("/")[2])
    expect(page.locator("#from-names")).to_contain_text("come from the suggestions")
    with desk.moving_on() as row:
        page.get_by_role("button", name="Suggested").click()
    assert desk.saved() == {row: first[row]}
    page.locator("#toggle-guess").click()
    expect(page.locator(".suggestion")).to_be_hidden()

    page.get_by_role("link", name="Settings").click()
    sources = page.get_by_role("list", name="Sources")
    expect(sources).to_contain_text("60 suggestions, with the certainty in “confidence”")
    page.get_by_role("button", name="Remove label").click()
    page.get_by_role("dialog").get_by_role("button", name="Remove").click()
    page.get_by_role("button", name="Add as a source").click()
    expect(sources).to_have_text("label 60 suggestions Remove…", use_inner_text=True)
