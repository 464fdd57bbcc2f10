"""Several labels a row, from the start screen to Explore."""

from playwright.sync_api import expect

from tests.browser.labeller import Labeller
from tests.harness import blobs, npy


def ticked(page):
    return set(page.locator('.tag[aria-pressed="true"] bdi').all_inner_texts())


def test_tags_are_ticked_saved_undone_and_changed_in_explore(page, server):
    dataset = server.upload("tagged.npy", npy(blobs(60)[0]))
    page.goto(f"/datasets/{dataset['id']}")
    page.get_by_label("A row can have several labels").check()
    page.locator("#classes").fill("food\nprice")
    page.get_by_role("button", name="Start labelling").click()
    page.wait_for_url("**/sessions/*")
    desk = Labeller(page, server, page.url.rsplit("/", 1)[1])

    page.keyboard.type("121")
    page.get_by_role("combobox", name="Tag name").fill("staff")
    page.keyboard.press("Shift+Enter")
    expect(page.locator("#send-tags")).to_contain_text("Save 2 tags")
    first = desk.press("Enter")
    assert desk.saved() == {first: "price; staff"}

    for name in ticked(page):
        page.locator(".choice", has_text=name).click()
    second = desk.press("Enter")
    assert desk.saved() == {first: "price; staff", second: ""}
    desk.press("ArrowLeft")
    assert (desk.row, ticked(page), desk.saved()) == (second, set(), {first: "price; staff"})

    page.goto(f"/sessions/{desk.session}/explore?source=answered")
    page.get_by_label(f"Select row {first}").focus()
    page.keyboard.press("1")
    expect(page.locator("#results .review-label")).to_have_text(["food", "price", "staff"])
    expect(page.locator("#results")).to_have_attribute("aria-busy", "false")
    page.get_by_label(f"Select row {first}").focus()
    page.keyboard.press("2")
    expect(page.locator("#results .review-label")).to_have_text(["food", "staff"])
    page.get_by_role("link", name=f"Row {first}").click()
    expect(page.locator('.tag[aria-pressed="true"] bdi')).to_have_text(["food", "staff"])
